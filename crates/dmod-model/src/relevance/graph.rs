//! Nodes, the values that flow forwards along their edges, and the demands that flow back.

use std::rc::Rc;

use dmod_syntax::Name;
use hashbrown::HashSet;

pub(super) type Node = usize;
pub(super) type SiteId = usize;

/// Where a number comes from whose size may not matter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    Clock,
    /// `serial/4`, with this count.
    Serial(i64),
    Turn,
    /// The number of a token in a queue of an activity diagram.
    Token,
    Entity,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Number {
    /// One that can be added to a time without rounding.
    Plain,
    Inexact,
    Infinite,
    From(Origin),
    /// A time plus an inexact number. How that rounds depends on the time.
    Rounded,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Number(Number),
    /// An atom, or a term that this site builds.
    Site(SiteId),
    /// The name of an entity.
    Entity,
    /// Any term at all. Whatever it was made from is exact.
    Any,
    /// The variable of this node, which may not have been bound yet.
    Unbound(Node),
    /// The history up to now, or up to the event before.
    History,
    /// The events that a waiting entity has yet to hear of.
    News,
}

/// A place in the program that builds a term.
pub(super) struct Site {
    pub name: Name,
    pub fields: Rc<[Node]>,
}

/// What matters of the root of a term.
pub(super) type Demand = u8;
/// Its name and arity, or that it is a number. For a node that stands for some goals, whether they succeed.
pub(super) const SHAPE: Demand = 1;
/// Which number or entity it is, as far as its origin lets that matter.
pub(super) const NUMBER: Demand = 2;

type Watcher<A> = Rc<dyn Fn(&mut A, Value)>;
type Consequence<A> = Box<dyn FnOnce(&mut A)>;

struct Vertex<A> {
    values: Vec<Value>,
    successors: Vec<Node>,
    predecessors: Vec<Node>,
    watchers: Vec<Watcher<A>>,
    demand: Demand,
    consequences: Vec<(Demand, Consequence<A>)>,
}

/// `A` is what the watchers and the consequences work on.
pub(super) struct Graph<A> {
    vertices: Vec<Vertex<A>>,
    pub sites: Vec<Site>,
    members: HashSet<(Node, Value)>,
    edges: HashSet<(Node, Node)>,
    calls: Vec<(Watcher<A>, Value)>,
    demands: Vec<(Node, Demand)>,
    /// How many steps all this has taken.
    pub work: usize,
}

impl Number {
    pub fn origin(self) -> Option<Origin> {
        match self {
            Number::From(origin) => Some(origin),
            Number::Rounded => Some(Origin::Clock),
            _ => None,
        }
    }
}

impl Value {
    pub const TIME: Value = Value::Number(Number::From(Origin::Clock));

    pub fn origin(self) -> Option<Origin> {
        match self {
            Value::Number(number) => number.origin(),
            Value::Entity => Some(Origin::Entity),
            _ => None,
        }
    }
}

impl Site {
    pub fn is(&self, name: &str, arity: usize) -> bool {
        self.name == name && self.fields.len() == arity
    }
}

impl<A> Graph<A> {
    pub fn new() -> Graph<A> {
        Graph {
            vertices: Vec::new(),
            sites: Vec::new(),
            members: HashSet::new(),
            edges: HashSet::new(),
            calls: Vec::new(),
            demands: Vec::new(),
            work: 0,
        }
    }

    pub fn node(&mut self) -> Node {
        self.vertices.push(Vertex {
            values: Vec::new(),
            successors: Vec::new(),
            predecessors: Vec::new(),
            watchers: Vec::new(),
            demand: 0,
            consequences: Vec::new(),
        });
        self.vertices.len() - 1
    }

    pub fn node_with(&mut self, value: Value) -> Node {
        let node = self.node();
        self.add(node, value);
        node
    }

    /// A node with the values of another, and demands of its own.
    pub fn copy(&mut self, source: Node) -> Node {
        let node = self.node();
        self.flow(source, node);
        node
    }

    pub fn site(&mut self, name: &str, fields: impl IntoIterator<Item = Node>) -> SiteId {
        self.sites.push(Site { name: name.into(), fields: fields.into_iter().collect() });
        self.sites.len() - 1
    }

    pub fn values(&self, node: Node) -> &[Value] {
        &self.vertices[node].values
    }

    pub fn has(&self, node: Node, value: Value) -> bool {
        self.members.contains(&(node, value))
    }

    pub fn numbers(&self, node: Node) -> impl Iterator<Item = Number> {
        self.values(node)
            .iter()
            .filter_map(|value| if let Value::Number(own) = value { Some(*own) } else { None })
    }

    pub fn sites_of(&self, node: Node) -> impl Iterator<Item = &Site> {
        let site =
            |value: &Value| if let Value::Site(site) = value { Some(&self.sites[*site]) } else { None };
        self.values(node).iter().filter_map(site)
    }

    /// Some nodes, and those of all their subterms.
    pub fn within(&self, roots: &[Node]) -> Vec<Node> {
        let mut found = roots.to_vec();
        let mut seen: HashSet<Node> = roots.iter().copied().collect();
        let mut next = 0;
        while let Some(&node) = found.get(next) {
            found.extend(
                self.sites_of(node).flat_map(|site| &*site.fields).filter(|&&field| seen.insert(field)),
            );
            next += 1;
        }
        found
    }

    pub fn add(&mut self, node: Node, value: Value) {
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            self.work += 1;
            if self.members.insert((node, value)) {
                let vertex = &mut self.vertices[node];
                vertex.values.push(value);
                pending.extend(&vertex.successors);
                self.calls.extend(vertex.watchers.iter().map(|watcher| (watcher.clone(), value)));
            }
        }
    }

    pub fn flow(&mut self, from: Node, to: Node) {
        if from != to && self.edges.insert((from, to)) {
            self.vertices[from].successors.push(to);
            self.vertices[to].predecessors.push(from);
            for value in self.values(from).to_vec() {
                self.add(to, value);
            }
        }
    }

    /// Has something done for each value that a node has, or comes to have.
    pub fn each(&mut self, node: Node, watcher: impl Fn(&mut A, Value) + 'static) {
        let watcher: Watcher<A> = Rc::new(watcher);
        self.calls.extend(self.vertices[node].values.iter().map(|&value| (watcher.clone(), value)));
        self.vertices[node].watchers.push(watcher);
    }

    pub fn next_call(&mut self) -> Option<(Watcher<A>, Value)> {
        self.work += 1;
        self.calls.pop()
    }

    /// Has something done if one of these demands is made of a node. By then all the values are known.
    pub fn when(&mut self, node: Node, demand: Demand, consequence: impl FnOnce(&mut A) + 'static) {
        self.vertices[node].consequences.push((demand, Box::new(consequence)));
    }

    /// Lets the demands of one node pass to another, with no values going the other way.
    pub fn flow_demand(&mut self, from: Node, to: Node) {
        self.vertices[from].predecessors.push(to);
    }

    pub fn demand(&mut self, node: Node, demand: Demand) {
        self.demands.push((node, demand | SHAPE));
    }

    pub fn demand_of(&self, node: Node) -> Demand {
        self.vertices[node].demand
    }

    /// Passes demands back, until one has consequences.
    pub fn next_consequences(&mut self) -> Option<Vec<Consequence<A>>> {
        while let Some((node, demand)) = self.demands.pop() {
            let vertex = &mut self.vertices[node];
            if vertex.demand | demand == vertex.demand {
                continue;
            }
            vertex.demand |= demand;
            self.demands.extend(vertex.predecessors.iter().map(|&source| (source, demand)));
            let due: Vec<_> = vertex.consequences.extract_if(.., |own| own.0 & demand != 0).collect();
            if !due.is_empty() {
                return Some(due.into_iter().map(|own| own.1).collect());
            }
        }
        None
    }
}
