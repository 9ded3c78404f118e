//! An event graph, down to its expressions, as a labelled graph in which names and spellings no longer show.

use dashu_ratio::RBig;
use dmod_logic::{Clause, is_comparison};
use dmod_syntax::{Number, Term, descend};
use dmod_translate::{Edge, EdgeKind, Vertex};
use hashbrown::{HashMap, HashSet};
use petgraph::graph::{DiGraph, NodeIndex};

use super::expand::negated;
use super::kinds::{Kind, Scope};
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
    scope: Scope<'a>,
    /// The names of the streams that have variables.
    open_streams: HashSet<Key>,
    /// The priorities in order, if all are constant.
    priorities: Option<Vec<RBig>>,
    /// Whether a delay of `2.0` comes to the same as one of `2`.
    hides_type_of_time: bool,
    /// What the file's own predicates do, which two graphs that call them must agree on.
    functions: Option<NodeIndex>,
}

/// The graph's plain Prolog, as text.
fn functions(source: &Graph) -> String {
    let is_declaration = |clause: &Clause| {
        matches!(clause.head.indicator(), Some(("initially" | "measure", 2) | ("until", 1)))
    };
    let mut clauses: Vec<&Clause> =
        source.model.others.iter().filter(|clause| !is_declaration(clause)).collect();
    clauses.sort_by_key(|clause| clause.head.indicator());
    let mut text = format!("functions {}", source.dialect.exact_division);
    for clause in clauses {
        let divides_exactly = clause.dialect.exact_division && !clause.is_fact();
        text += &format!("{} {divides_exactly}", canonical([&clause.head, &clause.body]));
    }
    text.extend(source.directives.iter().map(|goal| canonical([goal, &Term::nil()])));
    text
}

fn priorities(source: &Graph) -> Option<Vec<RBig>> {
    let scheduling = source.model.edges.iter().filter(|edge| edge.kind == EdgeKind::Schedule);
    let mut all: Vec<RBig> = scheduling.map(|edge| source.number(&edge.priority)).collect::<Option<_>>()?;
    if !source.inputs.is_empty() {
        all.push(RBig::ZERO);
    }
    all.sort();
    all.dedup();
    Some(all)
}

/// Adding a float rounds a time that is a ratio, and `clock` shows whether a time is a float.
fn hides_type_of_time(source: &Graph) -> bool {
    let shows = |term: &Term| {
        matches!(term.as_number(), Some(Number::Ratio(_)))
            || matches!(term.indicator(), Some(("clock", 0) | ("rdiv", 2) | ("rational" | "rationalize", 1)))
    };
    !source.dialect.exact_division
        && source.measures().next().is_none()
        && !source.facts().iter().flat_map(Term::subterms).any(shows)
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
        let open_streams =
            source.draws().into_iter().filter(|draw| !draw.1.is_ground()).map(|draw| key(draw.1));
        let mut encoding = Encoding {
            source,
            graph: DiGraph::new(),
            vertices: HashMap::new(),
            variables: HashMap::new(),
            locals: HashMap::new(),
            streams: HashMap::new(),
            scope: source.scope(&Term::nil(), &Term::nil()),
            open_streams: open_streams.collect(),
            priorities: priorities(source),
            hides_type_of_time: hides_type_of_time(source),
            functions: None,
        };
        encoding.declarations(paired);
        encoding.structure();
        for measure in source.measures() {
            encoding.measure(measure);
        }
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

    fn functions(&mut self) -> NodeIndex {
        *self.functions.get_or_insert_with(|| self.graph.add_node(functions(self.source)))
    }

    /// Starts on another fact.
    fn enter(&mut self, vertex: &Term, body: &Term) {
        self.locals.clear();
        self.scope = self.source.scope(vertex, body);
    }

    fn declarations(&mut self, paired: &[Term]) {
        let names_count = self.source.reads_initial_values();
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
            if names_count {
                self.graph[node] += &key(variable).0;
            }
            if !clause.body.is_true() {
                let functions = self.functions();
                self.graph.add_edge(node, functions, ANY_PLACE);
            }
        }
    }

    fn structure(&mut self) {
        let (source, definitions) = (self.source, self.source.definitions());
        for vertex in definitions.iter().map(|definitions| key(&definitions[0].pattern)) {
            let label = if source.inputs.contains(&vertex) {
                format!("input {} {}", vertex.0, self.priority_rank(&RBig::ZERO))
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
        self.enter(&vertex.pattern, &vertex.body);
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

    fn priority_rank(&self, priority: &RBig) -> usize {
        self.priorities.as_ref().map_or(0, |all| all.partition_point(|other| other < priority))
    }

    fn edge(&mut self, edge: &Edge, place: usize) {
        self.enter(&edge.from, &edge.body);
        let priority = match self
            .source
            .number(&edge.priority)
            .filter(|_| self.priorities.is_some() && edge.kind == EdgeKind::Schedule)
        {
            Some(priority) => self.graph.add_node(format!("rank {}", self.priority_rank(&priority))),
            None => self.expression(&edge.priority),
        };
        let ends =
            [self.occurrence(&edge.from, Encoding::data), self.occurrence(&edge.to, Encoding::expression)];
        let mut delay = self.scope.polynomial(&edge.delay);
        delay.is_float &= !self.hides_type_of_time && !self.source.is_now(&edge.delay);
        let is_given = |var: &&Term| edge.from.mentions(var) || edge.body.mentions(var);
        let condition = if edge.condition.variables().iter().all(is_given) {
            self.condition(&edge.condition, false)
        } else {
            self.binding_condition(&edge.condition)
        };
        let parts = [condition, self.sum(delay), priority, self.goal(&edge.body)];
        self.node(format!("{:?} {place}", edge.kind), ends.into_iter().chain(parts), true);
    }

    fn measure(&mut self, clause: &Clause) {
        self.locals.clear();
        let parts = [
            self.data(&clause.head.args()[0]),
            self.observed(&clause.head.args()[1]),
            self.goal(&clause.body),
        ];
        self.node(format!("measure {}", clause.dialect.exact_division), parts, true);
    }

    /// A part of a measure, in which names may stand for variables, events and functions.
    fn observed(&mut self, term: &Term) -> NodeIndex {
        let (name, arguments) = match term.parts() {
            Some(("value", [variable])) => return descend(|| self.observed(variable)),
            Some(parts) => parts,
            None => return self.data(term),
        };
        let is_event =
            |vertex: &Key| vertex.0 == name && (arguments.is_empty() || arguments.len() == vertex.1 + 1);
        let mut meanings: Vec<NodeIndex> =
            self.vertices.iter().filter(|own| is_event(own.0)).map(|own| *own.1).collect();
        meanings.extend(self.variables.get(&key(term)));
        let label = if meanings.is_empty() { name } else { "" };
        if self.source.model.vocabulary.is_call(term, true) || self.source.defines(term) {
            meanings.push(self.functions());
        }
        let mut parts = vec![self.node(format!("name {label}"), meanings, false)];
        parts.extend(arguments.iter().map(|argument| descend(|| self.observed(argument))));
        self.node("observed", parts, true)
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
        let parts = if goal.is_true() { Vec::new() } else { vec![self.data(goal), self.functions()] };
        self.node("goal", parts, true)
    }

    fn expression(&mut self, term: &Term) -> NodeIndex {
        self.sum(self.scope.polynomial(term))
    }

    fn sum(&mut self, polynomial: Polynomial) -> NodeIndex {
        let mut terms = Vec::new();
        for (factors, coefficient) in &polynomial.terms {
            let factors: Vec<_> = factors.iter().map(|factor| descend(|| self.factor(&factor.0))).collect();
            terms.push(self.node(format!("times {coefficient}"), factors, false));
        }
        for factor in polynomial
            .partial
            .iter()
            .filter(|own| !polynomial.terms.keys().flatten().any(|kept| kept == *own))
        {
            let cancelled = descend(|| self.factor(&factor.0));
            terms.push(self.node("cancelled", [cancelled], true));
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
                ("draw".to_owned(), Some(self.stream(stream)), std::slice::from_ref(distribution))
            }
            Some((_, indexes)) if self.variables.contains_key(&key(term)) => {
                ("read".to_owned(), Some(self.variables[&key(term)]), indexes)
            }
            Some((name, arguments))
                if self.source.model.vocabulary.is_call(term, true) || self.source.defines(term) =>
            {
                (format!("call {name}"), Some(self.functions()), arguments)
            }
            Some((name @ ("/" | "**" | "^"), arguments)) => {
                (format!("apply {name} {}", self.source.dialect.exact_division), None, arguments)
            }
            Some((name, arguments)) => (format!("apply {name}"), None, arguments),
        };
        let arguments: Vec<_> = arguments.iter().map(|argument| self.expression(argument)).collect();
        let commutes = match term.indicator() {
            Some(("+" | "*" | "==" | "\\==", 2)) => term.chain().is_none() && first.is_none(),
            // Of `1` and `1.0`, the order decides which is the least.
            Some(("min" | "max", 2)) => self.scope.kind(term) <= Kind::Exact && first.is_none(),
            _ => false,
        };
        self.node(label, first.into_iter().chain(arguments), !commutes)
    }

    fn stream(&mut self, stream: &Term) -> NodeIndex {
        // Which draws a stream with variables meets depends on their values, so its name has to count.
        if self.open_streams.contains(&key(stream)) || self.open_streams.contains(&key(&Term::var("_"))) {
            return self.data(stream);
        }
        *self.streams.entry(stream.clone()).or_insert_with(|| self.graph.add_node("stream".to_owned()))
    }

    /// A condition that binds no variables, with its negations moved inwards.
    fn condition(&mut self, condition: &Term, is_negated: bool) -> NodeIndex {
        let (words, is_all): (&[&str], _) = match condition.parts() {
            Some(("not" | "\\+", [inner])) => return descend(|| self.condition(inner, !is_negated)),
            Some(("&" | ",", [_, _])) => (&["&", ","], !is_negated),
            Some(("or" | ";", [_, _])) => (&["or", ";"], is_negated),
            _ if is_negated => return self.relation(&negated(condition, &self.scope)),
            _ => return self.relation(condition),
        };
        let parts: Vec<_> = condition
            .operands(words)
            .into_iter()
            .map(|part| descend(|| self.condition(part, is_negated)))
            .collect();
        // Where one part may keep another from raising an error, their order counts.
        self.node(if is_all { "all" } else { "any" }, parts, !self.scope.is_total(condition))
    }

    /// A condition in which a goal may bind a variable for another, as it is written.
    fn binding_condition(&mut self, condition: &Term) -> NodeIndex {
        let label = match condition.indicator() {
            Some(("not" | "\\+", 1)) => "unless",
            Some(("&" | ",", 2)) => "and then",
            Some(("or" | ";", 2)) => "or else",
            _ => return self.relation(condition),
        };
        let parts: Vec<_> =
            condition.args().iter().map(|part| descend(|| self.binding_condition(part))).collect();
        self.node(label, parts, true)
    }

    fn relation(&mut self, relation: &Term) -> NodeIndex {
        if let Some(("not", [inner])) = relation.parts() {
            let inner = self.relation(inner);
            return self.node("not", [inner], true);
        }
        let Some((name, [a, b])) = relation.parts().filter(|parts| is_comparison(parts.0)) else {
            return self.factor(relation);
        };
        let (high, low) = if matches!(name, "<" | "=<") { (b, a) } else { (a, b) };
        // Numbers are compared by exact value, so the type of a constant side is no matter.
        let is_exact = [high, low]
            .map(|side| self.scope.kind(side) <= Kind::Exact || self.source.number(side).is_some());
        let [high, low] =
            [high, low].map(|side| Polynomial { is_float: false, ..self.scope.polynomial(side) });
        if is_exact.contains(&false) {
            let sides = [self.sum(high), self.sum(low)];
            return self.node(
                format!("compare {}", name.replace("=<", ">=").replace('<', ">")),
                sides,
                !matches!(name, "=:=" | "=\\="),
            );
        }
        let excess = high.plus(&low.negated());
        let is_whole = excess.terms.iter().all(|(factors, coefficient)| {
            coefficient.is_int() && factors.iter().all(|factor| self.scope.kind(&factor.0) == Kind::Whole)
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
