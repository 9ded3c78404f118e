//! Compiles each rule, change and gauge for both tiers, and notes how much of the past they can read.

use dmod_logic::{Builder, Dialect, Functor};
use dmod_syntax::{Span, Term, VariableNames};
use hashbrown::HashMap;

use super::halves::{Builtins, Halves, body};
use super::retention::{Held, Retention};
use super::{Change, CompiledRule, Core, Rule, SubjectGuard, Test};
use crate::Gauge;
use crate::direct::Library;
use crate::solve::{Procedure, Role};

pub(super) struct Compiler<'a> {
    pub builder: Builder,
    pub library: Library<'a>,
    builtins: Builtins,
    retention: Retention<'a>,
    procedures: usize,
    /// The number for each functor and argument that some guard is about.
    subjects: HashMap<(Functor, usize), usize>,
    pub forgetful: bool,
    pub reads_past_values: bool,
}

impl<'a> Compiler<'a> {
    /// The builder must not have been given the program's clauses yet.
    pub fn new(core: &'a Core, builder: Builder) -> Compiler<'a> {
        Compiler {
            library: Library::new(core, builder.user_predicates().into_iter()),
            builder,
            builtins: Builtins::of(core),
            retention: Retention::new(core),
            procedures: 0,
            subjects: HashMap::new(),
            forgetful: true,
            reads_past_values: false,
        }
    }

    fn procedure(
        &mut self,
        role: Role,
        clause @ [arguments, goals, results]: [&[Term]; 3],
        names: &mut VariableNames,
        dialect: Dialect,
        span: Span,
    ) -> Procedure {
        let entry = self.builder.entry(arguments, &body(goals, self.builtins, names), results, dialect, span);
        let direct = self.library.compile(self.builder.atoms(), role, clause, dialect);
        self.procedures += 1;
        Procedure { index: self.procedures - 1, role, entry, direct, results: results.len() }
    }

    pub fn change(&mut self, change: &Change) -> Procedure {
        let Change { event, past, parameter, value, goals, .. } = change;
        self.forgetful &= self.retention.allows(&[(past, Held::History)], goals, &[event, parameter, value]);
        let [arguments, results] = [[event, past], [parameter, value]].map(|terms| terms.map(Term::clone));
        self.procedure(
            Role::Change,
            [&arguments, goals, &results],
            &mut change.names(),
            change.dialect,
            change.span,
        )
    }

    pub fn gauge(
        &mut self,
        Gauge { event, history, goals, value, span }: &Gauge,
        dialect: Dialect,
    ) -> Procedure {
        self.forgetful &= self.retention.allows(&[(history, Held::History)], goals, &[event, value]);
        let mut names = VariableNames::avoiding(goals.iter().chain([event, history]));
        self.procedure(
            Role::Gauge,
            [&[event.clone(), history.clone()], goals, std::slice::from_ref(value)],
            &mut names,
            dialect,
            *span,
        )
    }

    pub fn rule(&mut self, rule: &Rule, minds_repeats: bool) -> CompiledRule {
        let rule = &rule.reporting_missing_times();
        let Rule { cause, past, since, priority, dialect, span, .. } = rule.clone();
        let mut halves = Halves::new(rule, self.builtins);
        let held = [
            (&past, Held::History),
            (&halves.through_cause, Held::History),
            (&halves.whole, Held::History),
            (&since, Held::Recent),
        ];
        self.forgetful &= self.retention.allows(
            &held,
            &[&halves.prediction[..], &halves.test].concat(),
            &[&cause, &halves.effect],
        );
        self.reads_past_values |=
            halves.prediction.iter().any(|goal| goal.mentions(&past) && !self.builtins.is_serial(goal));

        let (captures, earlier_histories) = (!halves.captured.is_empty(), halves.earlier_histories(rule));
        let closure = |effect: &Term| match captures {
            true => Term::app("closure", std::iter::once(effect).chain(&halves.captured).cloned()),
            false => effect.clone(),
        };
        let [test, unguarded_test] = [&halves.test, &halves.unguarded_test].map(|goals| {
            let reads = |var: &Term| goals.iter().any(|goal| goal.mentions(var));
            let arguments = [closure(&halves.effect), since.clone(), halves.whole.clone()];
            let body = body(goals, self.builtins, &mut halves.names);
            let entry =
                self.builder.entry(&arguments, &body, std::slice::from_ref(&halves.effect), dialect, span);
            Test {
                entry,
                is_empty: goals.is_empty(),
                looks_back: reads(&since) || earlier_histories.iter().any(reads),
            }
        });
        self.reads_past_values |= unguarded_test.looks_back;

        let (subject_guard, guards) = self.guards(&halves);
        let results = [halves.effect.clone(), priority.clone(), closure(&halves.effect), guards];
        let arguments = [cause.clone(), past.clone(), halves.through_cause.clone()];
        let prediction = self.procedure(
            Role::Prediction,
            [&arguments, &halves.prediction, &results],
            &mut halves.names,
            dialect,
            span,
        );
        let whole = self.builder.entry(
            &[cause, past, since],
            &rule.as_clause().body,
            &[rule.effect.clone(), priority],
            dialect,
            span,
        );
        CompiledRule { whole, prediction, test, unguarded_test, captures, subject_guard, minds_repeats }
    }

    /// What a prediction yields of its guards: the subject of the only one, or else all of them whole.
    fn guards(&mut self, halves: &Halves) -> (Option<SubjectGuard>, Term) {
        let Some((pattern, argument, (name, arity))) = halves.subject() else {
            let pairs = halves.guards.iter().flat_map(|guard| [guard.pattern.clone(), guard.needs.clone()]);
            return (None, Term::app("guards", pairs));
        };
        let (functor, count) = (self.builder.atoms().functor(name, arity), self.subjects.len());
        let number = *self.subjects.entry((functor, argument)).or_insert(count);
        (Some(SubjectGuard { number, functor, argument }), pattern.args()[argument].clone())
    }
}
