//! The resources, stores and containers that a program declares, and its mistakes in using them.

use dmod_logic::{Clause, expand_goal};
use dmod_model::{Core, Model};
use dmod_syntax::{Diagnostic, Number, Span, Term, VariableNames, suggestion};
use dmod_translate::{Formalism, Mention, Processes, Use};
use hashbrown::HashMap;

/// A declaration with more solutions than this is taken to have any that fit its head.
const MAX_SOLUTIONS: usize = 100_000;

/// Gives an instance of a template for each of the first so many solutions of a goal, or nothing if it raises an error.
type Solve<'a, E> = &'a mut dyn FnMut(&Term, &Term, usize) -> Result<Option<Vec<Term>>, E>;

struct Station {
    name: Term,
    kind: Use,
    capacity: Term,
    /// That of a container at the start.
    level: Term,
    span: Span,
}

#[derive(Default)]
pub struct Stations {
    declared: Vec<Station>,
    by_name: HashMap<Term, usize>,
    /// Patterns for those that cannot be listed.
    open: Vec<(Term, Use)>,
    /// The parameters that the program declares or changes itself.
    own: Vec<Term>,
    has_queues: bool,
}

fn kind_of(clause: &Clause) -> Option<Use> {
    match clause.head.indicator()? {
        ("resource", 2) => Some(Use::Resource),
        ("store", 2) => Some(Use::Store),
        ("container", 3) => Some(Use::Container),
        _ => None,
    }
}

fn text(kind: Use) -> &'static str {
    match kind {
        Use::Resource => "resource",
        Use::Store => "store",
        Use::Container => "container",
        Use::Stock => "store or container",
        Use::Any => "resource, store or container",
    }
}

fn serves(kind: Use, wanted: Use) -> bool {
    kind == wanted
        || kind == Use::Any
        || wanted == Use::Any
        || (wanted == Use::Stock && kind != Use::Resource)
}

fn is_users(clause: &Clause, core: &Core) -> bool {
    clause.span.is_known() && !core.libraries.contains(&clause.span.source)
}

/// A template of a declaration's name, first capacity and first level, and the goal that finds them.
fn question(clause: &Clause, kind: Use) -> (Term, Term) {
    let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
    let name = clause.head.args()[0].clone();
    let mut goals = vec![clause.body.clone(), Term::app("must_be", [Term::atom("ground"), name.clone()])];
    let mut first = |parameter: &str| {
        let [given, value, error] = ["Given", "Value", "Error"].map(|stem| names.fresh(stem));
        let parameter = Term::app(parameter, [name.clone()]);
        goals.push(Term::app("value", [parameter, given.clone(), Term::nil()]));
        let evaluating =
            Term::app("catch", [Term::app("is", [value.clone(), given.clone()]), error, Term::atom("fail")]);
        let as_given = Term::app("=", [value.clone(), given]);
        goals.push(Term::app(";", [Term::app("->", [evaluating, Term::atom("true")]), as_given]));
        value
    };
    let capacity = first("capacity");
    let level = if kind == Use::Container { first("level") } else { Term::count(0) };
    (Term::app("station", [name, capacity, level]), expand_goal(&Term::conjunction(goals)))
}

impl Stations {
    pub fn find<E>(core: &Core, solve: Solve<'_, E>) -> Result<Stations, E> {
        let mut stations = Stations { has_queues: true, ..Stations::default() };
        for clause in core.clauses.iter().filter(|clause| is_users(clause, core)) {
            match clause.head.parts() {
                Some(("initially", [parameter, _]) | ("changes", [_, _, parameter, _]))
                    if !parameter.is_var() =>
                {
                    stations.own.push(parameter.clone());
                }
                _ => {}
            }
            let Some(kind) = kind_of(clause) else { continue };
            let (template, goal) = question(clause, kind);
            let draws = goal.subterms().any(|term| matches!(term.indicator(), Some(("sample", _))));
            match solve(&template, &goal, MAX_SOLUTIONS)?
                .filter(|found| found.len() < MAX_SOLUTIONS && !draws)
            {
                Some(found) => {
                    found.iter().for_each(|station| stations.add(station.args(), kind, clause.span))
                }
                None => stations.open.push((clause.head.args()[0].clone(), kind)),
            }
        }
        if core.dynamic.iter().any(|(name, ..)| matches!(name.as_str(), "resource" | "store" | "container")) {
            stations.open.push((Term::var("_"), Use::Any));
        }
        // In `library(resources)` a capacity is declaration enough.
        let capacities =
            stations.own.iter().filter(|own| !core.entities && own.indicator() == Some(("capacity", 1)));
        stations.open.extend(capacities.map(|own| (own.args()[0].clone(), Use::Any)));
        Ok(stations)
    }

    fn add(&mut self, found: &[Term], kind: Use, span: Span) {
        let [name, capacity, level] = found else { return };
        self.by_name.entry(name.clone()).or_insert(self.declared.len());
        self.declared.push(Station {
            name: name.clone(),
            kind,
            capacity: capacity.clone(),
            level: level.clone(),
            span,
        });
    }

    /// The resources in the order of their declarations, and whether there may be others.
    pub fn resources(&self) -> (Vec<&Term>, bool) {
        let firsts =
            self.declared.iter().enumerate().filter(|(index, own)| self.by_name[&own.name] == *index);
        let names = firsts.filter(|(_, own)| own.kind == Use::Resource).map(|(_, own)| &own.name).collect();
        (names, self.open.iter().any(|open| serves(open.1, Use::Resource)))
    }

    pub fn is_resource(&self, name: &Term) -> bool {
        self.misuse(name, Use::Resource).is_none()
    }

    fn fitting<'a>(&'a self, name: &'a Term) -> impl Iterator<Item = &'a Station> {
        let range = match self.by_name.get(name) {
            Some(&index) => index..index + 1,
            None if name.is_ground() => 0..0,
            None => 0..self.declared.len(),
        };
        self.declared[range].iter().filter(move |own| own.name.may_match(name))
    }

    /// A message and help, if no station of the wanted kind has a name that fits.
    fn misuse(&self, name: &Term, wanted: Use) -> Option<(String, Option<String>)> {
        let open = self.open.iter().filter(|open| open.0.may_match(name)).map(|open| open.1);
        let kinds: Vec<Use> = self.fitting(name).map(|own| own.kind).chain(open).collect();
        let shown = name.with_blanks().abridged();
        if name.is_var() || kinds.iter().any(|&kind| serves(kind, wanted)) {
            return None;
        } else if let Some(&kind) = kinds.first() {
            return Some((format!("`{shown}` is a {}, and this needs a {}", text(kind), text(wanted)), None));
        }
        let known = self.declared.iter().map(|own| &own.name).chain(self.open.iter().map(|open| &open.0));
        let example = match wanted {
            Use::Store | Use::Stock => format!("store({shown}, inf)"),
            Use::Container => format!("container({shown}, 100, 0)"),
            _ => format!("resource({shown}, 1)"),
        };
        let help = suggestion(&shown, known.map(|known| known.with_blanks().abridged()));
        Some((
            format!("`{shown}` is no declared {}", text(wanted)),
            help.or(Some(format!("declare it, as in `{example}.`"))),
        ))
    }

    /// The station that a parameter belongs to, unless the parameter is the program's own.
    fn mention_in(&self, parameter: &Term) -> Option<Mention> {
        let (kind, [name]) = parameter.parts().filter(|_| self.has_queues)? else { return None };
        let (name, wanted) = match (kind, name.parts()) {
            ("queued" | "waited" | "turns", Some(("inlet", [stock]))) => (stock, Use::Stock),
            ("capacity" | "queued" | "waited" | "turns", _) => (name, Use::Any),
            ("busy" | "used", _) => (name, Use::Resource),
            ("level", _) => (name, Use::Stock),
            ("items", _) => (name, Use::Store),
            _ => return None,
        };
        let is_own = self.own.iter().any(|own| own.may_match(parameter));
        (!is_own).then(|| Mention { name: name.clone(), wanted, size: None })
    }

    /// An error, if a parameter belongs to a station that is not declared.
    pub fn fault_in_parameter(&self, parameter: &Term) -> Option<Diagnostic> {
        let mention = self.mention_in(parameter)?;
        let (fault, help) = self.misuse(&mention.name, mention.wanted)?;
        let message = format!("the model has no parameter `{}`: {fault}", parameter.abridged());
        Some(Diagnostic::error(Span::NONE, message).with_optional_help(help))
    }

    /// Errors and warnings. A rule may never apply, so what is an error in a process is only a warning there.
    pub fn faults(&self, formalism: Option<&Formalism>, core: &Core, model: &Model) -> Vec<Diagnostic> {
        let mut faults: Vec<Diagnostic> = self.declared.iter().filter_map(impossible).collect();
        let processes =
            if let Some(Formalism::Processes(processes)) = formalism { Some(&**processes) } else { None };
        let report = if processes.is_some() { Diagnostic::error } else { Diagnostic::warning };
        let mut mentions = match processes {
            Some(processes) => processes.mentions.clone(),
            None if self.has_queues && !core.entities => self.mentions_in_rules(core, model),
            None => Vec::new(),
        };
        let preemptive = core
            .clauses
            .iter()
            .filter(|clause| self.has_queues && clause.defines("preemptive", 1) && is_users(clause, core));
        mentions.extend(preemptive.map(|clause| Mention {
            name: clause.head.args()[0].clone(),
            wanted: Use::Resource,
            size: None,
        }));
        for mention in &mentions {
            match self.misuse(&mention.name, mention.wanted) {
                Some((message, help)) => {
                    faults.push(report(mention.name.span, message).with_optional_help(help))
                }
                None => faults.extend(processes.and_then(|processes| self.too_large(mention, processes))),
            }
        }
        for station in &self.declared {
            let first = &self.declared[self.by_name[&station.name]];
            if first.span != station.span {
                let message =
                    format!("`{}` is declared twice, and only the first counts", station.name.abridged());
                let report = if first.kind == station.kind { Diagnostic::warning } else { report };
                faults.push(report(station.span, message).with_related(first.span, "this is the first"));
            }
        }
        faults.sort_by_key(|fault| fault.span);
        faults.dedup_by_key(|fault| fault.span);
        faults
    }

    fn too_large(
        &self,
        Mention { name, wanted, size }: &Mention,
        processes: &Processes,
    ) -> Option<Diagnostic> {
        let size = size.as_ref()?;
        let is_counted = |own: &Station| *wanted != Use::Stock || own.kind == Use::Container;
        let first = self
            .fitting(name)
            .map(|own| own.capacity.as_number().filter(|_| is_counted(own)).map(Number::to_f64));
        let later = processes
            .resizings
            .iter()
            .filter(|resizing| resizing.0.may_match(name))
            .map(|resizing| resizing.1);
        let most = first.chain(later).collect::<Option<Vec<f64>>>()?.into_iter().reduce(f64::max)?;
        let is_open = self.open.iter().any(|open| open.0.may_match(name));
        let message =
            format!("this needs {size} of `{}`, whose capacity is never above {most}", name.abridged());
        (size.to_f64() > most && !is_open)
            .then(|| Diagnostic::warning(name.span, message).with_help("it would wait for ever"))
    }

    fn mentions_in_rules(&self, core: &Core, model: &Model) -> Vec<Mention> {
        let mut mentions = Vec::new();
        let effects = model.rules.iter().flat_map(|rule| rule.possible_effects(&core.clauses));
        let clauses = core.clauses.iter().filter(|clause| is_users(clause, core));
        let measured = clauses
            .clone()
            .filter(|clause| clause.defines("measure", 2))
            .flat_map(|clause| clause.head.args()[1].args());
        for event in model.event_patterns().chain(effects).chain(measured) {
            let (name, wanted) = match event.parts() {
                Some(("requests", [_, name, _] | [_, name, _, _]) | ("releases", [_, name, _])) => {
                    (name, Use::Resource)
                }
                Some(("gets" | "preempted", [_, name, _, _])) => (name, Use::Resource),
                Some(("takes", [_, name, _])) => (name, Use::Store),
                Some(("takes", [_, name, _, _])) => (name, Use::Container),
                Some(("puts", [_, name, _, _]) | ("took" | "stored", [_, name, _, _, _])) => {
                    (name, Use::Stock)
                }
                Some(("withdraws", [_, name, _]) | ("resizes", [name, _, _])) => (name, Use::Any),
                _ => continue,
            };
            mentions.push(Mention { name: name.clone(), wanted, size: None });
        }
        for term in clauses.flat_map(|clause| clause.head.subterms().chain(clause.body.subterms())) {
            if let Some(("value", [parameter] | [parameter, _, _])) = term.parts() {
                mentions.extend(self.mention_in(parameter));
            }
        }
        let is_read = |name: &Term| name.subterms().any(|term| term.indicator() == Some(("value", 1)));
        mentions.retain(|Mention { name, .. }| {
            name.span.is_known() && !core.libraries.contains(&name.span.source) && !is_read(name)
        });
        mentions
    }
}

fn impossible(Station { name, kind, capacity, level, span }: &Station) -> Option<Diagnostic> {
    let name = name.abridged();
    let size = |term: &Term| term.as_number().map(Number::to_f64).filter(|size| *size >= 0.0);
    let is_above = |level: &Term| {
        level
            .as_number()
            .zip(capacity.as_number())
            .and_then(|(a, b)| a.compare(b))
            .is_some_and(|order| order.is_gt())
    };
    let message = match size(capacity) {
        None => format!(
            "the capacity of `{name}` must be a number that is not negative, but is `{}`",
            capacity.abridged()
        ),
        Some(most) if *kind == Use::Resource && most.fract() > 0.0 => {
            format!("the capacity of the resource `{name}` must be whole, but is {capacity}")
        }
        Some(_) if size(level).is_none() || is_above(level) => {
            format!("the first level of `{name}` must be from 0 to {capacity}, but is `{}`", level.abridged())
        }
        Some(_) => return None,
    };
    Some(Diagnostic::error(*span, message))
}
