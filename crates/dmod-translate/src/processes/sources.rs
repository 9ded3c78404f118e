//! Sources, which start a process again and again.

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Span, Term, VariableNames};
use hashbrown::HashMap;

use super::declarations::{Solver, each_solution, keys, scope_at_start};
use super::lexicon::Lexicon;
use super::library::Library;
use super::of_kind;
use super::scope::{Keys, Pass, Scope};
use crate::translation::{Translation, insist, options};
use crate::{choose, equation};

/// There is one source for each solution of the body.
pub struct Source {
    pub process: Term,
    /// `every(Gap)` or `rate(X)`.
    pub timing: Term,
    pub first: Option<Term>,
    pub limit: Option<Term>,
    body: Term,
    pub span: Span,
}

impl Source {
    /// Whether it has no limit, and gaps that are surely finite.
    pub(super) fn is_endless(&self, lexicon: &Lexicon) -> bool {
        let pace = &self.timing.args()[0];
        let is_finite = pace.as_number().is_some_and(|number| number.to_f64().is_normal())
            || (lexicon.is_distribution(pace)
                && !matches!(pace.indicator(), Some(("discrete" | "empirical", 1))));
        is_finite
            && self.limit.is_none()
            && self.body.is_true()
            && self.first.as_ref().is_none_or(|first| first.as_number().is_some())
    }
}

pub(super) fn read(clauses: &[Clause], solver: &mut Solver<'_>, out: &mut Translation) -> Vec<Source> {
    let mut sources = Vec::new();
    for clause in of_kind(clauses, "source", 2) {
        if clause.head.args()[1]
            .as_list()
            .is_some_and(|options| !options.iter().any(|option| option.is_var()))
        {
            sources.extend(source(&clause.head, clause.body.clone(), clause.span, out));
        } else {
            for head in solver.instances(clause, out) {
                sources.extend(source(&head, Term::atom("true"), clause.span, out));
            }
        }
    }
    sources
}

fn source(head: &Term, body: Term, span: Span, out: &mut Translation) -> Option<Source> {
    let errors = out.diagnostics.len();
    let [every, rate, first, limit] = options(&head.args()[1], ["every", "rate", "first", "limit"], out);
    let timing = match (every, rate) {
        (Some(gap), None) => Term::app("every", [gap]),
        (None, Some(rate)) => Term::app("rate", [rate]),
        _ => {
            if out.diagnostics.len() == errors {
                out.error(head.args()[1].span, "a source needs either `every(Gap)` or `rate(X)`", None);
            }
            return None;
        }
    };
    if let Some(("rate", [rate])) = timing.parts()
        && let Some(term) =
            rate.subterms().find(|term| matches!(term.indicator(), Some(("clock", 0) | ("sample", 1))))
    {
        let error = Diagnostic::error(term.span, "a rate may only depend on parameters");
        out.diagnostics.push(error.with_help("name a parameter, and change it with `calendar` or with `:=`"));
    }
    for var in head.variables().into_iter().filter(|var| !body.mentions(var)) {
        out.error(var.span, format!("`{}` has no value here", var.abridged()), None);
    }
    Some(Source { process: head.args()[0].clone(), timing, first, limit, body, span })
}

struct Writer<'a> {
    source: &'a Source,
    lexicon: &'a Lexicon,
    names: VariableNames,
    /// The term that holds the place of the solution, the limit and the declaration's variables.
    own: Term,
    history: Term,
    clock: Term,
    /// How many have arrived.
    count: Term,
    keys: Keys,
}

pub(super) fn write(sources: &[Source], lexicon: &Lexicon, library: &mut Library, out: &mut Translation) {
    let mut draws: HashMap<&str, usize> = HashMap::new();
    for (index, source) in sources.iter().enumerate() {
        library.needs("sources");
        let written = Term::list(
            [&source.process, &source.timing].into_iter().chain(&source.first).chain(&source.limit).cloned(),
        );
        let mut names = VariableNames::avoiding([&written, &source.body]);
        let [solution, limit, history, clock, count] =
            ["Solution", "Limit", "H", "T", "N"].map(|stem| names.fresh(stem));
        let variables = written.variables().into_iter().cloned();
        let own = Term::app(
            format!("source_{}", index + 1),
            [solution.clone(), limit].into_iter().chain(variables),
        );
        let name = source.process.parts().map_or("any", |parts| parts.0);
        let places = draws.entry(name).or_default();
        let keys = Keys {
            places: *places,
            ..keys(Term::app("source", [solution]), Term::atom(name), count.clone())
        };
        let mut writer = Writer { source, lexicon, names, own, history, clock, count, keys };
        writer.arrival(library, out);
        writer.arriving(out);
        writer.declaration(out);
        *places = writer.keys.places;
    }
}

impl<'a> Writer<'a> {
    fn scope(&self) -> Scope<'a> {
        Scope::outside_entities(
            self.lexicon,
            self.names.clone(),
            [self.history.clone(), self.clock.clone()],
            self.keys.clone(),
        )
    }

    fn finish(&mut self, name: &str, arguments: &[&Term], scope: Scope<'_>, out: &mut Translation) {
        self.keys.places = scope.keys.places;
        let goals = scope.finish(&mut out.diagnostics);
        out.rule(Term::app(name, arguments.iter().copied().cloned()), goals, self.source.span);
    }

    /// `entity_source(H, Source)` goes through the sources that this declares.
    fn declaration(&mut self, out: &mut Translation) {
        let [solution, limit, variables @ ..] = self.own.args() else { return };
        let keys = Keys { pass: Pass::Given(Term::count(0)), ..self.keys.clone() };
        let mut scope = scope_at_start(self.lexicon, self.names.clone(), self.history.clone(), keys);
        let variables = Term::list(variables.iter().cloned());
        let place = each_solution(&self.source.body, variables.clone(), &mut scope);
        scope.push(equation(solution.clone(), place));
        if !variables.is_ground() {
            let test = Term::app("ground", [variables]);
            scope.push(insist(test, "a solution of this source is not ground", [], self.source.span));
        }
        let given = self.source.limit.clone().unwrap_or(Term::atom("inf"));
        let most = scope.number(&given, "Limit");
        if self.source.limit.is_some() {
            let test = Term::app(">=", [most.clone(), Term::count(0)]).at(given.span);
            scope.push(insist(test, "the limit ~q is negative", [most.clone()], given.span));
        }
        scope.push(equation(limit.clone(), most));
        self.finish("entity_source", &[&self.history.clone(), &self.own.clone()], scope, out);
    }

    /// `entity_arriving(Source, N, H, T, Process)` gives the process of the `N`th arrival.
    fn arriving(&mut self, out: &mut Translation) {
        let mut scope = self.scope();
        let process = scope.process(&self.source.process);
        let [own, count, history, clock] =
            [&self.own, &self.count, &self.history, &self.clock].map(Term::clone);
        self.finish("entity_arriving", &[&own, &count, &history, &clock, &process], scope, out);
    }

    /// `entity_arrival(Source, Self, N, H, T, Priority, F)` predicts what follows the `N`th arrival.
    fn arrival(&mut self, library: &mut Library, out: &mut Translation) {
        let [own, count, history, clock] =
            [&self.own, &self.count, &self.history, &self.clock].map(Term::clone);
        let mut scope = self.scope();
        let [source, number, priority, effect, next] =
            ["Self", "K", "Priority", "F", "Next"].map(|stem| scope.fresh(stem));
        scope.push(Term::app("is", [next.clone(), Term::app("+", [count.clone(), Term::count(1)])]));
        if self.source.limit.is_some() {
            scope.push(Term::app("=<", [next.clone(), own.args()[1].clone()]));
        }
        let name = self.name(&mut scope);
        let mark = Term::app("at", [next, source.clone(), Term::nil(), own.clone(), Term::nil()]);
        let after = |scope: &mut Scope<'_>, gap: &Term| {
            let delay = scope.delay(gap);
            let time = scope.fresh("Time");
            scope.push(Term::app("is", [time.clone(), Term::app("+", [clock.clone(), delay])]).at(gap.span));
            scope.push(Term::app("<", [time.clone(), Term::atom("inf")]));
            scope.push(equation(priority.clone(), Term::count(1)));
            scope.push(equation(
                effect.clone(),
                Term::app("generates", [source.clone(), name.clone(), mark.clone(), time]),
            ));
        };
        let given = &self.source.timing.args()[0];
        let is_rate = self.source.timing.indicator() == Some(("rate", 1));
        let usual = scope.block(|scope| {
            if !is_rate {
                return after(scope, given);
            }
            let left = scope.value(&Term::app("sample", [Term::app("exponential", [Term::count(1)])]));
            let pace =
                Term::app("pace", [Term::app("arrival", [count.clone()]), name.clone(), mark.clone(), left]);
            scope.push(equation(source.clone(), Term::app("source", [number.clone()])));
            scope.push(Term::app("is", [priority.clone(), Term::app("+", [Term::count(2), number])]));
            scope.push(equation(effect.clone(), Term::app("paces", [source.clone(), pace, clock.clone()])));
        });
        let goal = match &self.source.first {
            Some(first) => choose(
                Term::app("=:=", [count.clone(), Term::count(0)]),
                scope.block(|scope| after(scope, first)),
                usual,
            ),
            None => usual,
        };
        scope.push(goal);
        self.finish(
            "entity_arrival",
            &[&own, &source, &count, &history, &clock, &priority, &effect],
            scope,
            out,
        );
        if is_rate {
            library.needs("rates");
            self.rate(given, out);
        }
    }

    fn name(&self, scope: &mut Scope<'_>) -> Term {
        let process = &self.source.process;
        if let Some((name, _)) = process.parts() {
            return Term::atom(name);
        }
        let [name, arity] = ["Name", "_#arity"].map(|stem| scope.fresh(stem));
        scope.push(Term::app("functor", [process.clone(), name.clone(), arity]));
        name
    }

    /// `entity_rate(Source, H, Rate)`
    fn rate(&mut self, given: &Term, out: &mut Translation) {
        let mut scope = self.scope();
        let rate = scope.number(given, "Rate");
        let bounds = [
            Term::app(">=", [rate.clone(), Term::count(0)]),
            Term::app("<", [rate.clone(), Term::atom("inf")]),
        ];
        let test = crate::all(bounds.map(|bound| bound.at(given.span)));
        scope.push(insist(
            test,
            "a rate must be finite and not negative, but is ~q",
            [rate.clone()],
            given.span,
        ));
        self.finish("entity_rate", &[&self.own.clone(), &self.history.clone(), &rate], scope, out);
    }
}
