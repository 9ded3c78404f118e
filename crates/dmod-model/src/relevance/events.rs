//! The events that a run may hold, and the goals that read its history.

use dmod_syntax::Term;

use super::Interest;
use super::analysis::{Analysis, Context, Key, Order, Scope, key_of};
use super::graph::{NUMBER, Node, Number, Origin, SiteId, Value};

/// Whether an event is one with which `library(resources)` answers. Its turn then stands beside its station.
pub(super) fn is_answer(name: &str, arity: usize) -> bool {
    matches!((name, arity), ("gets" | "preempted", 4) | ("took" | "stored", 5))
}

impl Analysis {
    /// The one site for all events of a kind.
    fn event_site(&mut self, key: Key) -> SiteId {
        if let Some(&known) = self.event_sites.get(&key) {
            return known;
        }
        let fields: Vec<Node> = (0..key.1).map(|_| self.graph.node()).collect();
        if let Some(&stamp) = fields.last() {
            self.graph.add(stamp, Value::TIME);
            self.graph.demand(stamp, NUMBER);
        }
        let site = self.graph.site(&key.0, fields);
        self.graph.add(self.events, Value::Site(site));
        self.event_sites.insert(key, site);
        site
    }

    /// Lets the terms of a node occur. `take` gets the kind and the time stamp of each.
    pub fn occur(&mut self, node: Node, context: Context, take: impl Fn(&mut Analysis, Key, Node) + 'static) {
        self.inspect(node, Context { control: self.always, ..context });
        self.graph.each(node, move |analysis, value| match value {
            Value::Site(site) => {
                let site = &analysis.graph.sites[site];
                let (key, fields) = ((site.name.clone(), site.fields.len()), site.fields.clone());
                let Some((&stamp, own)) = fields.split_last() else { return };
                let kind = analysis.event_site(key.clone());
                for (&field, &kept) in own.iter().zip(&*analysis.graph.sites[kind].fields.clone()) {
                    analysis.graph.flow(field, kept);
                }
                take(analysis, key, stamp);
            }
            Value::Any => {
                analysis.graph.add(analysis.events, Value::Any);
                analysis.make_exact(Origin::Clock, context.span);
            }
            _ => analysis.refuse_history(value, context.span),
        });
    }

    /// The initial event, and those from outside.
    pub fn add_events(&mut self, interest: &Interest<'_>) {
        let idle = self.graph.node();
        let context = self.context(idle, dmod_syntax::Span::NONE, self.core.dialect);
        let mut scope = Scope::new(context);
        let event = interest.initial.cloned().unwrap_or(Term::var("E"));
        if interest.initial.is_none() {
            self.goal(&Term::app("initial", [event.clone()]), &mut scope);
        }
        let initial = self.build(&event, &mut scope);
        self.occur(initial, context, |_, _, _| ());

        for key in interest.outside.iter().filter_map(|event| key_of(event)) {
            if self.caused.insert(key.clone()) {
                let site = self.event_site(key.clone());
                for (place, &field) in self.graph.sites[site].fields.clone().iter().rev().enumerate().skip(1)
                {
                    let is_row = place == 1 && self.core.serial_numbers;
                    self.graph.add(field, if is_row { Value::Number(Number::Plain) } else { Value::Any });
                }
            }
        }
    }

    /// An event occurs only once, so each is compared with the others of its instant.
    pub fn demand_identities(&mut self) {
        if self.core.has_distinct_events {
            return;
        }
        let context = self.context(self.always, dmod_syntax::Span::NONE, self.core.dialect);
        let has_one_station = self.core.has_one_resource();
        for ((name, arity), site) in self.event_sites.clone() {
            let context = Context { is_one_station: has_one_station || is_answer(&name, arity), ..context };
            for &field in self.graph.sites[site].fields.clone().iter().rev().skip(1) {
                self.compare(field, field, context);
            }
        }
    }

    /// Gives `elements` the events that a pattern may find in a list, if that is a history.
    pub fn search_if_history(
        &mut self,
        pattern: &Term,
        list: Node,
        elements: Node,
        order: Order,
        scope: &Scope,
    ) {
        let context = scope.context;
        let binds = pattern.variables().into_iter().any(|own| scope.is_fresh(own) && !own.is_anonymous());
        let order = if order == Order::Firsts && !binds { Order::Set } else { order };
        let (key, given) = (key_of(pattern), scope.node(pattern));
        self.graph.each(list, move |analysis, value| match (value, &key, given) {
            (Value::News, ..) => analysis.graph.flow(analysis.events, elements),
            (Value::History, Some(key), _) => analysis.search_past(key.clone(), elements, order),
            (Value::History, None, Some(given)) => {
                analysis.graph.each(given, move |analysis, value| match value {
                    Value::Site(site) => {
                        let site = &analysis.graph.sites[site];
                        analysis.search_past(
                            (site.name.clone(), site.fields.len()),
                            elements,
                            order.max(Order::Firsts),
                        )
                    }
                    Value::Any | Value::Unbound(_) => analysis.refuse_history(Value::History, context.span),
                    _ => {}
                })
            }
            _ => analysis.refuse_history(value, context.span),
        });
    }

    fn search_past(&mut self, key: Key, found: Node, order: Order) {
        self.past_order = self.past_order.max(order);
        if !self.past.contains_key(&key) {
            let event = self.event_site(key.clone());
            let fields: Vec<Node> =
                self.graph.sites[event].fields.clone().iter().map(|&own| self.graph.copy(own)).collect();
            let site = self.graph.site(&key.0, fields);
            self.past.insert(key.clone(), site);
        }
        self.graph.add(found, Value::Site(self.past[&key]));
        self.graph.each(self.events, move |analysis, value| {
            if value == Value::Any {
                analysis.graph.add(found, value)
            }
        });
    }

    /// Says whether the goal is one of those that read a history or its events.
    pub fn reading(&mut self, name: &str, arguments: &[Term], scope: &mut Scope) -> bool {
        let context = scope.context;
        let (pattern, result) = match (name, arguments) {
            ("value", [parameter, value, history]) => {
                let is_initial = history.as_atom() == Some("[]");
                if !is_initial {
                    self.expect_history(history, scope);
                }
                let name = self.build(parameter, scope);
                (value, self.read(name, is_initial, context))
            }
            ("time_history", [history, time]) => {
                self.expect_history(history, scope);
                (time, self.graph.node_with(Value::TIME))
            }
            ("serial", [history, index, count, serial]) => {
                self.expect_history(history, scope);
                self.call_unknown(&[index, count], scope);
                let origin = Origin::Serial(count.as_i64().filter(|&count| count > 0).unwrap_or(0));
                let node = self.graph.node_with(Value::Number(Number::From(origin)));
                if origin == Origin::Serial(0) {
                    self.graph.when(node, NUMBER, move |analysis| analysis.make_exact(origin, context.span));
                }
                (serial, node)
            }
            ("time_stamp", [event, time]) => {
                let event = self.build(event, scope);
                (time, self.unstamped(event, context)[2])
            }
            ("entity_stamped", [own, mark, time, event]) if scope.is_fresh(event) => {
                let parts = [own, mark, time].map(|part| self.build(part, scope));
                (event, self.stamped(parts, context))
            }
            ("entity_stamped", [own, mark, time, event]) => {
                let event = self.build(event, scope);
                let parts = self.unstamped(event, context);
                self.match_with(own, parts[0], scope);
                self.match_with(mark, parts[1], scope);
                (time, parts[2])
            }
            ("entity_heard", [frozen, news, event])
                if scope.node(news).is_some_and(|own| self.graph.has(own, Value::News)) =>
            {
                let (frozen, heard) = (self.build(frozen, scope), self.emitted(context));
                self.fit(frozen, heard, context);
                (event, heard)
            }
            _ => return false,
        };
        self.match_with(pattern, result, scope);
        true
    }

    fn expect_history(&mut self, history: &Term, scope: &mut Scope) {
        let (node, span) = (self.build(history, scope), scope.context.span);
        self.graph.each(node, move |analysis, value| {
            if value != Value::History {
                analysis.give_up(span, "asks about a list of events that it has made itself");
            }
        });
    }

    /// An event with a mark and a time stamp added.
    fn stamped(&mut self, [own, mark, time]: [Node; 3], context: Context) -> Node {
        let event = self.graph.node();
        self.inspect(own, context);
        self.graph.each(own, move |analysis, value| match value {
            Value::Site(site) => {
                let site = &analysis.graph.sites[site];
                let (name, fields) = (site.name.clone(), [&site.fields[..], &[mark, time]].concat());
                let built = analysis.structure(&name, &fields);
                analysis.graph.flow(built, event);
            }
            Value::Any | Value::Entity => {
                analysis.graph.add(event, Value::Any);
                for part in [own, mark] {
                    analysis.hand_over(part, context);
                }
            }
            _ => analysis.refuse_history(value, context.span),
        });
        event
    }

    /// The inverse: an event without its last two arguments, and each of those.
    fn unstamped(&mut self, event: Node, context: Context) -> [Node; 3] {
        let parts = [(); 3].map(|()| self.graph.node());
        self.inspect(event, context);
        self.graph.each(event, move |analysis, value| match value {
            Value::Site(site) => {
                let (name, fields) =
                    (analysis.graph.sites[site].name.clone(), analysis.graph.sites[site].fields.clone());
                for (&field, &part) in fields.iter().rev().zip(&[parts[2], parts[1]]) {
                    analysis.graph.flow(field, part);
                }
                let own = analysis.structure(&name, &fields[..fields.len().saturating_sub(2)]);
                analysis.graph.flow(own, parts[0]);
            }
            Value::Any => parts.into_iter().for_each(|part| analysis.graph.add(part, value)),
            _ => analysis.refuse_history(value, context.span),
        });
        parts
    }

    /// The events that an entity can hear, as processes write them.
    fn emitted(&mut self, context: Context) -> Node {
        let audible = self.graph.node();
        self.graph.each(self.events, move |analysis, event| {
            let Value::Site(site) = event else { return analysis.graph.add(audible, event) };
            let Some(&mark) = analysis.graph.sites[site].fields.iter().nth_back(1) else { return };
            analysis.inspect(mark, context);
            analysis.graph.each(mark, move |Analysis { graph, .. }, value| {
                let is_silent = matches!(value, Value::Site(own) if !matches!(graph.sites[own].name.as_str(), "emits" | "notice"));
                if !is_silent {
                    graph.add(audible, event);
                }
            });
        });
        self.unstamped(audible, context)[0]
    }
}
