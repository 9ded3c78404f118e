//! A program with its rules analysed and compiled.

use dmod_logic::{Builder, Clause, Entry, Program};
use dmod_syntax::{Diagnostic, SourceId, Span, Term};

use crate::accumulator::{self, Accumulator};
use crate::change::{self, Change};
use crate::compiler::Compiler;
use crate::core_clauses::Core;
use crate::declared::declared_parameters;
use crate::dispatch::Dispatch;
use crate::pattern::without_serial;
use crate::procedure::{CompiledRule, Procedure};
use crate::rule::{self, Rule};

pub struct Model {
    pub program: Program,
    pub rules: Vec<Rule>,
    pub changes: Vec<Change>,
    /// The patterns of the parameters that `initially/2` names.
    pub declared: Vec<Term>,
    pub initial_patterns: Vec<Term>,
    pub serial_numbers: bool,
    pub entities: bool,
    /// The events that processes wait for, and which therefore stand in no rule.
    awaited: Vec<Term>,
    /// The sources that are built-in libraries.
    pub libraries: Vec<SourceId>,
    pub accumulators: Vec<Accumulator>,

    pub compiled_rules: Vec<CompiledRule>,
    /// The prediction of each rule, then each change, then each monitor, and then the tests.
    pub procedures: Vec<Procedure>,
    pub never_repeats: bool,
    pub handlers: Dispatch,
    /// `() -> E`, and where it is defined.
    pub initial: Option<(Entry, Span)>,
    /// `() -> T`
    pub until: Option<(Entry, Span)>,
    /// `(P, V) -> ()`
    pub initially: Option<Entry>,
    /// `(P, Q) -> ()`
    pub same_parameter: Option<Entry>,
    /// Whether nothing reads events from before the oldest pending cause.
    pub forgetful: bool,
    /// Whether some test can see the events since its cause.
    pub looks_back: bool,
    /// Whether something reads values other than the present ones.
    pub reads_past_values: bool,
    /// Whether some clause asks for the time of a history.
    pub reads_clock: bool,
}

impl Model {
    /// The builder supplies the built-in predicates.
    pub fn compile(core: &Core, mut builder: Builder) -> Result<Model, Vec<Diagnostic>> {
        let rules = rule::rules(&core.clauses).map_err(|error| vec![error])?;
        let changes = change::changes(core);
        let accumulators = accumulator::accumulators(core, &changes);
        add_clauses(&mut builder, core, &rules)?;

        let mut compiler = Compiler::new(core, builder);
        let first_test = rules.len() + changes.len() + core.monitors.len();
        let compiled_rules: Vec<_> = rules
            .iter()
            .map(|rule| {
                compiler.rule(rule, accumulator::minds_repeats(core, rule, &accumulators), first_test)
            })
            .collect();
        for (index, change) in changes.iter().enumerate() {
            compiler.change(index, change);
        }
        for (index, monitor) in core.monitors.iter().enumerate() {
            compiler.monitor(index, monitor);
        }
        let pair = ["P", "V"].map(Term::var);
        let initial = compiler.call("initial", &[], &[Term::var("E")]);
        let until = compiler.call("until", &[], &[Term::var("T")]);
        let initially = compiler.call("initially", &pair, &[]).map(|(entry, _)| entry);
        let same_parameter = compiler.call("same_parameter", &pair, &[]).map(|(entry, _)| entry);

        let Compiler { mut builder, mut procedures, tests, groups, forgetful, reads_past_values, .. } =
            compiler;
        procedures.extend(tests);
        let events = [
            rules.iter().map(Rule::cause_pattern).collect(),
            changes.iter().map(Change::event_pattern).collect(),
            core.monitors.iter().map(|monitor| &monitor.event).collect(),
        ];
        let record = core.entities.then(|| builder.atoms().functor("records", 5));
        let handlers = Dispatch::new(builder.atoms(), events, groups.falsifiers, record, |change| {
            changes[change].is_operation()
        });
        Ok(Model {
            program: builder.finish(core.syntax.clone(), core.dialect).map_err(|error| vec![error])?,
            declared: [first_arguments(core, "initially", 2), first_arguments(core, "same_parameter", 2)]
                .concat(),
            initial_patterns: first_arguments(core, "initial", 1),
            serial_numbers: core.serial_numbers,
            entities: core.entities,
            awaited: if core.entities { first_arguments(core, "entity_awaited", 1) } else { Vec::new() },
            libraries: core.libraries.clone(),
            forgetful,
            never_repeats: core.never_repeats,
            looks_back: compiled_rules.iter().any(|rule| rule.test.looks_back),
            reads_clock: core.mentions("time_history", 1..=2),
            accumulators,
            rules,
            changes,
            compiled_rules,
            procedures,
            handlers,
            initial,
            until,
            initially,
            same_parameter,
            reads_past_values,
        })
    }

    pub fn has_queues(&self) -> bool {
        self.changes.iter().any(Change::is_operation)
    }

    pub fn has_initial_event(&self) -> bool {
        self.initial.is_some()
    }

    /// The patterns of all parameters that the program declares or changes. A variable stands for any.
    pub fn parameter_patterns(&self) -> impl Iterator<Item = &Term> {
        self.declared.iter().chain(self.changes.iter().flat_map(Change::parameter_patterns))
    }

    /// Whether a parameter is one that a translator or a library added for its own use.
    pub fn is_bookkeeping(&self, parameter: &Term) -> bool {
        parameter.parts().is_some_and(|(name, _)| name.starts_with("aux_"))
    }

    /// A parameter as users know it, if they do. A component's state is kept under a translator's name.
    pub fn shown_parameter(&self, parameter: &Term) -> Option<Term> {
        match parameter.parts() {
            Some(("aux_state", [component])) => Some(Term::app("state", [component.clone()])),
            _ => (!self.is_bookkeeping(parameter)).then(|| parameter.clone()),
        }
    }

    /// Whether the parameters with this functor are worth a user's knowing.
    pub fn is_visible(&self, name: &str, arity: usize) -> bool {
        name == "aux_state"
            || !(name.starts_with("aux_") || ((name, arity) == ("turns", 1) && self.has_queues()))
    }

    /// An event as users know it: without a serial number.
    pub fn shown(&self, event: &Term) -> Term {
        if self.serial_numbers { without_serial(event) } else { event.clone() }
    }

    /// Whether an event is the one that a log names, time aside. The log may leave out the serial number.
    pub fn is_logged_as(&self, event: &Term, logged: &Term) -> bool {
        let (Some((name, own)), Some((logged_name, [given @ .., _]))) = (event.parts(), logged.parts())
        else {
            return false;
        };
        name == logged_name
            && own.starts_with(given)
            && (own.len() == given.len() + 1 || (self.serial_numbers && own.len() == given.len() + 2))
    }

    /// Whether an event of this name and arity has its serial number already, as in a log that a run wrote.
    pub fn is_logged_form(&self, name: &str, arity: usize) -> bool {
        let is_known =
            |arity| self.event_patterns().any(|pattern| pattern.indicator() == Some((name, arity)));
        self.serial_numbers && is_known(arity) && !is_known(arity + 1)
    }

    /// The events that the program's text mentions: as initial, causing, caused, falsifying or changing.
    pub fn event_patterns(&self) -> impl Iterator<Item = &Term> {
        let in_rules = self.rules.iter().flat_map(|rule| {
            [rule.cause_pattern(), rule.effect_pattern()].into_iter().chain(rule.falsifiers())
        });
        let changing = self.changes.iter().map(Change::event_pattern);
        self.initial_patterns.iter().chain(in_rules).chain(changing).chain(&self.awaited)
    }

    /// The most arguments that one of the model's own events seems able to have.
    pub fn widest_event(&self, clauses: &[Clause]) -> usize {
        let mut events: Vec<&Term> =
            self.rules.iter().flat_map(|rule| rule.possible_effects(clauses)).collect();
        events.extend(&self.initial_patterns);
        if self.entities {
            // An entity goes on after each of its events, so each is the cause of some rule.
            events.retain(|event| !event.is_var());
            events.extend(self.rules.iter().map(Rule::cause_pattern));
        }
        if events.iter().any(|event| event.is_var()) {
            // Such an event could be any term that is an argument somewhere.
            let goals =
                clauses.iter().flat_map(|clause| clause.body.conjuncts().into_iter().chain([&clause.head]));
            let is_named =
                |term: &&Term| term.parts().is_some_and(|(name, _)| name.starts_with(char::is_alphabetic));
            events.extend(goals.flat_map(Term::args).flat_map(Term::subterms).filter(is_named));
        }
        events.iter().map(|event| event.args().len()).max().unwrap_or(0)
    }

    /// Help for a call to an unknown predicate of this name.
    pub fn suggest_predicate(&self, name: &str) -> Option<String> {
        let predicates = self.program.predicates();
        let found = dmod_syntax::nearest(name, predicates.iter().map(|predicate| predicate.0))?;
        let forms: Vec<String> = predicates
            .iter()
            .filter(|predicate| predicate.0 == found)
            .map(|(name, arity)| format!("`{name}/{arity}`"))
            .collect();
        Some(format!("did you mean {}?", forms.join(" or ")))
    }
}

fn first_arguments(core: &Core, name: &str, arity: usize) -> Vec<Term> {
    let own = core.clauses.iter().filter(|clause| clause.defines(name, arity));
    own.map(|clause| clause.head.args()[0].clone()).collect()
}

fn add_clauses(builder: &mut Builder, core: &Core, rules: &[Rule]) -> Result<(), Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let plain = core.clauses.iter().filter(|clause| !clause.defines("causal_connection", 4)).cloned();
    for clause in plain.chain(rules.iter().map(Rule::as_clause)).chain(declared_parameters(&core.clauses)) {
        errors.extend(builder.add(clause).err());
    }
    for (name, arity, span) in &core.dynamic {
        if matches!((name.as_str(), arity), ("causal_connection" | "changes", 4) | ("causality_predicted", 3))
        {
            errors.push(Diagnostic::error(
                *span,
                format!("`{name}/{arity}` cannot be dynamic: rules are compiled once"),
            ));
        }
        errors.extend(builder.declare_dynamic(name, *arity, *span).err());
    }
    errors.extend(
        core.cached
            .iter()
            .filter_map(|(name, arity, span)| builder.declare_cached(name, *arity, *span).err()),
    );
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}
