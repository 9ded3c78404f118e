//! An event graph, down to its expressions, as a labelled graph in which names and spellings no longer show.

use dmod_logic::is_comparison;
use dmod_syntax::{Number, Term, descend};
use dmod_translate::{Edge, EdgeKind, Vertex};
use hashbrown::{HashMap, HashSet};
use petgraph::graph::{DiGraph, NodeIndex};

use super::expand::negated;
use super::polynomial::Polynomial;
use super::{Graph, Key, key};

/// An arc is labelled with its place among its siblings, or with this where their order does not matter.
const ANY_PLACE: usize = 0;

pub(super) struct Encoding<'a> {
    source: &'a Graph,
    pub graph: DiGraph<String, usize>,
    pub vertices: HashMap<Key, NodeIndex>,
    pub variables: HashMap<Key, NodeIndex>,
    /// The logic variables of the fact that is being encoded, and the streams of the whole graph.
    locals: HashMap<Term, NodeIndex>,
    streams: HashMap<Term, NodeIndex>,
    /// The variables that may hold something other than a whole number.
    fractional: HashSet<Key>,
    /// The priorities in order, if all are constant.
    priorities: Option<Vec<f64>>,
    /// What the file's own predicates do, which two graphs that call them must agree on.
    functions: String,
}

/// A clause as text that does not depend on the names of its variables.
fn canonical(terms: [&Term; 2]) -> String {
    let clause = Term::list(terms.map(Term::clone));
    let numbered: Vec<_> = clause
        .variables()
        .into_iter()
        .enumerate()
        .map(|(index, var)| (var.clone(), Term::var(format!("V{index}"))))
        .collect();
    super::substituted(&clause, &numbered).to_string()
}

impl<'a> Encoding<'a> {
    /// The `paired` variables can only correspond to those at the same place in another graph's list.
    pub fn new(source: &'a Graph, paired: &[Term]) -> Encoding<'a> {
        let is_function = |clause: &&dmod_logic::Clause| {
            ![("initially", 2), ("measure", 2), ("until", 1)]
                .iter()
                .any(|&(name, arity)| clause.defines(name, arity))
        };
        let mut functions: Vec<_> = source.model.others.iter().filter(is_function).collect();
        functions.sort_by_key(|clause| clause.head.indicator());
        let scheduling = source.model.edges.iter().filter(|edge| edge.kind == EdgeKind::Schedule);
        let mut priorities: Option<Vec<f64>> = scheduling
            .map(|edge| source.number(&edge.priority))
            .chain((!source.inputs.is_empty()).then_some(Some(0.0)))
            .collect();
        priorities.iter_mut().for_each(|all| {
            all.sort_by(f64::total_cmp);
            all.dedup();
        });
        let functions = format!(
            "{:x}",
            dmod_logic::text_hash(
                &functions
                    .into_iter()
                    .map(|clause| canonical([&clause.head, &clause.body]))
                    .collect::<String>()
            )
        );
        let [vertices, variables] = Default::default();
        let [locals, streams] = Default::default();
        let mut encoding = Encoding {
            source,
            graph: DiGraph::new(),
            vertices,
            variables,
            locals,
            streams,
            fractional: HashSet::new(),
            priorities,
            functions,
        };
        encoding.find_fractional();
        encoding.declarations(paired);
        encoding.structure();
        encoding
    }

    fn node(
        &mut self,
        label: impl Into<String>,
        children: impl IntoIterator<Item = NodeIndex>,
        is_ordered: bool,
    ) -> NodeIndex {
        let node = self.graph.add_node(label.into());
        for (child, place) in children.into_iter().zip(1..) {
            self.graph.add_edge(node, child, if is_ordered { place } else { ANY_PLACE });
        }
        node
    }

    fn is_whole(&self, expression: &Term) -> bool {
        match expression.parts() {
            _ if self.source.model.vocabulary.is_variable(expression) => {
                !self.fractional.contains(&key(expression))
            }
            Some(("+" | "-" | "*" | "min" | "max" | "abs", operands)) => {
                operands.iter().all(|operand| descend(|| self.is_whole(operand)))
            }
            Some(("sample", [distribution, _])) => matches!(
                key(distribution).0.as_str(),
                "integer" | "bernoulli" | "binomial" | "geometric" | "poisson"
            ),
            Some((name, operands)) => {
                !operands.is_empty()
                    && matches!(
                        name,
                        "mod" | "rem" | "//" | "div" | "length" | "floor" | "ceiling" | "round" | "truncate"
                    )
            }
            None => expression.as_number().is_some_and(Number::is_integer),
        }
    }

    fn find_fractional(&mut self) {
        let model = &self.source.model;
        let initial = model
            .others
            .iter()
            .filter(|clause| clause.defines("initially", 2))
            .map(|clause| (&clause.head.args()[0], &clause.head.args()[1]));
        self.fractional = initial
            .filter(|(_, value)| !value.as_number().is_some_and(Number::is_integer))
            .map(|(variable, _)| key(variable))
            .collect();
        let changes = || model.vertices.iter().flat_map(|vertex| &vertex.assignments);
        while let Some((variable, _)) =
            changes().find(|(variable, value)| self.is_whole(variable) && !self.is_whole(value))
        {
            self.fractional.insert(key(variable));
        }
    }

    fn declarations(&mut self, paired: &[Term]) {
        for clause in self.source.model.others.iter().filter(|clause| clause.defines("initially", 2)) {
            let (variable, value) = (&clause.head.args()[0], &clause.head.args()[1]);
            let pairs = paired
                .iter()
                .enumerate()
                .filter(|pair| key(pair.1) == key(variable))
                .map(|(place, own)| format!("{place} {}", Term::list(own.args().iter().cloned())));
            let node = *self
                .variables
                .entry(key(variable))
                .or_insert_with(|| self.graph.add_node(format!("variable {}", pairs.collect::<String>())));
            self.graph[node] +=
                &canonical([&Term::list(variable.args().iter().chain([value]).cloned()), &clause.body]);
            if !clause.body.is_true() {
                self.graph[node] += &self.functions;
            }
        }
    }

    fn structure(&mut self) {
        let (source, definitions) = (self.source, self.source.definitions());
        for vertex in definitions.iter().map(|definitions| key(&definitions[0].pattern)) {
            let label = if source.inputs.contains(&vertex) {
                format!("input {} {}", vertex.0, self.priority_rank(0.0))
            } else {
                format!("vertex {}", vertex.1)
            };
            self.vertices.insert(vertex, self.graph.add_node(label));
        }
        let parts =
            [self.occurrence(&source.model.initial, Encoding::data), self.goal(&source.model.initial_body)];
        self.node("initial", parts, true);
        for (place, vertex) in
            definitions.into_iter().flat_map(|definitions| definitions.into_iter().enumerate())
        {
            self.vertex(vertex, place);
        }
        // Where only the next occurrence is cancelled, the order of the edges into it shows.
        let listed: HashSet<Key> = source
            .model
            .edges
            .iter()
            .filter(|edge| edge.kind == EdgeKind::CancelNext)
            .map(|edge| key(&edge.to))
            .collect();
        let mut counts = HashMap::new();
        for edge in &source.model.edges {
            let count =
                counts.entry((key(&edge.from), key(&edge.to), edge.kind == EdgeKind::Schedule)).or_insert(0);
            *count += usize::from(listed.contains(&key(&edge.to)));
            self.edge(edge, *count);
        }
    }

    fn occurrence(&mut self, term: &Term, argument: fn(&mut Self, &Term) -> NodeIndex) -> NodeIndex {
        let arguments: Vec<_> = term.args().iter().map(|inner| argument(self, inner)).collect();
        self.node("occurrence", std::iter::once(self.vertices[&key(term)]).chain(arguments), true)
    }

    fn vertex(&mut self, vertex: &Vertex, place: usize) {
        self.locals.clear();
        let mut parts = vec![self.occurrence(&vertex.pattern, Encoding::data), self.goal(&vertex.body)];
        parts.extend(
            vertex
                .assignments
                .iter()
                .flat_map(|(variable, value)| [variable, value])
                .map(|term| self.expression(term)),
        );
        self.node(format!("definition {place}"), parts, true);
    }

    fn priority_rank(&self, priority: f64) -> usize {
        self.priorities.as_ref().map_or(0, |all| all.partition_point(|&other| other < priority))
    }

    fn edge(&mut self, edge: &Edge, place: usize) {
        self.locals.clear();
        let priority = match self
            .source
            .number(&edge.priority)
            .filter(|_| self.priorities.is_some() && edge.kind == EdgeKind::Schedule)
        {
            Some(priority) => self.graph.add_node(format!("rank {}", self.priority_rank(priority))),
            None => self.expression(&edge.priority),
        };
        let ends =
            [self.occurrence(&edge.from, Encoding::data), self.occurrence(&edge.to, Encoding::expression)];
        let delay = self.sum(Polynomial { is_float: false, ..self.source.polynomial(&edge.delay) });
        let parts = [self.condition(&edge.condition, false), delay, priority, self.goal(&edge.body)];
        self.node(format!("{:?} {place}", edge.kind), ends.into_iter().chain(parts), true);
    }

    /// A term that is not evaluated.
    fn data(&mut self, term: &Term) -> NodeIndex {
        if term.is_var() {
            return *self
                .locals
                .entry(term.clone())
                .or_insert_with(|| self.graph.add_node("local".to_owned()));
        }
        let arguments: Vec<_> = term.args().iter().map(|inner| descend(|| self.data(inner))).collect();
        self.node(format!("data {}", term.with_args([])), arguments, true)
    }

    fn goal(&mut self, goal: &Term) -> NodeIndex {
        let node = self.data(goal);
        self.node(if goal.is_true() { String::new() } else { self.functions.clone() }, [node], true)
    }

    fn expression(&mut self, term: &Term) -> NodeIndex {
        self.sum(self.source.polynomial(term))
    }

    fn sum(&mut self, polynomial: Polynomial) -> NodeIndex {
        let mut terms = Vec::new();
        for (factors, coefficient) in &polynomial.terms {
            let factors: Vec<_> = factors.iter().map(|factor| descend(|| self.factor(&factor.0))).collect();
            terms.push(self.node(format!("times {coefficient}"), factors, false));
        }
        self.node(if polynomial.is_float { "float sum" } else { "sum" }, terms, false)
    }

    fn factor(&mut self, term: &Term) -> NodeIndex {
        let (label, first, arguments) = match term.parts() {
            None => return self.data(term),
            Some(("value", [variable])) if self.variables.contains_key(&key(variable)) => {
                return self.factor(variable);
            }
            Some(("sample", [distribution, stream])) => {
                let stream = *self
                    .streams
                    .entry(stream.clone())
                    .or_insert_with(|| self.graph.add_node("stream".to_owned()));
                (format!("draw {}", key(distribution).0), Some(stream), distribution.args())
            }
            Some((_, indexes)) if self.variables.contains_key(&key(term)) => {
                ("read".to_owned(), Some(self.variables[&key(term)]), indexes)
            }
            Some((name, arguments))
                if self.source.model.vocabulary.is_call(term, true)
                    || self
                        .source
                        .model
                        .others
                        .iter()
                        .any(|clause| clause.defines(name, arguments.len())) =>
            {
                (format!("call {name} {}", self.functions), None, arguments)
            }
            Some((name, arguments)) => (format!("apply {name}"), None, arguments),
        };
        let arguments: Vec<_> = arguments.iter().map(|argument| self.expression(argument)).collect();
        let is_ordered = !matches!(term.indicator(), Some(("min" | "max" | "==" | "\\==", 2)));
        self.node(label, first.into_iter().chain(arguments), is_ordered)
    }

    fn condition(&mut self, condition: &Term, is_negated: bool) -> NodeIndex {
        let (words, is_all): (&[&str], _) = match condition.parts() {
            Some(("not" | "\\+", [inner])) => return descend(|| self.condition(inner, !is_negated)),
            Some(("&" | ",", [_, _])) => (&["&", ","], !is_negated),
            Some(("or" | ";", [_, _])) => (&["or", ";"], is_negated),
            _ => return self.relation(&if is_negated { negated(condition) } else { condition.clone() }),
        };
        let parts: Vec<_> = condition
            .operands(words)
            .into_iter()
            .map(|part| descend(|| self.condition(part, is_negated)))
            .collect();
        // Where a goal may bind a variable for another, their order counts.
        let may_bind =
            condition.subterms().any(|term| matches!(term.indicator(), Some(("=" | "is" | "member", 2))))
                || condition.variables().iter().any(|var| var.is_anonymous());
        self.node(if is_all { "all" } else { "any" }, parts, may_bind)
    }

    fn relation(&mut self, relation: &Term) -> NodeIndex {
        let Some((name, [a, b])) = relation.parts().filter(|parts| is_comparison(parts.0)) else {
            return self.factor(relation);
        };
        let (high, low) = if matches!(name, "<" | "=<") { (b, a) } else { (a, b) };
        let excess = Polynomial {
            is_float: false,
            ..self.source.polynomial(high).plus(&self.source.polynomial(low).negated())
        };
        let is_whole = excess.terms.iter().all(|(factors, coefficient)| {
            coefficient.is_int() && factors.iter().all(|factor| self.is_whole(&factor.0))
        });
        let (label, sides) = match name {
            "=:=" | "=\\=" => (name, vec![excess.negated(), excess]),
            "<" | ">" if is_whole => (">=", vec![excess.plus(&Polynomial::constant(-1)).tightened()]),
            "<" | ">" => (">", vec![excess]),
            _ => (">=", vec![if is_whole { excess.tightened() } else { excess }]),
        };
        let sides: Vec<_> = sides.into_iter().map(|side| self.sum(side)).collect();
        self.node(label, sides, false)
    }
}
