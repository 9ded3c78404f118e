//! Which arithmetic gives the same results whatever the clock says.
//!
//! A time may have a plain number added or taken away, and may be taken from or compared with another time. Any other use
//! of it that is in demand makes the clock exact.

use dmod_logic::is_function;
use dmod_random::is_distribution;
use dmod_syntax::{Name, Term};

use super::analysis::{Analysis, Context, Order, Scope};
use super::graph::{NUMBER, Node, Number, Origin, SHAPE, SiteId, Value};

const TIME: Number = Number::From(Origin::Clock);
const TOKEN: Number = Number::From(Origin::Token);

/// Whether sums of floats like this one are exact: it is below 2^32, and a multiple of 2^-20.
pub fn adds_exactly(float: f64) -> bool {
    float.abs() < 4_294_967_296.0 && (float * 1_048_576.0).fract() == 0.0
}

impl Number {
    pub(super) fn of(number: &dmod_syntax::Number) -> Number {
        match number.to_f64() {
            _ if !number.is_float() => Number::Plain,
            float if float.is_infinite() => Number::Infinite,
            float if adds_exactly(float) => Number::Plain,
            _ => Number::Inexact,
        }
    }
}

/// What a function gives. Nothing if that depends on the size of an operand whose size should not matter.
fn result_of(function: &str, a: Number, b: Number) -> Option<Number> {
    use Number::{Inexact, Infinite, Plain, Rounded};
    match (function, a, b) {
        (_, TOKEN, _) | (_, _, TOKEN) => Some(TOKEN),
        ("+" | "-", Infinite, _) | ("+" | "-", _, Infinite) => Some(Infinite),
        ("+" | "-", TIME, Plain) | ("+", Plain, TIME) => Some(TIME),
        ("+" | "-", TIME, Inexact) | ("+", Inexact, TIME) => Some(Rounded),
        ("-", TIME, TIME) => Some(Plain),
        ("min" | "max", TIME, TIME | Infinite) | ("min" | "max", Infinite, TIME) => Some(TIME),
        _ if a.origin().or(b.origin()).is_some() => None,
        ("+" | "-" | "*" | "min" | "max" | "abs", Plain, Plain) => Some(Plain),
        ("//" | "mod" | "rem" | "div" | "floor" | "ceiling" | "round" | "truncate" | "integer", _, _) => {
            Some(Plain)
        }
        _ => Some(Inexact),
    }
}

fn can_be_compared(a: Number, b: Number) -> bool {
    a == Number::Infinite
        || b == Number::Infinite
        || (a, b) == (TIME, TIME)
        || a.origin().or(b.origin()).is_none()
}

impl Analysis {
    /// The value of a term as an expression.
    pub fn evaluate(&mut self, node: Node, context: Context) -> Node {
        if let Some(&known) = self.evaluations.get(&(node, context.control)) {
            return known;
        }
        let result = self.graph.node();
        self.evaluations.insert((node, context.control), result);
        self.graph.flow_demand(result, node);
        self.graph.each(node, move |analysis, value| match value {
            Value::Number(_) => analysis.graph.add(result, value),
            Value::Any => analysis.graph.add(result, Value::Number(Number::Inexact)),
            Value::Site(site) => analysis.apply(site, result, context),
            _ => analysis.refuse_history(value, context.span),
        });
        result
    }

    fn apply(&mut self, site: SiteId, result: Node, context: Context) {
        let (name, fields) = (self.graph.sites[site].name.clone(), self.graph.sites[site].fields.clone());
        let is_own = self.own.contains(&(name.clone(), fields.len() + 1));
        match (name.as_str(), &fields[..]) {
            ("inf" | "infinite", []) => self.graph.add(result, Value::Number(Number::Infinite)),
            (_, []) if is_function(&name, 0) => self.graph.add(result, Value::Number(Number::Inexact)),
            (_, []) if !is_own => {}
            (_, &[first, ref rest @ ..])
                if name != "length" && rest.len() < 2 && is_function(&name, fields.len()) =>
            {
                let a = self.evaluate(first, context);
                let b = rest.first().map(|&second| self.evaluate(second, context));
                self.operate(name, [a, b.unwrap_or(a)], b.is_none(), result, context);
            }
            _ => {
                let mut scope = Scope::new(Context { order: context.order.max(Order::Firsts), ..context });
                let variables: Vec<Term> =
                    (0..=fields.len()).map(|place| Term::var(format!("A{place}"))).collect();
                for (variable, &field) in variables.iter().zip(&*fields) {
                    scope.bind(variable, field);
                }
                self.goal(&Term::app(name, variables.clone()), &mut scope);
                if let Some(found) = scope.node(&variables[fields.len()]) {
                    let value = self.evaluate(found, context);
                    self.graph.flow(value, result);
                }
            }
        }
    }

    fn operate(&mut self, name: Name, [a, b]: [Node; 2], is_unary: bool, whole: Node, context: Context) {
        // With one operand, a sign is as bad for a time as any product.
        let name = if is_unary && matches!(name.as_str(), "+" | "-") { Name::from("*") } else { name };
        let result = self.graph.node();
        self.graph.flow(result, whole);
        for operand in [a, b] {
            let name = name.clone();
            self.graph.each(operand, move |analysis, _| {
                for (first, second) in analysis.pairs(a, b) {
                    let number = result_of(&name, first, second).unwrap_or(Number::Inexact);
                    analysis.graph.add(result, Value::Number(number));
                }
            });
        }
        self.graph.when(result, NUMBER, move |analysis| {
            analysis.demand_numbers(a, b, context, |first, second| result_of(&name, first, second).is_some())
        });
    }

    fn pairs(&self, a: Node, b: Node) -> Vec<(Number, Number)> {
        self.graph
            .numbers(a)
            .flat_map(|first| self.graph.numbers(b).map(move |second| (first, second)))
            .collect()
    }

    /// Demands two numbers, and makes them exact if they may be of kinds that do not go together.
    fn demand_numbers(&mut self, a: Node, b: Node, context: Context, fit: impl Fn(Number, Number) -> bool) {
        self.graph.demand(a, NUMBER);
        self.graph.demand(b, NUMBER);
        for (first, second) in self.pairs(a, b).into_iter().filter(|pair| !fit(pair.0, pair.1)) {
            for origin in first.origin().into_iter().chain(second.origin()) {
                self.make_exact(origin, context.span);
            }
        }
    }

    pub fn compare_numbers(&mut self, sides: &[Term], scope: &mut Scope) {
        let context = scope.context;
        let [a, b] = [0, 1].map(|side| {
            let expression = self.build(&sides[side], scope);
            self.evaluate(expression, context)
        });
        self.if_it_matters(context, move |analysis| analysis.demand_numbers(a, b, context, can_be_compared));
    }

    /// A number that depends on all of some terms, and on nothing else.
    pub fn derived(&mut self, sources: Vec<Node>, value: Value, context: Context) -> Node {
        let result = self.graph.node_with(value);
        for &source in &sources {
            self.bind_to_anything(source, context.span);
        }
        let demand = if value == Value::Any { SHAPE } else { NUMBER };
        self.graph.when(result, demand, move |analysis| {
            for source in sources {
                analysis.demand_exactly(source, context.span);
            }
        });
        result
    }

    /// In a process, a time is drawn if it turns out to be a distribution.
    pub fn draw_if_distribution(&mut self, time: Node, key: Node, context: Context) {
        self.if_it_matters(context, move |analysis| {
            let graph = &analysis.graph;
            let may_be_one = |node| {
                graph.has(node, Value::Any)
                    || graph.sites_of(node).any(|site| is_distribution(&site.name, site.fields.len()))
            };
            if !analysis.ignores_keys
                && graph.within(&[time]).into_iter().any(may_be_one)
                && analysis.core.has_draws()
            {
                analysis.demand_exactly(key, context.span);
            }
        });
    }

    /// The outcome of `sample/3`.
    pub fn draw(&mut self, distribution: &Term, key: &Term, scope: &mut Scope) -> Node {
        let mut sources = vec![self.build(distribution, scope)];
        let key = self.build(key, scope);
        if !self.ignores_keys {
            sources.push(key);
        }
        let value = match distribution.indicator().map(|own| own.0) {
            Some("integer" | "bernoulli" | "binomial" | "poisson" | "geometric") => {
                Value::Number(Number::Plain)
            }
            Some("uniform" | "exponential" | "normal" | "lognormal" | "triangular") => {
                Value::Number(Number::Inexact)
            }
            _ => Value::Any,
        };
        let outcome = self.derived(sources.clone(), value, scope.context);
        // A function among the distribution's arguments may fail, and the draw with it.
        let calls = |term: &Term| {
            term.indicator().is_some_and(|(name, arity)| self.own.contains(&(name.into(), arity + 1)))
        };
        if distribution.is_var() || distribution.subterms().any(calls) {
            self.hand_over(sources[0], scope.context);
        }
        outcome
    }
}
