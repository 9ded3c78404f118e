//! What the parts of the analysis share.

use std::rc::Rc;

use dmod_logic::{Clause, Dialect, Library};
use dmod_syntax::{Name, Span, Term};
use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;

use super::graph::{Graph, NUMBER, Node, Origin, SHAPE, SiteId, Value};
use crate::core_clauses::Core;

static MODELS: Library = Library::new(include_str!("models.pl"));

const MAX_WORK: usize = 50_000_000;
/// A predicate with more facts than this is data, whose terms are not followed one by one.
const MAX_FACTS: usize = 64;

pub(super) type Key = (Name, usize);

/// Why no state can stand for a history.
#[derive(Clone, Debug)]
pub struct Obstacle {
    pub span: Span,
    /// The end of a sentence about the clause.
    pub what: &'static str,
}

/// What a search of the past can tell of the events that it finds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Order {
    /// Only which there are.
    Set,
    /// Which came first, too.
    Firsts,
    /// How many there are of each, too.
    Sequence,
}

/// Where some goals stand.
#[derive(Clone, Copy)]
pub(super) struct Context {
    /// It is in demand if their success can change a history.
    pub control: Node,
    pub order: Order,
    pub span: Span,
    pub dialect: Dialect,
    /// The call of a stand-in that they belong to. Each has nodes of its own, so that two uses of `append/3` do not mix.
    pub caller: Option<usize>,
    /// Whether the turns that they compare are known to be of one station.
    pub is_one_station: bool,
}

#[derive(Clone)]
pub(super) struct Scope {
    /// The variables that have been met. Any other is unbound.
    pub variables: HashMap<Name, Node>,
    pub context: Context,
}

pub(super) struct Definition {
    pub clauses: Rc<[Clause]>,
    pub is_stand_in: bool,
}

/// A predicate as it is called in one way.
#[derive(Clone)]
pub(super) struct Instance {
    pub arguments: Vec<Node>,
    pub control: Node,
}

/// The parameters whose names have one functor.
#[derive(Clone, Copy)]
pub(super) struct Family {
    pub names: Node,
    pub value: Node,
    pub initial: Node,
    pub control: Node,
}

pub(super) struct Analysis {
    pub graph: Graph<Analysis>,
    pub core: Rc<Core>,
    pub definitions: HashMap<Key, Definition>,
    /// The predicates that the program defines, however it does.
    pub own: HashSet<Key>,
    pub ignores_keys: bool,
    /// The control of goals whose success always matters.
    pub always: Node,

    pub events: Node,
    pub event_sites: IndexMap<Key, SiteId>,
    /// The kinds of event that may occur after the first.
    pub caused: HashSet<Key>,
    /// The events that rules look for in the whole history.
    pub past: IndexMap<Key, SiteId>,
    pub past_order: Order,
    pub families: IndexMap<Key, Family>,
    /// What is read from, and given to, a parameter whose name could be any.
    pub any_read: Node,
    pub any_written: Node,
    pub enumerates_parameters: bool,
    /// The parameters whose initial values are times.
    pub dated: Vec<Term>,

    pub atoms: HashMap<Name, SiteId>,
    pub instances: HashMap<(Key, Vec<bool>, Order, Option<usize>), Instance>,
    pub evaluations: HashMap<(Node, Node), Node>,
    pub bound: HashSet<(Node, Node)>,
    pub compared: HashSet<(Node, Node, bool)>,
    made_exact: HashSet<Node>,

    /// Each with the first clause that was found to need it.
    pub exact: HashMap<Origin, Span>,
    pub obstacle: Option<Obstacle>,
}

pub(super) fn key_of(term: &Term) -> Option<Key> {
    term.indicator().map(|(name, arity)| (name.into(), arity))
}

fn grouped(clauses: &[Clause]) -> HashMap<Key, Vec<Clause>> {
    let mut predicates: HashMap<Key, Vec<Clause>> = HashMap::new();
    for (key, clause) in clauses.iter().filter_map(|clause| Some((key_of(&clause.head)?, clause))) {
        predicates.entry(key).or_default().push(clause.clone());
    }
    predicates
}

/// A source asks whether its count is 0, which it is only at the start.
fn ignore_first_arrival(clause: &mut Clause) {
    if let Some(count) = clause.head.args().get(2) {
        clause.body =
            clause.body.replace(&Term::app("=:=", [count.clone(), Term::count(0)]), &Term::atom("true"));
    }
}

impl Scope {
    pub fn new(context: Context) -> Scope {
        Scope { variables: HashMap::new(), context }
    }

    pub fn node(&self, term: &Term) -> Option<Node> {
        self.variables.get(term.as_var()?).copied()
    }

    pub fn is_fresh(&self, term: &Term) -> bool {
        term.is_var() && self.node(term).is_none()
    }

    pub fn bind(&mut self, variable: &Term, node: Node) {
        if let Some(name) = variable.as_var() {
            self.variables.insert(name.clone(), node);
        }
    }
}

impl Analysis {
    pub fn new(core: &Core, ignores_keys: bool) -> Analysis {
        let written = grouped(&core.clauses);
        let mut own: HashSet<Key> = written.keys().cloned().collect();
        own.extend(core.dynamic.iter().map(|(name, arity, _)| (name.clone(), *arity)));
        let mut definitions = HashMap::new();
        for (key, mut clauses) in written {
            if core.has_distinct_events && key.0 == "entity_arrival" {
                clauses.iter_mut().for_each(ignore_first_arrival);
            }
            let is_data = clauses.len() > MAX_FACTS
                && clauses.iter().all(|clause| clause.body.is_true() && clause.head.is_ground());
            if !is_data && !core.is_dynamic(&key.0, key.1) {
                definitions.insert(key, Definition { clauses: clauses.into(), is_stand_in: false });
            }
        }
        for (key, clauses) in grouped(MODELS.clauses()) {
            let is_translators =
                core.has_distinct_events && ["entity_", "devs_"].iter().any(|own| key.0.starts_with(own));
            if is_translators || !own.contains(&key) {
                definitions.insert(key, Definition { clauses: clauses.into(), is_stand_in: true });
            }
        }
        let mut graph = Graph::new();
        let [always, events, any_read, any_written] = [(); 4].map(|()| graph.node());
        graph.demand(always, SHAPE);
        graph.demand(events, SHAPE);
        graph.flow(any_written, any_read);
        Analysis {
            graph,
            core: Rc::new(core.clone()),
            definitions,
            own,
            ignores_keys,
            always,
            events,
            event_sites: IndexMap::new(),
            caused: HashSet::new(),
            past: IndexMap::new(),
            past_order: Order::Set,
            families: IndexMap::new(),
            any_read,
            any_written,
            enumerates_parameters: false,
            dated: Vec::new(),
            atoms: HashMap::new(),
            instances: HashMap::new(),
            evaluations: HashMap::new(),
            bound: HashSet::new(),
            compared: HashSet::new(),
            made_exact: HashSet::new(),
            exact: HashMap::new(),
            obstacle: None,
        }
    }

    pub fn context(&self, control: Node, span: Span, dialect: Dialect) -> Context {
        Context { control, order: Order::Set, span, dialect, caller: None, is_one_station: false }
    }

    pub fn propagate_values(&mut self) {
        while self.obstacle.is_none()
            && let Some((watcher, value)) = self.graph.next_call()
        {
            watcher(self, value);
            if self.graph.work > MAX_WORK {
                self.give_up(Span::NONE, "is too large to be analysed");
            }
        }
    }

    pub fn propagate_demands(&mut self) {
        while self.obstacle.is_none()
            && let Some(consequences) = self.graph.next_consequences()
        {
            for consequence in consequences {
                consequence(self);
            }
        }
    }

    pub fn give_up(&mut self, span: Span, what: &'static str) {
        self.obstacle.get_or_insert(Obstacle { span, what });
    }

    /// Gives up if the value is a history, for this is none of the uses of one that are understood.
    pub fn refuse_history(&mut self, value: Value, span: Span) {
        if matches!(value, Value::History | Value::News) {
            self.give_up(span, "goes through the history as a list");
        }
    }

    pub fn make_exact(&mut self, origin: Origin, span: Span) {
        // The translator's own arithmetic on tokens depends only on their order.
        if origin != Origin::Token {
            self.exact.entry(origin).or_insert(span);
        }
    }

    /// Demands all of a term, with every number as it is.
    pub fn demand_exactly(&mut self, node: Node, span: Span) {
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            if self.made_exact.insert(node) {
                self.demand_root_exactly(node, span);
                pending.extend(self.graph.sites_of(node).flat_map(|site| &*site.fields));
            }
        }
    }

    pub fn demand_root_exactly(&mut self, node: Node, span: Span) {
        self.graph.demand(node, NUMBER);
        for origin in self.graph.values(node).iter().filter_map(|value| value.origin()).collect::<Vec<_>>() {
            self.make_exact(origin, span);
        }
    }

    /// Has something done if the success of the goals at hand matters.
    pub fn if_it_matters(&mut self, context: Context, consequence: impl FnOnce(&mut Analysis) + 'static) {
        self.graph.when(context.control, SHAPE, consequence);
    }

    /// Notes that the goals at hand look at the root of a term.
    pub fn inspect(&mut self, node: Node, context: Context) {
        self.graph.flow_demand(context.control, node);
    }
}
