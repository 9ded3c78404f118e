//! What rules and changes take from a state, and what they leave in it.

use dmod_syntax::{Span, Term, descend};

use super::analysis::{Analysis, Context, Order, Scope, key_of};
use super::events::is_answer;
use super::graph::{NUMBER, Node, Number, Origin, SHAPE, Value};
use crate::change::Change;
use crate::model::Model;
use crate::rule::Rule;
use crate::split::{Builtins, Split};

/// The terms that a rule's items hold.
pub(super) struct Item {
    pub closure: Node,
    pub guards: Node,
    pub span: Span,
}

/// The ways through some goals, as far as they give a variable different values: each with the goals that are left.
fn ways(goals: &[Term], variable: &Term) -> Vec<Vec<Term>> {
    let Some(place) = goals.iter().position(|goal| goal.mentions(variable)) else {
        return vec![goals.to_vec()];
    };
    let negation = |goal: &Term| Term::app("\\+", [goal.clone()]);
    let choices: Vec<Vec<Term>> = match goals[place].parts() {
        Some(("," | "&", both @ [_, _])) => vec![both.to_vec()],
        Some((";" | "or", [left, right])) => match left.parts() {
            Some(("->", [condition, then])) if !condition.mentions(variable) => vec![
                vec![Term::app("once", [condition.clone()]), then.clone()],
                vec![negation(condition), right.clone()],
            ],
            Some(("->" | "*->", _)) => return vec![goals.to_vec()],
            _ => vec![vec![left.clone()], vec![right.clone()]],
        },
        Some(("member", [pair, list])) if list.as_list().is_some() => list
            .list_prefix()
            .0
            .into_iter()
            .map(|item| vec![Term::app("=", [pair.clone(), item.clone()])])
            .collect(),
        _ => return vec![goals.to_vec()],
    };
    let with = |choice: Vec<Term>| [&goals[..place], &choice, &goals[place + 1..]].concat();
    choices.into_iter().flat_map(|choice| descend(|| ways(&with(choice), variable))).collect()
}

/// Whether a guard looks for an answer of the station that gave the rule's cause its turn.
fn is_of_same_station(guard: &Term, cause: &Term) -> bool {
    let station_and_turn = |event: &Term| match event.parts() {
        Some((name, all @ [_, station, .., turn, _])) if is_answer(name, all.len()) => {
            Some([station.clone(), turn.clone()])
        }
        _ => None,
    };
    station_and_turn(guard).is_some_and(|own| Some(own) == station_and_turn(cause))
}

impl Analysis {
    pub fn add_rule(&mut self, model: &Model, index: usize) -> Item {
        let rule = &model.rules[index].reporting_missing_times();
        let split = Split::new(rule, Builtins::of(&self.core));
        let control = self.graph.node();
        let mut context = self.context(control, rule.span, rule.dialect);
        // Each solution is an event of its own if it has a serial number or a draw of its own.
        if self.core.has_distinct_events || self.ignores_keys {
            context.order = Order::Sequence;
        }
        let mut scope = Scope::new(context);
        let history = self.graph.node_with(Value::History);
        scope.bind(&rule.past, history);
        scope.bind(&split.through_cause, history);
        self.match_with(&rule.cause, self.events, &mut scope);
        self.goals(&split.prediction, &mut scope);
        self.call_unknown(&[&rule.priority], &mut scope);

        // No two states are compared before the initial event, so what only that sets off cannot matter.
        let cause = key_of(rule.cause_pattern());
        self.graph.when(self.always, SHAPE, move |analysis| {
            if cause.is_none_or(|own| analysis.caused.contains(&own))
                || analysis.graph.has(analysis.events, Value::Any)
            {
                analysis.graph.demand(control, SHAPE);
            }
        });
        let stamp = split.effect.args().last().filter(|_| !split.effect.is_var()).unwrap_or(&split.effect);
        let is_timed = stamp.variables().into_iter().all(|own| !scope.is_fresh(own));
        let timing = if is_timed { control } else { self.always };

        let lasting = Context { control: self.always, ..context };
        scope.context = lasting;
        let guards = self.add_guards(&model.procedures[index].results[3], &split, rule, scope.clone());
        let is_alert = model.compiled_rules[index].is_alert();
        let closure = self.add_test(&split, rule, is_alert, timing, scope);
        Item { closure, guards, span: rule.span }
    }

    /// A term whose variables get new nodes, so that only what is demanded from here on is demanded of it.
    fn keep(&mut self, term: &Term, scope: &mut Scope) -> Node {
        for variable in term.variables() {
            if let Some(node) = scope.node(variable) {
                scope.bind(variable, self.graph.copy(node));
            }
        }
        self.frame(term, scope)
    }

    fn frame(&mut self, term: &Term, scope: &Scope) -> Node {
        let Some((name, arguments)) = term.parts() else {
            return scope.node(term).unwrap_or_else(|| self.graph.node());
        };
        let fields: Vec<Node> =
            arguments.iter().map(|argument| descend(|| self.frame(argument, scope))).collect();
        let site = self.graph.site(name, fields);
        let node = self.graph.node_with(Value::Site(site));
        self.graph.demand(node, SHAPE);
        node
    }

    fn add_guards(&mut self, yielded: &Term, split: &Split, rule: &Rule, mut scope: Scope) -> Node {
        let guards = self.keep(yielded, &mut scope);
        for guard in &split.guards {
            let mut scope = scope.clone();
            scope.context.is_one_station =
                is_of_same_station(&guard.pattern, rule.cause_pattern()) || self.core.has_one_resource();
            self.match_with(&guard.pattern, self.events, &mut scope);
        }
        guards
    }

    /// `timing` is in demand if the effect's time stamp must be reckoned from a time.
    fn add_test(
        &mut self,
        split: &Split,
        rule: &Rule,
        is_alert: bool,
        timing: Node,
        mut scope: Scope,
    ) -> Node {
        let context = scope.context;
        let kept =
            split.closure.map_args(|own| if *own == split.through_cause { Term::nil() } else { own.clone() });
        let closure = self.keep(&kept, &mut scope);
        scope.bind(&split.whole, self.graph.node_with(Value::History));
        scope.bind(&rule.since, self.graph.node_with(Value::News));
        for goal in &split.unguarded_test {
            let negation = split.as_lasting(goal, rule);
            let goal = negation.as_ref().unwrap_or(goal);
            if goal.mentions(&split.through_cause) || goal.mentions(&rule.past) {
                self.give_up(rule.span, "reads an earlier history when its effect is due");
            } else if goal.mentions(&rule.since) && negation.is_none() && !is_alert {
                self.give_up(rule.span, "looks through the events since its cause");
            }
            self.goal(goal, &mut scope);
        }
        let effect = self.build(&split.effect, &mut scope);
        self.occur(effect, context, move |analysis, kind, stamp| {
            analysis.caused.insert(kind);
            let time = analysis.evaluate(stamp, context);
            analysis.graph.demand(time, NUMBER);
            analysis.graph.when(timing, SHAPE, move |analysis| {
                let numbers: Vec<Number> = analysis.graph.numbers(time).collect();
                for number in numbers
                    .into_iter()
                    .filter(|&own| own != Number::Infinite && own.origin() != Some(Origin::Clock))
                {
                    analysis.make_exact(Origin::Clock, context.span);
                    analysis.make_exact(number.origin().unwrap_or(Origin::Clock), context.span);
                }
            });
        });
        closure
    }

    pub fn add_change(&mut self, change: &Change) {
        let is_split = change.parameter.is_var()
            && !change.event.mentions(&change.parameter)
            && Builtins::of(&self.core).member;
        let ways = if is_split { ways(&change.goals, &change.parameter) } else { vec![change.goals.clone()] };
        for goals in ways {
            let control = if change.is_operation() { self.always } else { self.graph.node() };
            let mut scope = Scope::new(self.context(control, change.span, change.dialect));
            scope.bind(&change.past, self.graph.node_with(Value::History));
            self.match_with(&change.event, self.events, &mut scope);
            if !self.goals(&goals, &mut scope) {
                continue;
            }
            let [name, value] = [&change.parameter, &change.value].map(|term| self.build(term, &mut scope));
            if change.is_operation() {
                self.operate_on_queues(value, scope.context);
            } else {
                self.write(name, value, Some(control), scope.context);
            }
        }
    }

    fn operate_on_queues(&mut self, operation: Node, context: Context) {
        // All operations share the one set of queues, and so the one call.
        let mut scope = Scope::new(Context { caller: Some(usize::MAX), is_one_station: true, ..context });
        let variable = Term::var("Operation");
        scope.bind(&variable, operation);
        self.goal(&Term::app(if self.core.entities { "$step" } else { "$event" }, [variable]), &mut scope);
    }
}
