//! Building terms, taking them apart, and comparing them.

use dmod_syntax::{Span, Term, descend};
use hashbrown::HashSet;

use super::analysis::{Analysis, Context, Scope};
use super::graph::{NUMBER, Node, Number, Origin, SHAPE, Value};

/// A ground term with more subterms than this is data, whose parts are not followed one by one.
const MAX_SUBTERMS: usize = 200;

fn is_data(term: &Term) -> bool {
    term.subterms().nth(MAX_SUBTERMS).is_some() && term.is_ground()
}

fn parts_of_chain<'a>(term: &'a Term, scope: &Scope) -> Option<Vec<&'a Term>> {
    term.chain().filter(|_| scope.context.dialect.functions)
}

impl Analysis {
    pub fn build(&mut self, term: &Term, scope: &mut Scope) -> Node {
        if let Some(node) = scope.node(term) {
            return node;
        } else if let Some(number) = term.as_number() {
            return self.graph.node_with(Value::Number(Number::of(number)));
        } else if is_data(term) {
            return self.graph.node_with(Value::Any);
        } else if let Some(parts) = parts_of_chain(term, scope) {
            let parts: Vec<Node> = parts.into_iter().map(|part| self.build(part, scope)).collect();
            return self.concatenation(&parts, scope.context);
        }
        let Some((name, arguments)) = term.parts() else {
            let node = self.graph.node();
            self.graph.add(node, Value::Unbound(node));
            scope.bind(term, node);
            return node;
        };
        let arguments: Vec<Node> =
            arguments.iter().map(|argument| descend(|| self.build(argument, scope))).collect();
        self.structure(name, &arguments)
    }

    pub fn structure(&mut self, name: &str, arguments: &[Node]) -> Node {
        let fields: Vec<Node> = arguments.iter().map(|&argument| self.graph.copy(argument)).collect();
        let site = match fields[..] {
            [] => *self.atoms.entry(name.into()).or_insert_with(|| self.graph.site(name, [])),
            _ => self.graph.site(name, fields),
        };
        self.graph.node_with(Value::Site(site))
    }

    /// A list of any length.
    pub fn list_of(&mut self, elements: Node) -> Node {
        let list = self.graph.node();
        for form in [self.structure(".", &[elements, list]), self.structure("[]", &[])] {
            self.graph.flow(form, list);
        }
        list
    }

    fn concatenation(&mut self, parts: &[Node], context: Context) -> Node {
        let elements = self.graph.node();
        let list = self.list_of(elements);
        for &part in parts {
            self.graph.each(part, move |analysis, value| analysis.refuse_history(value, context.span));
            // The lengths of the parts matter only if the whole does.
            let own = self.elements(part, Context { control: list, ..context });
            self.graph.flow(own, elements);
        }
        list
    }

    /// The elements of a list. The caller must see to it if that is a history.
    pub fn elements(&mut self, list: Node, context: Context) -> Node {
        let [elements, tails] = [(); 2].map(|()| self.graph.node());
        self.graph.each(tails, move |analysis, value| analysis.refuse_history(value, context.span));
        for spine in [list, tails] {
            self.inspect(spine, context);
            self.graph.flow_demand(elements, spine);
            self.graph.each(spine, move |Analysis { graph, .. }, value| match value {
                Value::Site(site) if graph.sites[site].is(".", 2) => {
                    graph.flow(graph.sites[site].fields[0], elements);
                    graph.flow(graph.sites[site].fields[1], tails);
                }
                Value::Any => graph.add(elements, Value::Any),
                Value::Unbound(variable) => graph.add(variable, Value::Any),
                _ => {}
            });
        }
        elements
    }

    /// Unifies a pattern with a term.
    pub fn match_with(&mut self, pattern: &Term, node: Node, scope: &mut Scope) {
        if scope.is_fresh(pattern) {
            return scope.bind(pattern, node);
        }
        match pattern.parts() {
            Some((name, arguments @ [_, ..])) if !is_data(pattern) => {
                if parts_of_chain(pattern, scope).is_some() {
                    self.hand_over(node, scope.context);
                    return self.call_unknown(&pattern.variables(), scope);
                }
                let parts = self.take_apart(node, name, arguments.len(), scope.context);
                for (argument, part) in arguments.iter().zip(parts) {
                    descend(|| self.match_with(argument, part, scope));
                }
            }
            _ => {
                let other = self.build(pattern, scope);
                self.unify(other, node, scope.context);
            }
        }
    }

    /// The arguments of a term that must have this name and arity.
    pub fn take_apart(&mut self, node: Node, name: &str, arity: usize, context: Context) -> Vec<Node> {
        let parts: Vec<Node> = (0..arity).map(|_| self.graph.node()).collect();
        let pattern = self.graph.site(name, parts.iter().copied());
        self.inspect(node, context);
        if (name, arity) == (":", 2) {
            self.graph.when(parts[1], SHAPE, move |analysis| {
                if analysis.graph.has(node, Value::Entity) {
                    analysis.demand_root_exactly(node, context.span);
                }
            });
        }
        self.graph.each(node, move |analysis, value| {
            analysis.refuse_history(value, context.span);
            let graph = &mut analysis.graph;
            let (name, parts) = (graph.sites[pattern].name.clone(), graph.sites[pattern].fields.clone());
            for (place, &part) in parts.iter().enumerate() {
                match value {
                    Value::Site(site) if graph.sites[site].is(&name, arity) => {
                        graph.flow(graph.sites[site].fields[place], part)
                    }
                    Value::Entity if name == ":" && arity == 2 => graph.add(part, Value::Any),
                    Value::Any => graph.add(part, Value::Any),
                    Value::Unbound(variable) => {
                        graph.add(variable, Value::Site(pattern));
                        graph.add(part, Value::Unbound(part));
                    }
                    _ => {}
                }
            }
        });
        parts
    }

    /// Says whether the two may unify.
    pub fn equate(&mut self, a: &Term, b: &Term, scope: &mut Scope) -> bool {
        let is_ready = |term: &Term| term.variables().into_iter().all(|own| !scope.is_fresh(own));
        let has_chain = [a, b].iter().any(|side| parts_of_chain(side, scope).is_some());
        if let (Some((name, left)), Some((other, right)), false) = (a.parts(), b.parts(), has_chain) {
            return (name, left.len()) == (other, right.len())
                && left.iter().zip(right).all(|(a, b)| descend(|| self.equate(a, b, scope)));
        }
        let is_pattern =
            scope.is_fresh(a) || (!scope.is_fresh(b) && (b.is_var() || (!a.is_var() && is_ready(b))));
        let (pattern, term) = if is_pattern { (a, b) } else { (b, a) };
        let node = self.build(term, scope);
        self.match_with(pattern, node, scope);
        true
    }

    pub fn unify(&mut self, a: Node, b: Node, context: Context) {
        self.bind_variables(a, b, context.span);
        self.if_it_matters(context, move |analysis| analysis.compare(a, b, context));
    }

    /// Gives any variable in either term what stands in its place in the other.
    fn bind_variables(&mut self, a: Node, b: Node, span: Span) {
        for (this, other) in [(a, b), (b, a)] {
            if !self.bound.insert((this, other)) {
                continue;
            }
            self.graph.each(this, move |analysis, value| match value {
                Value::Unbound(variable) => analysis.graph.flow(other, variable),
                Value::Any => analysis.bind_to_anything(other, span),
                Value::Site(site) if this <= other && !analysis.graph.sites[site].fields.is_empty() => {
                    analysis.graph.each(other, move |analysis, value| {
                        let Value::Site(second) = value else { return };
                        let [first, second] = [site, second].map(|own| &analysis.graph.sites[own]);
                        if first.is(&second.name, second.fields.len()) {
                            for (&a, &b) in first.fields.clone().iter().zip(&*second.fields.clone()) {
                                analysis.bind_variables(a, b, span);
                            }
                        }
                    })
                }
                _ => analysis.refuse_history(value, span),
            });
        }
    }

    /// Lets each variable within a term come to have any value.
    pub fn bind_to_anything(&mut self, node: Node, span: Span) {
        if self.bound.insert((node, Node::MAX)) {
            self.graph.each(node, move |analysis, value| match value {
                Value::Unbound(variable) => analysis.graph.add(variable, Value::Any),
                Value::Site(site) => {
                    for &field in &*analysis.graph.sites[site].fields.clone() {
                        analysis.bind_to_anything(field, span);
                    }
                }
                _ => analysis.refuse_history(value, span),
            });
        }
    }

    /// Gives a term to goals of which nothing is known but that they are a function of their arguments.
    pub fn hand_over(&mut self, node: Node, context: Context) {
        self.bind_to_anything(node, context.span);
        self.if_it_matters(context, move |analysis| analysis.demand_exactly(node, context.span));
    }

    pub fn call_unknown(&mut self, arguments: &[&Term], scope: &mut Scope) {
        for argument in arguments {
            for variable in argument.variables() {
                match scope.node(variable) {
                    Some(node) => self.hand_over(node, scope.context),
                    None => scope.bind(variable, self.graph.node_with(Value::Any)),
                }
            }
        }
    }

    /// Demands what decides whether two terms are equal.
    pub fn compare(&mut self, a: Node, b: Node, context: Context) {
        let mut pending = vec![(a, b)];
        while let Some((a, b)) = pending.pop() {
            if !self.compared.insert((a, b, context.is_one_station)) {
                continue;
            }
            self.compare_roots(a, b, context);
            self.compare_roots(b, a, context);
            for first in self.graph.sites_of(a).filter(|site| !site.fields.is_empty()) {
                for second in self.graph.sites_of(b).filter(|own| own.is(&first.name, first.fields.len())) {
                    pending.extend(first.fields.iter().copied().zip(second.fields.iter().copied()));
                }
            }
        }
    }

    /// Demands of one term what tells its root from that of another.
    fn compare_roots(&mut self, node: Node, other: Node, context: Context) {
        let graph = &mut self.graph;
        graph.demand(node, SHAPE);
        let has_pair = |node| graph.sites_of(node).any(|site| site.is(":", 2));
        if graph.has(other, Value::Any) || (graph.has(other, Value::Entity) && has_pair(node)) {
            return self.demand_exactly(node, context.span);
        }
        let mut exact = HashSet::new();
        if graph.has(node, Value::Entity) && has_pair(other) {
            exact.insert(Origin::Entity);
        }
        for (own, against) in
            graph.numbers(node).flat_map(|own| graph.numbers(other).map(move |it| (own, it)))
        {
            let is_comparable = against == Number::Infinite
                || (own == against
                    && own != Number::Rounded
                    && (own.origin() != Some(Origin::Turn) || context.is_one_station));
            exact.extend(own.origin().filter(|_| !is_comparable));
        }
        let both_are =
            |is_it: fn(&Value) -> bool| [node, other].iter().all(|&own| graph.values(own).iter().any(is_it));
        if !exact.is_empty()
            || both_are(|own| matches!(own, Value::Number(_)))
            || both_are(|own| *own == Value::Entity)
        {
            graph.demand(node, NUMBER);
        }
        for origin in exact {
            self.make_exact(origin, context.span);
        }
    }
}
