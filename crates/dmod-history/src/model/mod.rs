//! Compiles core clauses into what both algorithms run.

mod addition;
mod binding;
mod change;
mod dispatch;
mod halves;
mod order;
mod procedures;
mod retention;
mod rule;

use std::ops::RangeInclusive;

use dmod_logic::{Builder, Cell, Clause, Dialect, Entry, Functor, Heap, Program};
use dmod_syntax::{Diagnostic, Name, SourceId, Span, Syntax, Term};
use hashbrown::HashMap;

use self::addition::Addition;
pub use self::change::Change;
use self::dispatch::Dispatch;
pub(crate) use self::halves::forbidden_event;
use self::procedures::Compiler;
pub use self::rule::Rule;
use crate::direct::Constants;
use crate::solve::Procedure;
use crate::{Gauge, builtins};

/// A program in core clauses, with its declarations.
#[derive(Clone)]
pub struct Core {
    pub clauses: Vec<Clause>,
    pub dynamic: Vec<(Name, usize, Span)>,
    pub cached: Vec<(Name, usize, Span)>,
    /// How text is read, and terms are evaluated, at run time.
    pub syntax: Syntax,
    pub dialect: Dialect,
    /// Whether each event has a serial number before its time stamp, which users do not see or type.
    pub serial_numbers: bool,
    pub gauges: Vec<Gauge>,
    /// The sources that are built-in libraries.
    pub libraries: Vec<SourceId>,
}

impl Core {
    /// Whether a term with this name and one of these arities stands in any clause, other than as its head.
    pub fn mentions(&self, name: &str, arities: RangeInclusive<usize>) -> bool {
        let parts = self.clauses.iter().flat_map(|clause| clause.head.args().iter().chain([&clause.body]));
        parts
            .flat_map(Term::subterms)
            .filter_map(Term::indicator)
            .any(|own| own.0 == name && arities.contains(&own.1))
    }

    /// The clauses of each predicate, in order.
    pub fn predicates(&self) -> HashMap<(&str, usize), Vec<&Clause>> {
        let mut predicates: HashMap<_, Vec<_>> = HashMap::new();
        for run in self.clauses.chunk_by(|a, b| a.head.indicator() == b.head.indicator()) {
            if let Some(indicator) = run[0].head.indicator() {
                predicates.entry(indicator).or_default().extend(run);
            }
        }
        predicates
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Test {
    /// `(Closure, HEF, HE*[E]*HEF) -> F`
    pub entry: Entry,
    pub is_empty: bool,
    /// Whether it can see more of the past than the present values.
    pub looks_back: bool,
}

pub(crate) struct CompiledRule {
    /// `(E, HE, HEF) -> F, Priority`
    pub whole: Entry,
    pub prediction: Procedure,
    pub test: Test,
    /// The test without its guards, for an item whose guards the queue watches.
    pub unguarded_test: Test,
    /// Whether the closure is `closure(F, ...)`, rather than just `F`.
    pub captures: bool,
    /// If there is one, the prediction yields its subject in place of the guards.
    pub subject_guard: Option<SubjectGuard>,
    /// Whether it is worth a warning if its effect turns out to have occurred already.
    pub minds_repeats: bool,
}

/// A test that only forbids the events with one functor that have a given term, the subject, as one argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct SubjectGuard {
    /// The same for all guards with this functor and argument.
    pub number: usize,
    pub functor: Functor,
    pub argument: usize,
}

impl SubjectGuard {
    /// The guard as other predictions yield theirs: a term whose arguments are its pattern and `[]`.
    pub fn spelt_out(self, subject: Cell, heap: &mut Heap) -> Cell {
        let mut arguments: Vec<Cell> = (0..self.functor.arity()).map(|_| heap.new_var()).collect();
        arguments[self.argument] = subject;
        let pattern = heap.compound(self.functor, &arguments);
        heap.list(&[pattern])
    }
}

impl CompiledRule {
    #[inline]
    pub fn test_for(&self, guards_are_watched: bool) -> Test {
        if guards_are_watched { self.unguarded_test } else { self.test }
    }
}

pub struct Model {
    pub program: Program,
    pub rules: Vec<Rule>,
    pub changes: Vec<Change>,
    /// The patterns of the parameters that `initially/2` names.
    pub declared: Vec<Term>,
    pub initial_patterns: Vec<Term>,
    pub serial_numbers: bool,
    pub(crate) additions: Vec<Addition>,
    pub(crate) constants: Constants,
    pub(crate) compiled_rules: Vec<CompiledRule>,
    pub(crate) compiled_changes: Vec<Procedure>,
    pub(crate) compiled_gauges: Vec<(Procedure, Span)>,
    pub(crate) handlers: Dispatch,
    /// `() -> E`, and where it is defined.
    pub(crate) initial: Option<(Entry, Span)>,
    /// `() -> T`
    pub(crate) until: Option<(Entry, Span)>,
    /// `(P, V) -> ()`
    pub(crate) initially: Option<Entry>,
    /// `(P, Q) -> ()`
    pub(crate) same_parameter: Option<Entry>,
    /// Whether nothing reads events from before the oldest pending cause.
    pub(crate) forgetful: bool,
    /// Whether something reads values other than the present ones.
    pub(crate) reads_past_values: bool,
    /// Whether some clause asks for the time of a history.
    pub(crate) reads_clock: bool,
}

impl Model {
    /// A builder that knows the history predicates, to which a host may add its own.
    pub fn builder() -> Builder {
        let mut builder = Builder::default();
        builtins::define(&mut builder);
        builder
    }

    pub fn compile(core: &Core, builder: Builder) -> Result<Model, Vec<Diagnostic>> {
        let first = |name, arity| core.clauses.iter().find(|clause| clause.defines(name, arity));
        let (rules, changes) =
            (rule::rules(&core.clauses).map_err(|error| vec![error])?, change::changes(core));
        let mut compiler = Compiler::new(core, builder);
        add_clauses(&mut compiler.builder, core, &rules)?;
        let additions = addition::additions(core, &changes);
        let compiled_rules: Vec<_> = rules
            .iter()
            .map(|rule| compiler.rule(rule, addition::minds_repeats(core, rule, &additions)))
            .collect();
        let compiled_changes = changes.iter().map(|change| compiler.change(change)).collect();
        let compiled_gauges =
            core.gauges.iter().map(|gauge| (compiler.gauge(gauge, core.dialect), gauge.span)).collect();
        let Compiler { mut builder, library, forgetful, reads_past_values, .. } = compiler;
        let mut reader = |name: &'static str, arguments: &[Term], results: &[Term]| {
            let goal = Term::app(name, [arguments, results].concat());
            let span = first(name, goal.args().len())?.span;
            Some((builder.entry(arguments, &goal, results, core.dialect, span), span))
        };
        let (initial, until) =
            (reader("initial", &[], &[Term::var("E")]), reader("until", &[], &[Term::var("T")]));
        let [initially, same_parameter] = ["initially", "same_parameter"]
            .map(|name| reader(name, &["P", "V"].map(Term::var), &[]).map(|found| found.0));
        let events = [
            changes.iter().map(Change::event_pattern).collect(),
            rules.iter().map(Rule::cause_pattern).collect(),
            core.gauges.iter().map(|gauge| &gauge.event).collect(),
        ];
        let handlers = Dispatch::new(
            builder.atoms(),
            events,
            compiled_rules.iter().filter_map(|rule| rule.subject_guard),
        );
        let patterns = |name, arity| -> Vec<Term> {
            core.clauses
                .iter()
                .filter(|clause| clause.defines(name, arity))
                .map(|clause| clause.head.args()[0].clone())
                .collect()
        };
        Ok(Model {
            program: builder.finish(core.syntax.clone(), core.dialect).map_err(|error| vec![error])?,
            declared: [patterns("initially", 2), patterns("same_parameter", 2)].concat(),
            initial_patterns: patterns("initial", 1),
            serial_numbers: core.serial_numbers,
            forgetful: forgetful && core.dynamic.is_empty(),
            constants: library.finish(),
            additions,
            rules,
            changes,
            compiled_rules,
            compiled_changes,
            compiled_gauges,
            handlers,
            initial,
            until,
            initially,
            same_parameter,
            reads_past_values,
            reads_clock: core.mentions("time_history", 1..=2),
        })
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
    pub(crate) fn shown_parameter(&self, parameter: &Term) -> Option<Term> {
        match parameter.parts() {
            Some(("aux_state", [component])) => Some(Term::app("state", [component.clone()])),
            _ => (!self.is_bookkeeping(parameter)).then(|| parameter.clone()),
        }
    }

    /// An event as users know it: without a serial number.
    pub fn shown(&self, event: &Term) -> Term {
        if self.serial_numbers { crate::without_serial(event) } else { event.clone() }
    }

    /// The events that the program's text mentions: as initial, causing, caused, falsifying or changing.
    pub fn event_patterns(&self) -> impl Iterator<Item = &Term> {
        let in_rules = self.rules.iter().flat_map(|rule| {
            [rule.cause_pattern(), rule.effect_pattern()].into_iter().chain(rule.falsifiers())
        });
        self.initial_patterns.iter().chain(in_rules).chain(self.changes.iter().map(Change::event_pattern))
    }
}

fn add_clauses(builder: &mut Builder, core: &Core, rules: &[Rule]) -> Result<(), Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let plain = core.clauses.iter().filter(|clause| !clause.defines("causal_connection", 4)).cloned();
    for clause in
        plain.chain(rules.iter().map(Rule::as_clause)).chain(builtins::declared_parameters(&core.clauses))
    {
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
