//! Compiles each rule, change and monitor for the engine, and notes how much of the past they can read.

use dmod_logic::{Builder, Dialect, Entry, Functor};
use dmod_syntax::{Span, Term, VariableNames};
use hashbrown::HashMap;

use crate::change::Change;
use crate::core_clauses::Core;
use crate::monitor::Monitor;
use crate::procedure::{CompiledRule, Procedure, Role, SubjectGuard, Test};
use crate::retention::{Held, Retention};
use crate::rule::Rule;
use crate::split::{Builtins, Split, body};

pub(crate) struct Compiler<'a> {
    pub builder: Builder,
    core: &'a Core,
    builtins: Builtins,
    retention: Retention<'a>,
    procedures: usize,
    /// The number for each functor and argument that some guard is about.
    subjects: HashMap<(Functor, usize), usize>,
    pub forgetful: bool,
    pub reads_past_values: bool,
}

impl<'a> Compiler<'a> {
    pub fn new(core: &'a Core, builder: Builder) -> Compiler<'a> {
        Compiler {
            core,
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
        [arguments, goals, results]: [&[Term]; 3],
        names: &mut VariableNames,
        dialect: Dialect,
        span: Span,
    ) -> Procedure {
        let entry = self.builder.entry(arguments, &body(goals, self.builtins, names), results, dialect, span);
        let index = self.procedures;
        self.procedures += 1;
        Procedure {
            index,
            role,
            arguments: arguments.to_vec(),
            goals: goals.to_vec(),
            results: results.to_vec(),
            dialect,
            entry,
        }
    }

    /// A call to one of the program's predicates, and where its first clause stands. Nothing if it has none.
    pub fn call(&mut self, name: &str, arguments: &[Term], results: &[Term]) -> Option<(Entry, Span)> {
        let goal = Term::app(name, [arguments, results].concat());
        let span = self.core.clauses.iter().find(|clause| clause.defines(name, goal.args().len()))?.span;
        Some((self.builder.entry(arguments, &goal, results, self.core.dialect, span), span))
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

    pub fn monitor(&mut self, Monitor { event, history, goals, value, span }: &Monitor) -> Procedure {
        self.forgetful &= self.retention.allows(&[(history, Held::History)], goals, &[event, value]);
        let mut names = VariableNames::avoiding(goals.iter().chain([event, history]));
        self.procedure(
            Role::Monitor,
            [&[event.clone(), history.clone()], goals, std::slice::from_ref(value)],
            &mut names,
            self.core.dialect,
            *span,
        )
    }

    pub fn rule(&mut self, rule: &Rule, minds_repeats: bool) -> CompiledRule {
        let rule = &rule.reporting_missing_times();
        let Rule { cause, past, since, priority, dialect, span, .. } = rule.clone();
        let mut split = Split::new(rule, self.builtins);
        let held = [
            (&past, Held::History),
            (&split.through_cause, Held::History),
            (&split.whole, Held::History),
            (&since, Held::Recent),
        ];
        self.forgetful &= self.retention.allows(
            &held,
            &[&split.prediction[..], &split.test].concat(),
            &[&cause, &split.effect],
        );
        self.reads_past_values |=
            split.prediction.iter().any(|goal| goal.mentions(&past) && !self.builtins.is_serial(goal));

        let captures = !split.captured.is_empty();
        let earlier_histories = split.earlier_histories(rule);
        let closure = |effect: &Term| match captures {
            true => Term::app("closure", std::iter::once(effect).chain(&split.captured).cloned()),
            false => effect.clone(),
        };
        let is_alert = self.core.entities && split.occurs_at_first_match(rule);
        let [test, mut unguarded_test] = [&split.test, &split.unguarded_test].map(|goals| {
            let reads = |var: &Term| goals.iter().any(|goal| goal.mentions(var));
            let arguments = [closure(&split.effect), since.clone(), split.whole.clone()];
            let body = body(goals, self.builtins, &mut split.names);
            let entry =
                self.builder.entry(&arguments, &body, std::slice::from_ref(&split.effect), dialect, span);
            let looks_back = reads(&since) || earlier_histories.iter().any(reads);
            Test { entry, is_empty: goals.is_empty(), looks_back, needs_old_events: looks_back }
        });
        unguarded_test.needs_old_events &= !is_alert;
        self.reads_past_values |= unguarded_test.needs_old_events;

        let (subject_guard, guards) = self.guards(&split);
        let results = [split.effect.clone(), priority.clone(), closure(&split.effect), guards];
        let arguments = [cause.clone(), past.clone(), split.through_cause.clone()];
        let prediction = self.procedure(
            Role::Prediction,
            [&arguments, &split.prediction, &results],
            &mut split.names,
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
    fn guards(&mut self, split: &Split) -> (Option<SubjectGuard>, Term) {
        let Some((pattern, argument, (name, arity))) = split.subject() else {
            let pairs = split.guards.iter().flat_map(|guard| [guard.pattern.clone(), guard.needs.clone()]);
            return (None, Term::app("guards", pairs));
        };
        let functor = self.builder.atoms().functor(name, arity);
        let count = self.subjects.len();
        let number = *self.subjects.entry((functor, argument)).or_insert(count);
        (Some(SubjectGuard { number, functor, argument }), pattern.args()[argument].clone())
    }
}
