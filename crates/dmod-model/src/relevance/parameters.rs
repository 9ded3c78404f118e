//! The parameters, in families by the functors of their names.

use dmod_logic::Clause;
use dmod_syntax::{Span, Term};

use super::Interest;
use super::analysis::{Analysis, Context, Family, Key, Scope, key_of};
use super::graph::{Node, Number, Origin, SHAPE, Value};
use crate::model::Model;

impl Analysis {
    pub fn family(&mut self, key: Key) -> Family {
        if let Some(&known) = self.families.get(&key) {
            return known;
        }
        let [names, value, initial, control] = [(); 4].map(|()| self.graph.node());
        let family = Family { names, value, initial, control };
        self.families.insert(key.clone(), family);
        if !key.0.starts_with('$') {
            self.graph.flow(value, self.any_read);
            self.graph.flow(self.any_written, value);
        }
        for node in [value, initial] {
            self.graph.when(node, SHAPE, move |analysis| analysis.graph.demand(control, SHAPE));
        }
        let context = self.context(control, Span::NONE, self.core.dialect);
        self.if_it_matters(context, move |analysis| analysis.compare(names, names, context));
        for clause in self.clauses_about(&key, "initially") {
            self.clause(
                &clause,
                &[names, initial],
                &[false, true],
                Context { span: clause.span, dialect: clause.dialect, ..context },
            );
        }
        for clause in self.clauses_about(&key, "same_parameter") {
            let (meaning, context) =
                (self.graph.node(), Context { span: clause.span, dialect: clause.dialect, ..context });
            self.clause(&clause, &[names, meaning], &[false, true], context);
            let read = self.read(meaning, false, context);
            self.graph.flow(read, value);
        }
        family
    }

    /// The clauses of a predicate whose first argument may name one of a family.
    fn clauses_about(&mut self, key: &Key, predicate: &str) -> Vec<Clause> {
        if self.core.is_dynamic(predicate, 2) {
            self.give_up(Span::NONE, "has parameters that are declared dynamically");
        }
        let is_about = |clause: &&Clause| {
            clause.defines(predicate, 2) && key_of(&clause.head.args()[0]).is_none_or(|own| own == *key)
        };
        self.core.clauses.iter().filter(is_about).cloned().collect()
    }

    /// Has something done for the family of each name that a node may have, and without one if that could be any.
    fn each_family(
        &mut self,
        name: Node,
        context: Context,
        take: impl Fn(&mut Analysis, Option<Family>) + 'static,
    ) {
        self.inspect(name, context);
        self.graph.each(name, move |analysis, value| {
            let Value::Site(site) = value else {
                analysis.hand_over(name, context);
                return take(analysis, None);
            };
            let own = &analysis.graph.sites[site];
            let family = analysis.family((own.name.clone(), own.fields.len()));
            analysis.graph.add(family.names, value);
            take(analysis, Some(family));
        });
    }

    /// The value of a parameter, now or at the start.
    pub fn read(&mut self, name: Node, is_initial: bool, context: Context) -> Node {
        let found = self.graph.node();
        self.each_family(name, context, move |analysis, family| match family {
            Some(family) => {
                analysis.graph.flow(if is_initial { family.initial } else { family.value }, found)
            }
            None => {
                analysis.graph.add(found, Value::Any);
                analysis.hand_over(analysis.any_read, context);
            }
        });
        // A name with a variable in it goes through the parameters that have been changed, in the order of their names.
        self.bind_to_anything(name, context.span);
        self.if_it_matters(context, move |analysis| {
            let graph = &analysis.graph;
            let is_open =
                |node: &Node| graph.values(*node).iter().any(|own| matches!(own, Value::Unbound(_)));
            if graph.within(&[name]).iter().any(is_open) {
                analysis.enumerates_parameters = true;
                analysis.graph.demand(found, SHAPE);
            }
        });
        found
    }

    /// `control` is that of the goals that make the change. Their success matters only if the parameter does.
    pub fn write(&mut self, name: Node, value: Node, control: Option<Node>, context: Context) {
        self.each_family(name, context, move |analysis, family| {
            analysis.graph.flow(value, family.map_or(analysis.any_written, |own| own.value));
            if let Some(control) = control {
                analysis.graph.flow_demand(family.map_or(analysis.always, |own| own.control), control);
            }
        });
    }

    /// Lets the initial values flow. A number is a time if the parameter's other values are, and the parameters that start
    /// so can be listed, for each is then part of every state.
    pub fn add_initial_values(&mut self) {
        let mut next = 0;
        while let Some((key, &Family { value, initial, .. })) = self.families.get_index(next) {
            let key = key.clone();
            let origin = match key.0.as_str() {
                "aux_joined" | "aux_tokens" if self.core.has_distinct_events => Some(Origin::Token),
                "turns" if self.graph.has(value, Value::Number(Number::From(Origin::Turn))) => {
                    Some(Origin::Turn)
                }
                _ if self.graph.has(value, Value::TIME) && self.list_as_dated(&key) => Some(Origin::Clock),
                _ => None,
            };
            match origin {
                Some(origin) => self.flow_as(origin, initial, value, key.0 == "aux_tokens"),
                None => self.graph.flow(initial, value),
            }
            self.propagate_values();
            next += 1;
        }
    }

    fn flow_as(&mut self, origin: Origin, initial: Node, value: Node, is_list: bool) {
        let number = Value::Number(Number::From(origin));
        if is_list {
            let elements = self.graph.node_with(number);
            let list = self.list_of(elements);
            return self.graph.flow(list, value);
        }
        self.graph.add(value, number);
        self.graph.each(initial, move |analysis, own| {
            if !matches!(own, Value::Number(_)) {
                analysis.graph.add(value, own);
            }
        });
    }

    /// Says whether that could be done.
    fn list_as_dated(&mut self, key: &Key) -> bool {
        let mut names: Vec<Term> =
            self.clauses_about(key, "initially").iter().map(|clause| clause.head.args()[0].clone()).collect();
        if key.0 == "aux_since" && self.core.has_distinct_events {
            let components = self.core.clauses.iter().filter(|clause| clause.defines("devs_atomic", 3));
            names =
                components.map(|clause| Term::app("aux_since", [clause.head.args()[0].clone()])).collect();
        }
        let are_known = names.iter().all(Term::is_ground);
        if are_known {
            self.dated.extend(names);
        }
        are_known
    }

    pub fn add_questions(&mut self, interest: &Interest<'_>) {
        let context = self.context(self.always, Span::NONE, self.core.dialect);
        if let Some((goal, history)) = interest.goal {
            let mut scope = Scope::new(context);
            scope.bind(history, self.graph.node_with(Value::History));
            self.goal(goal, &mut scope);
        }
        if let Some(pattern) = interest.event.filter(|pattern| pattern.is_compound()) {
            let mut arguments = pattern.args().to_vec();
            if self.core.serial_numbers {
                arguments.insert(arguments.len() - 1, Term::var("_#serial"));
            }
            self.match_with(&pattern.with_args(arguments), self.events, &mut Scope::new(context));
        }
        for parameter in interest.parameters {
            let name = self.build(parameter, &mut Scope::new(context));
            let value = self.read(name, false, context);
            self.hand_over(value, context);
        }
    }

    pub fn demand_parameters(&mut self, model: &Model, interest: &Interest<'_>) {
        let mut wanted = Vec::new();
        for (key, family) in &self.families {
            if interest.all_parameters && model.is_visible(&key.0, key.1) && !key.0.starts_with('$') {
                wanted.extend([family.names, family.value]);
            }
        }
        for &site in self.event_sites.values().filter(|_| interest.all_events) {
            let hidden = 1 + usize::from(model.serial_numbers);
            wanted.extend(self.graph.sites[site].fields.iter().rev().skip(hidden));
        }
        // Nothing is known of the names and values that such a change gives.
        wanted.push(self.any_written);
        for node in wanted {
            self.demand_exactly(node, Span::NONE);
        }
    }
}
