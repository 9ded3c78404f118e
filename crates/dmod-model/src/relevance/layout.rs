//! The result of the analysis: an automaton that goes down a term, and says at each position how much of it counts.

use dmod_syntax::{Name, Span, Term};
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};

use super::analysis::{Analysis, Key, Obstacle, Order};
use super::graph::{NUMBER, Node, Number, Origin, Value};
use super::rules::Item;

const MAX_POSITIONS: usize = 200_000;

pub type PositionId = usize;

/// What counts of a number, or of an entity's number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Numbers {
    Nothing,
    Exact,
    /// How far it is from now.
    Time,
    /// Of a serial number with this count: its index, and the order of its position among the others.
    Serial(i64),
    /// Its order among the turns, the tokens, or the entities of its process.
    Order,
    Remainder(i64),
}

pub struct Position {
    pub numbers: Numbers,
    /// Nothing if no entity stands here.
    pub entities: Option<Numbers>,
    /// The positions of the arguments, for each name and arity that can stand here.
    pub arguments: Vec<(Name, Vec<PositionId>)>,
}

/// The positions of the names and the values of some parameters.
#[derive(Clone, Copy)]
pub struct Family {
    pub name: PositionId,
    pub value: PositionId,
}

pub struct Layout {
    pub positions: Vec<Position>,
    pub events: PositionId,
    /// For each rule, the closure and the guards of its items.
    pub items: Vec<[PositionId; 2]>,
    /// Any other family counts in full.
    pub families: HashMap<(Name, usize), Family>,
    /// What the queues say of themselves.
    pub facts: PositionId,
    /// The kinds of event that count however long ago they were.
    pub past: PositionId,
    pub past_order: Order,
    /// The parameters that count even at their initial values, which are times.
    pub dated: Vec<Term>,
    /// If the clock counts, the clause that reads it. That is no place if it is the question or a time limit.
    pub clock: Option<Span>,
    /// Whether the length of the history counts.
    pub counts_events: bool,
    /// Whether it counts that a parameter has been changed, even back to its initial value.
    pub counts_changes: bool,
    /// Whether the events of the present instant count, as they cannot occur again.
    pub counts_instant: bool,
}

impl Layout {
    /// The position at which nothing counts.
    pub const BLANK: PositionId = 0;
    /// The position at which everything does.
    pub const EXACT: PositionId = 1;
}

/// A position whose origins may yet turn out to be exact.
#[derive(Default)]
struct Draft {
    numbers: Option<Option<Origin>>,
    entities: Option<bool>,
    arguments: Vec<(Name, Vec<PositionId>)>,
}

/// The subset construction: each position stands for the nodes whose terms may be found there.
struct Subsets<'a> {
    analysis: &'a mut Analysis,
    sets: IndexSet<Vec<Node>>,
}

impl Subsets<'_> {
    fn position(&mut self, mut nodes: Vec<Node>, span: Span) -> PositionId {
        nodes.sort_unstable();
        nodes.dedup();
        if let Some(known) = self.sets.get_index_of(&nodes) {
            return known;
        }
        let graph = &self.analysis.graph;
        let has = |value| nodes.iter().any(|&node| graph.has(node, value) && graph.demand_of(node) != 0);
        let has_pair = nodes.iter().any(|&node| graph.sites_of(node).any(|site| site.is(":", 2)));
        if nodes.iter().all(|&node| graph.demand_of(node) == 0) {
            Layout::BLANK
        } else if has(Value::Any) || (has(Value::Entity) && has_pair) {
            for node in graph.within(&nodes) {
                if self.analysis.graph.demand_of(node) & NUMBER != 0 {
                    self.analysis.demand_root_exactly(node, span);
                }
            }
            Layout::EXACT
        } else {
            self.sets.insert_full(nodes).0
        }
    }

    /// The position of a term that a state holds, which must have no history in it.
    fn root(&mut self, node: Node, span: Span) -> PositionId {
        let graph = &self.analysis.graph;
        if graph
            .within(&[node])
            .into_iter()
            .any(|own| graph.has(own, Value::History) || graph.has(own, Value::News))
        {
            self.analysis.give_up(span, "keeps a history for later");
        }
        self.position(vec![node], span)
    }

    fn draft(&mut self, nodes: &[Node]) -> Draft {
        let graph = &self.analysis.graph;
        let counted = || nodes.iter().copied().filter(|&node| graph.demand_of(node) & NUMBER != 0);
        let finite = counted().flat_map(|node| graph.numbers(node)).filter(|&own| own != Number::Infinite);
        let origins: IndexSet<Option<Origin>> = finite.map(Number::origin).collect();
        let mut draft = Draft::default();
        if nodes.iter().any(|&node| graph.has(node, Value::Entity)) {
            draft.entities = Some(counted().any(|node| graph.has(node, Value::Entity)));
        }
        let mut fields: IndexMap<Key, Vec<Vec<Node>>> = IndexMap::new();
        for site in nodes.iter().flat_map(|&node| graph.sites_of(node)).filter(|site| !site.fields.is_empty())
        {
            let arity = site.fields.len();
            let known = fields.entry((site.name.clone(), arity)).or_insert_with(|| vec![Vec::new(); arity]);
            for (all, &field) in known.iter_mut().zip(&*site.fields) {
                all.push(field);
            }
        }
        if counted().next().is_some() {
            let is_token = origins.contains(&Some(Origin::Token)) && origins.iter().flatten().count() == 1;
            let only = origins.first().copied().filter(|_| origins.len() == 1).flatten();
            draft.numbers = Some(if is_token { Some(Origin::Token) } else { only });
        }
        for &origin in origins.iter().flatten().filter(|_| draft.numbers == Some(None)) {
            self.analysis.make_exact(origin, Span::NONE);
        }
        for ((name, _), all) in fields {
            draft
                .arguments
                .push((name, all.into_iter().map(|nodes| self.position(nodes, Span::NONE)).collect()));
        }
        draft
    }
}

impl Analysis {
    pub(super) fn into_layout(mut self, items: &[Item]) -> Result<Layout, Obstacle> {
        let past = self.graph.node();
        for site in self.past.values().copied().collect::<Vec<_>>() {
            self.graph.add(past, Value::Site(site));
        }
        if self.graph.has(self.events, Value::Any) && !self.past.is_empty() {
            self.give_up(Span::NONE, "looks for events in the past, and causes some that could be any");
        }
        self.graph.demand(past, NUMBER);
        self.propagate_demands();
        let (events, families) = (self.events, self.families.clone());
        // The first two sets stand for the blank position and the exact one.
        let sets = [vec![Node::MAX], vec![Node::MAX; 2]].into_iter().collect();
        let mut subsets = Subsets { analysis: &mut self, sets };
        let [events, past] = [events, past].map(|node| subsets.root(node, Span::NONE));
        let items = items
            .iter()
            .map(|item| [item.closure, item.guards].map(|node| subsets.root(node, item.span)))
            .collect();
        let mut families: HashMap<Key, Family> = families
            .into_iter()
            .map(|(key, own)| {
                let [name, value] = [own.names, own.value].map(|node| subsets.root(node, Span::NONE));
                (key, Family { name, value })
            })
            .collect();
        let mut drafts = vec![Draft::default(), Draft::default()];
        while let Some(nodes) =
            subsets.sets.get_index(drafts.len()).cloned().filter(|_| drafts.len() < MAX_POSITIONS)
        {
            drafts.push(subsets.draft(&nodes));
        }
        if drafts.len() == MAX_POSITIONS {
            self.give_up(Span::NONE, "is too large to be analysed");
        }
        if let Some(obstacle) = self.obstacle {
            return Err(obstacle);
        }
        let mut positions: Vec<Position> = drafts.into_iter().map(|draft| self.finished(draft)).collect();
        positions[Layout::EXACT].numbers = Numbers::Exact;
        // The answers of the queues are read only by the event that has asked for them.
        families.insert(("aux_queues".into(), 1), Family { name: Layout::BLANK, value: Layout::BLANK });
        if let Some(period) = self.period_of_steps() {
            families.insert(("aux_steps".into(), 0), Family { name: Layout::EXACT, value: positions.len() });
            positions.push(Position {
                numbers: Numbers::Remainder(period),
                entities: None,
                arguments: Vec::new(),
            });
        }
        Ok(Layout {
            positions,
            events,
            items,
            facts: families.remove(&("$facts".into(), 0)).map_or(Layout::EXACT, |own| own.value),
            families,
            past,
            past_order: self.past_order,
            clock: self.exact.get(&Origin::Clock).copied(),
            counts_events: self.exact.keys().any(|origin| matches!(origin, Origin::Serial(_))),
            counts_changes: self.enumerates_parameters,
            counts_instant: !self.core.has_distinct_events,
            dated: self.dated,
        })
    }

    fn finished(&self, Draft { numbers, entities, arguments }: Draft) -> Position {
        let reading = |origin: Option<Origin>| match origin.filter(|own| !self.exact.contains_key(own)) {
            None => Numbers::Exact,
            Some(Origin::Clock) => Numbers::Time,
            Some(Origin::Serial(count)) => Numbers::Serial(count),
            Some(Origin::Turn | Origin::Token | Origin::Entity) => Numbers::Order,
        };
        let entities =
            entities.map(|counts| if counts { reading(Some(Origin::Entity)) } else { Numbers::Nothing });
        Position { numbers: numbers.map_or(Numbers::Nothing, reading), entities, arguments }
    }

    /// For a machine whose draws do not depend on its count of steps: after how many steps all its seeds repeat.
    fn period_of_steps(&self) -> Option<i64> {
        let clauses = self.core.clauses.iter().filter(|clause| clause.defines("machine_row", 3));
        let mut rows = clauses.map(|clause| &clause.head.args()[2]).peekable();
        rows.peek().filter(|_| self.core.serial_numbers)?;
        rows.try_fold(1, |period: i64, row| match row.parts() {
            Some(("seeds", [targets])) => {
                let count = targets.as_list()?.len() as i64;
                (1..=count)
                    .filter_map(|times| period.checked_mul(times))
                    .find(|multiple| multiple % count == 0)
            }
            _ => (self.ignores_keys || row.as_list().is_none_or(|targets| targets.len() == 1))
                .then_some(period),
        })
    }
}
