//! Compiles each rule, change and monitor for the engine, and notes how much of the past they can read.

use dmod_logic::{Builder, Dialect, Entry};
use dmod_syntax::{Span, Term, VariableNames};

use crate::change::Change;
use crate::core_clauses::Core;
use crate::guard::Groups;
use crate::monitor::Monitor;
use crate::procedure::{CompiledRule, Procedure, Role, Test};
use crate::retention::{Held, Retention};
use crate::rule::Rule;
use crate::split::{Builtins, Split, body};

pub(crate) struct Compiler<'a> {
    pub builder: Builder,
    core: &'a Core,
    builtins: Builtins,
    retention: Retention<'a>,
    pub procedures: Vec<Procedure>,
    /// Those of the tests, which come after all others.
    pub tests: Vec<Procedure>,
    pub groups: Groups,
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
            procedures: Vec::new(),
            tests: Vec::new(),
            groups: Groups::default(),
            forgetful: true,
            reads_past_values: false,
        }
    }

    fn procedure(
        &mut self,
        (role, clause): (Role, usize),
        [arguments, goals, results]: [&[Term]; 3],
        names: &mut VariableNames,
        dialect: Dialect,
        span: Span,
    ) -> Procedure {
        let entry = self.builder.entry(arguments, &body(goals, self.builtins, names), results, dialect, span);
        Procedure {
            clause,
            span,
            is_operation: false,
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

    pub fn change(&mut self, index: usize, change: &Change) {
        let Change { event, past, parameter, value, goals, .. } = change;
        self.forgetful &= self.retention.allows(&[(past, Held::History)], goals, &[event, parameter, value]);
        let [arguments, results] = [[event, past], [parameter, value]].map(|terms| terms.map(Term::clone));
        let terms = [&arguments[..], goals, &results];
        let procedure =
            self.procedure((Role::Change, index), terms, &mut change.names(), change.dialect, change.span);
        self.procedures.push(Procedure { is_operation: change.is_operation(), ..procedure });
    }

    pub fn monitor(&mut self, index: usize, Monitor { event, history, goals, value, span }: &Monitor) {
        self.forgetful &= self.retention.allows(&[(history, Held::History)], goals, &[event, value]);
        let mut names = VariableNames::avoiding(goals.iter().chain([event, history]));
        let terms = [&[event.clone(), history.clone()][..], goals, std::slice::from_ref(value)];
        let procedure = self.procedure((Role::Monitor, index), terms, &mut names, self.core.dialect, *span);
        self.procedures.push(procedure);
    }

    /// Notes what of the past a rule's goals may read.
    fn note_reads(&mut self, rule: &Rule, split: &Split) {
        let Rule { cause, past, since, .. } = rule;
        let held = [
            (past, Held::History),
            (&split.through_cause, Held::History),
            (&split.whole, Held::History),
            (since, Held::Recent),
        ];
        self.forgetful &= self.retention.allows(
            &held,
            &[&split.prediction[..], &split.test].concat(),
            &[cause, &split.effect],
        );
        self.reads_past_values |=
            split.prediction.iter().any(|goal| goal.mentions(past) && !self.builtins.is_serial(goal));
    }

    /// A rule's test, the same without its guards, and the part of that which can never hold again once it has failed.
    fn tests_of(&mut self, rule: &Rule, split: &mut Split) -> (Test, Test, Option<Entry>) {
        let Rule { since, dialect, span, .. } = rule.clone();
        let earlier_histories = split.earlier_histories(rule);
        let is_alert = self.core.entities && split.occurs_at_first_match(rule, self.builtins);
        let test_arguments = [split.closure.clone(), since.clone(), split.whole.clone()];
        let [test, mut unguarded_test] = [&split.test, &split.unguarded_test].map(|goals| {
            let reads = |var: &Term| goals.iter().any(|goal| goal.mentions(var));

            let body = body(goals, self.builtins, &mut split.names);
            let entry = self.builder.entry(
                &test_arguments,
                &body,
                std::slice::from_ref(&split.effect),
                dialect,
                span,
            );
            let looks_back = reads(&since) || earlier_histories.iter().any(reads);
            Test { entry, is_empty: goals.is_empty(), looks_back, needs_old_events: looks_back }
        });
        unguarded_test.needs_old_events &= !is_alert;
        self.reads_past_values |= unguarded_test.needs_old_events;

        let lasting: Vec<Term> = split
            .unguarded_test
            .iter()
            .filter(|goal| split.as_lasting(goal, rule).is_some())
            .cloned()
            .collect();
        let lasting_test = (!lasting.is_empty()).then(|| {
            self.builder.entry(
                &test_arguments,
                &body(&lasting, self.builtins, &mut split.names),
                &[],
                dialect,
                span,
            )
        });
        (test, unguarded_test, lasting_test)
    }

    /// `first_test` is the index that the first procedure for a test will have.
    pub fn rule(&mut self, rule: &Rule, minds_repeats: bool, first_test: usize) -> CompiledRule {
        let index = self.procedures.len();
        let rule = &rule.reporting_missing_times();
        let Rule { cause, past, since, priority, dialect, span, .. } = rule.clone();
        let mut split = Split::new(rule, self.builtins);
        self.note_reads(rule, &split);
        let (test, unguarded_test, lasting_test) = self.tests_of(rule, &mut split);
        let test_procedure = (!unguarded_test.is_empty).then_some(first_test + self.tests.len());
        if test_procedure.is_some() {
            self.tests.push(Procedure {
                role: Role::Test,
                clause: index,
                is_operation: false,
                span,
                arguments: vec![split.closure.clone(), since.clone(), split.whole.clone()],
                goals: split.unguarded_test.clone(),
                results: vec![split.effect.clone()],
                dialect,
                entry: unguarded_test.entry,
            });
        }
        let (watching, guards) = self.groups.add(&split.guards, self.builder.atoms());
        let results = [split.effect.clone(), priority.clone(), split.closure.clone(), guards];
        let arguments = [cause.clone(), past.clone(), split.through_cause.clone()];
        let prediction = self.procedure(
            (Role::Prediction, index),
            [&arguments, &split.prediction, &results],
            &mut split.names,
            dialect,
            span,
        );
        self.procedures.push(prediction);
        let whole = self.builder.entry(
            &[cause, past, since],
            &rule.as_clause().body,
            &[rule.effect.clone(), priority],
            dialect,
            span,
        );
        let Split { closure, effect, through_cause, .. } = split;
        let history_in_closure = closure.args().iter().position(|own| *own == through_cause);
        CompiledRule {
            whole,
            test,
            unguarded_test,
            test_procedure,
            lasting_test,
            closure,
            history_in_closure,
            effect,
            watching,
            minds_repeats,
        }
    }
}
