//! What goals do with the terms that they are given.

use dmod_logic::{Clause, is_comparison};
use dmod_syntax::{Term, descend};

use super::analysis::{Analysis, Context, Instance, Key, Order, Scope};
use super::graph::{NUMBER, Node, Number, Origin, Value};
use crate::rule::cut_in;

impl Analysis {
    /// Says whether the goal may succeed.
    pub fn goal(&mut self, goal: &Term, scope: &mut Scope) -> bool {
        let Some((name, arguments)) = goal.parts() else {
            self.call_unknown(&[goal], scope);
            return true;
        };
        let key: Key = (name.into(), arguments.len());
        if self.definitions.contains_key(&key) {
            self.call(key, arguments, scope);
            return true;
        } else if self.own.contains(&key) {
            self.call_unknown(&[goal], scope);
            return true;
        }
        descend(|| self.control(goal, name, arguments, scope)).unwrap_or_else(|| {
            if !(self.built_in(name, arguments, scope)
                || self.reading(name, arguments, scope)
                || self.primitive(name, arguments, scope))
            {
                self.call_unknown(&[goal], scope);
            }
            true
        })
    }

    pub fn goals(&mut self, goals: &[Term], scope: &mut Scope) -> bool {
        goals.iter().all(|goal| self.goal(goal, scope))
    }

    /// Nothing if the goal is no control construct.
    fn control(&mut self, goal: &Term, name: &str, arguments: &[Term], scope: &mut Scope) -> Option<bool> {
        Some(match (name, arguments) {
            ("true" | "!", []) => true,
            ("fail" | "false", []) | ("model_error", [_, _]) | ("missing_time" | "throw", [_]) => false,
            ("," | "&" | "*->", [_, _]) => self.goals(arguments, scope),
            ("call", [inner]) => self.goal(inner, scope),
            ("=", [a, b]) => self.equate(a, b, scope),
            (";" | "or", [_, _]) => self.branches(&goal.operands(&[";", "or"]), scope),
            ("->", [condition, then]) => {
                self.ordered(Order::Firsts, condition, scope) && self.goal(then, scope)
            }
            ("once", [inner]) => self.ordered(Order::Firsts, inner, scope),
            ("ignore", [inner]) => {
                self.branches(&[&Term::app("once", [inner.clone()]), &Term::atom("true")], scope)
            }
            ("not" | "\\+", [_]) | ("forall", [_, _]) => {
                self.goals(arguments, &mut scope.clone());
                true
            }
            ("findall" | "aggregate_all", [template, inner, result]) => {
                let mut within = scope.clone();
                self.ordered(Order::Sequence, inner, &mut within);
                let solutions = self.build(template, &mut within);
                let mut all = self.list_of(solutions);
                if name == "aggregate_all" {
                    self.hand_over(solutions, scope.context);
                    all = self.graph.node_with(Value::Any);
                }
                self.match_with(result, all, scope);
                true
            }
            _ => return None,
        })
    }

    fn ordered(&mut self, order: Order, goal: &Term, scope: &mut Scope) -> bool {
        let outer = scope.context.order;
        scope.context.order = outer.max(order);
        let may_succeed = self.goal(goal, scope);
        scope.context.order = outer;
        may_succeed
    }

    fn branches(&mut self, goals: &[&Term], scope: &mut Scope) -> bool {
        let mut ends = Vec::new();
        for goal in goals {
            let mut branch = scope.clone();
            if self.goal(goal, &mut branch) {
                ends.push(branch);
            }
        }
        for variable in goals.iter().flat_map(|goal| goal.variables()) {
            if scope.is_fresh(variable) && ends.iter().any(|end| !end.is_fresh(variable)) {
                let joined = self.graph.node();
                for end in &ends {
                    match end.node(variable) {
                        Some(node) => self.graph.flow(node, joined),
                        None => self.graph.add(joined, Value::Unbound(joined)),
                    }
                }
                scope.bind(variable, joined);
            }
        }
        !ends.is_empty()
    }

    /// Says whether the goal is one of these.
    fn built_in(&mut self, name: &str, arguments: &[Term], scope: &mut Scope) -> bool {
        let context = scope.context;
        match (name, arguments) {
            ("is", [result, expression]) => {
                let expression = self.build(expression, scope);
                let value = self.evaluate(expression, context);
                self.match_with(result, value, scope);
            }
            (_, [_, _]) if is_comparison(name) => self.compare_numbers(arguments, scope),
            ("==" | "\\==" | "\\=", [a, b]) => {
                let within = &mut scope.clone();
                let [a, b] = [a, b].map(|side| self.build(side, within));
                self.unify(a, b, context);
            }
            (
                "var" | "nonvar" | "atom" | "number" | "atomic" | "compound" | "callable" | "ground",
                [term],
            ) => {
                let node = self.build(term, &mut scope.clone());
                self.graph.each(node, move |analysis, value| analysis.refuse_history(value, context.span));
                self.inspect(node, context);
            }
            ("sample", [distribution, key, result]) => {
                let outcome = self.draw(distribution, key, scope);
                self.match_with(result, outcome, scope);
            }
            ("member" | "memberchk", [pattern, list]) => {
                let order = if name == "member" { context.order } else { context.order.max(Order::Firsts) };
                let list = self.build(list, scope);
                let elements = self.elements(list, context);
                self.search_if_history(pattern, list, elements, order, scope);
                self.match_with(pattern, elements, scope);
            }
            ("length", [list, length]) => {
                let list = self.build(list, scope);
                self.elements(list, context);
                let count = self.graph.node_with(Value::Number(Number::Plain));
                self.graph.when(count, NUMBER, move |analysis| {
                    if analysis.graph.has(list, Value::History) {
                        analysis.make_exact(Origin::Serial(1), context.span);
                    }
                });
                self.match_with(length, count, scope);
            }
            _ => return false,
        }
        true
    }

    /// The goals that `models.pl` is written in.
    fn primitive(&mut self, name: &str, arguments: &[Term], scope: &mut Scope) -> bool {
        let context = scope.context;
        let Some((last, given)) = arguments.split_last().filter(|_| context.caller.is_some()) else {
            return false;
        };
        let given: Vec<Node> = given.iter().map(|term| self.build(term, scope)).collect();
        let result = match (name, &given[..]) {
            ("$now", []) => self.graph.node_with(Value::TIME),
            ("$plain", []) => self.graph.node_with(Value::Number(Number::Plain)),
            ("$turn", []) => self.graph.node_with(Value::Number(Number::From(Origin::Turn))),
            ("$entity", []) => self.graph.node_with(Value::Entity),
            ("$anything", []) => self.graph.node_with(Value::Any),
            ("$derived", [_]) => self.derived(given, Value::Number(Number::Inexact), context),
            ("$made_of", [_]) => self.derived(given, Value::Any, context),
            ("$list", &[elements]) => self.list_of(elements),
            ("$get", &[name]) => self.read(name, false, context),
            _ => return self.statement(name, &given, last, scope),
        };
        self.match_with(last, result, scope);
        true
    }

    /// Those of them that have no result.
    fn statement(&mut self, name: &str, given: &[Node], last: &Term, scope: &mut Scope) -> bool {
        let context = scope.context;
        let node = self.build(last, scope);
        match (name, given) {
            ("$set", &[name]) => self.write(name, node, None, context),
            ("$exact", []) => self.hand_over(node, context),
            ("$needed", []) => {
                self.if_it_matters(context, move |analysis| analysis.graph.demand(node, NUMBER))
            }
            ("$amount", []) if !self.core.may_have_containers() => {}
            ("$amount" | "$number", []) => {
                self.if_it_matters(context, move |analysis| analysis.demand_root_exactly(node, context.span))
            }
            ("$draws", &[time]) => self.draw_if_distribution(time, node, context),
            ("$fits", &[pattern]) => self.fit(pattern, node, context),
            _ => return false,
        }
        true
    }

    /// Matches a term against a frozen pattern.
    pub fn fit(&mut self, pattern: Node, term: Node, context: Context) {
        self.if_it_matters(context, move |analysis| {
            analysis.compare(pattern, term, context);
            // A numbered blank compares one part of the term with another.
            let graph = &analysis.graph;
            if graph
                .within(&[pattern])
                .into_iter()
                .any(|part| graph.sites_of(part).any(|site| site.is("$any", 1)))
            {
                analysis.demand_exactly(term, context.span);
            }
        });
    }

    /// An argument that is a new variable is a result, and any other is given.
    pub fn call(&mut self, key: Key, arguments: &[Term], scope: &mut Scope) {
        let is_result = |term: &Term| {
            scope.is_fresh(term) && arguments.iter().filter(|other| other.mentions(term)).count() == 1
        };
        let results: Vec<bool> = arguments.iter().map(is_result).collect();
        let instance = self.instance(key, results.clone(), scope.context);
        self.graph.flow_demand(scope.context.control, instance.control);
        for ((argument, node), is_result) in arguments.iter().zip(instance.arguments).zip(results) {
            if is_result {
                scope.bind(argument, node);
            } else {
                let given = self.build(argument, scope);
                self.graph.flow(given, node);
            }
        }
    }

    fn instance(&mut self, key: Key, results: Vec<bool>, outer: Context) -> Instance {
        let (clauses, is_stand_in) =
            (self.definitions[&key].clauses.clone(), self.definitions[&key].is_stand_in);
        let caller = is_stand_in.then(|| outer.caller.unwrap_or(self.instances.len()));
        let signature = (key, results.clone(), outer.order, caller);
        if let Some(known) = self.instances.get(&signature) {
            return known.clone();
        }
        let arguments = results.iter().map(|_| self.graph.node()).collect();
        let instance = Instance { arguments, control: self.graph.node() };
        self.instances.insert(signature, instance.clone());
        for clause in &*clauses {
            let context = Context {
                control: instance.control,
                order: if cut_in(&clause.body).is_some() {
                    outer.order.max(Order::Firsts)
                } else {
                    outer.order
                },
                span: if is_stand_in { outer.span } else { clause.span.or(outer.span) },
                dialect: clause.dialect,
                caller,
                is_one_station: is_stand_in && outer.is_one_station,
            };
            descend(|| self.clause(clause, &instance.arguments, &results, context));
        }
        instance
    }

    pub fn clause(&mut self, clause: &Clause, arguments: &[Node], results: &[bool], context: Context) {
        let mut scope = Scope::new(context);
        let places = || clause.head.args().iter().zip(arguments).zip(results);
        for ((pattern, &node), _) in places().filter(|place| !place.1) {
            self.match_with(pattern, node, &mut scope);
        }
        if self.goal(&clause.body, &mut scope) {
            for ((term, &node), _) in places().filter(|place| *place.1) {
                let built = self.build(term, &mut scope);
                self.graph.flow(built, node);
            }
        }
    }
}
