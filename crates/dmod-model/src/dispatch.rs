//! Sorts the rules by the kind of event that sets them off.
//!
//! An event's kind is its functor. Where the rules for one functor differ in the name that they ask for at some place,
//! as those of a process do, each such name makes a kind of its own.

use dmod_logic::{Atom, Atoms, Cell, Functor, Heap};
use dmod_syntax::Term;
use hashbrown::{HashMap, HashSet};

use crate::guard::Falsifier;

/// A functor is not split into kinds that list more procedures than this between them.
const MAX_LISTED: usize = 100_000;

/// Procedures that are solved together, in this order.
#[derive(Clone, Default)]
pub struct Procedures {
    /// Equal lists share a number, which is below [`Dispatch::lists`].
    pub number: usize,
    all: Vec<usize>,
}

impl std::ops::Deref for Procedures {
    type Target = [usize];

    #[inline(always)]
    fn deref(&self) -> &[usize] {
        &self.all
    }
}

/// What one kind of event can set off.
#[derive(Clone, Default)]
pub struct Handlers {
    pub changes: Procedures,
    pub rules: Procedures,
    pub monitors: Procedures,
    pub falsifiers: Vec<Falsifier>,
    /// Whether any of the changes is an operation on the queues, and whether all are.
    pub operates: bool,
    pub only_operates: bool,
    /// Whether it only predicts: it changes and falsifies nothing, and no measure looks at it.
    pub is_quiet: bool,
}

/// An argument of an event, or an argument of that.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place(usize, Option<usize>);

struct Split {
    place: Place,
    /// In order of name.
    kinds: Vec<(usize, usize)>,
}

struct Route {
    functor: Functor,
    kind: usize,
    split: Option<Box<Split>>,
}

/// The handlers by kind of event. The first kind is for events that no pattern names.
pub struct Dispatch {
    handlers: Vec<Handlers>,
    /// By the index of a name.
    routes: Vec<Route>,
    /// Those of functors whose name has another arity too.
    namesakes: Vec<Route>,
    lists: usize,
}

impl std::ops::Index<usize> for Dispatch {
    type Output = Handlers;

    #[inline(always)]
    fn index(&self, kind: usize) -> &Handlers {
        &self.handlers[kind]
    }
}

impl Handlers {
    fn procedures(&self) -> impl Iterator<Item = usize> {
        self.changes.iter().chain(&*self.rules).chain(&*self.monitors).copied()
    }

    fn only(&self, is_wanted: impl Fn(&usize) -> bool) -> Handlers {
        let [changes, rules, monitors] = [&self.changes, &self.rules, &self.monitors]
            .map(|list| Procedures { number: 0, all: list.iter().copied().filter(&is_wanted).collect() });
        Handlers { changes, rules, monitors, ..self.clone() }
    }
}

impl Place {
    /// The name that a pattern asks for here.
    fn name_in(self, pattern: &Term) -> Option<&str> {
        let is_plain = |term: &&Term| !matches!(term.indicator(), Some(("*" | ".", 2)));
        let mut term = pattern.args().get(self.0).filter(is_plain)?;
        if let Some(inner) = self.1 {
            term = term.args().get(inner).filter(is_plain)?;
        }
        Some(term.parts()?.0)
    }

    fn all_in(pattern: &Term) -> impl Iterator<Item = Place> {
        pattern.args().iter().enumerate().flat_map(|(outer, argument)| {
            std::iter::once(None)
                .chain((0..argument.args().len()).map(Some))
                .map(move |inner| Place(outer, inner))
        })
    }
}

impl Split {
    #[inline(always)]
    fn kind_of(&self, arguments: &[Cell], heap: &Heap) -> Option<usize> {
        let mut term = *arguments.get(self.place.0)?;
        if let Some(inner) = self.place.1 {
            heap.functor_of_structure(term).filter(|functor| inner < functor.arity())?;
            term = heap.argument(term, inner);
        }
        match heap.functor_of_structure(term) {
            Some(functor) => self.kind_for(functor.name()),
            None => self.kind_for(term.as_atom()?),
        }
    }

    #[inline(always)]
    fn kind_for(&self, name: Atom) -> Option<usize> {
        let name = name.index();
        let mut kinds = &self.kinds[..];
        if kinds.len() > 8 {
            kinds = &kinds[kinds.partition_point(|known| known.0 < name)..];
            kinds = kinds.get(..1)?;
        }
        kinds.iter().find(|known| known.0 == name).map(|known| known.1)
    }
}

impl Dispatch {
    /// Takes the event pattern of each rule, then of each change, and then of each monitor. Procedures have that order.
    /// Events with the functor `measured` feed measures that have no monitor.
    pub(crate) fn new(
        atoms: &mut Atoms,
        [rules, changes, monitors]: [Vec<&Term>; 3],
        falsifiers: Vec<Falsifier>,
        measured: Option<Functor>,
        is_operation: impl Fn(usize) -> bool,
    ) -> Dispatch {
        let mut dispatch = Dispatch {
            handlers: vec![Handlers::default()],
            routes: Vec::new(),
            namesakes: Vec::new(),
            lists: 0,
        };
        let patterns = [&rules[..], &changes, &monitors].concat();
        for (procedure, pattern) in patterns.iter().enumerate() {
            let kinds = match pattern.indicator() {
                Some((name, arity)) => {
                    let kind = dispatch.own_kind(atoms.functor(name, arity.min(Functor::MAX_ARITY)));
                    kind..kind + 1
                }
                None => 0..dispatch.handlers.len(),
            };
            for handlers in &mut dispatch.handlers[kinds] {
                if procedure < rules.len() {
                    handlers.rules.all.push(procedure);
                } else if procedure < rules.len() + changes.len() {
                    handlers.changes.all.push(procedure);
                } else {
                    handlers.monitors.all.push(procedure);
                }
            }
        }
        for falsifier in falsifiers {
            let kind = falsifier.form.functor().map_or(0, |functor| dispatch.own_kind(functor));
            dispatch.handlers[kind].falsifiers.push(falsifier);
        }
        let measured = measured.map(|functor| dispatch.own_kind(functor));
        for (kind, handlers) in dispatch.handlers.iter_mut().enumerate() {
            let Handlers { changes, monitors, falsifiers, .. } = &handlers;
            handlers.is_quiet =
                changes.is_empty() && monitors.is_empty() && falsifiers.is_empty() && Some(kind) != measured;
        }
        for route in dispatch.routes.iter_mut().chain(&mut dispatch.namesakes).filter(|route| route.kind > 0)
        {
            route.split = split(route.kind, &mut dispatch.handlers, &patterns, atoms);
        }
        for handlers in &mut dispatch.handlers {
            let operations =
                handlers.changes.iter().filter(|&change| is_operation(change - rules.len())).count();
            handlers.operates = operations > 0;
            handlers.only_operates = operations == handlers.changes.len();
        }
        dispatch.number_lists();
        dispatch
    }

    fn number_lists(&mut self) {
        let mut numbers = HashMap::new();
        for Handlers { changes, rules, monitors, .. } in &mut self.handlers {
            for Procedures { number, all } in [changes, rules, monitors] {
                let next = numbers.len();
                *number = *numbers.entry(&*all).or_insert(next);
            }
        }
        self.lists = numbers.len();
    }

    /// The kind of a functor, which gets one of its own if it has none yet.
    fn own_kind(&mut self, functor: Functor) -> usize {
        if let Some(route) = self.route(functor) {
            return route.kind;
        }
        let name = functor.name().index();
        let unnamed = || Route { functor: Functor::LIST, kind: 0, split: None };
        self.routes.resize_with(self.routes.len().max(name + 1), unnamed);
        let route = Route { functor, kind: self.handlers.len(), split: None };
        if self.routes[name].kind == 0 {
            self.routes[name] = route;
        } else {
            self.namesakes.push(route);
        }
        self.handlers.push(self.handlers[0].clone());
        self.handlers.len() - 1
    }

    #[inline(always)]
    fn route(&self, functor: Functor) -> Option<&Route> {
        match self.routes.get(functor.name().index())? {
            Route { kind: 0, .. } => None,
            first if first.functor == functor => Some(first),
            _ => self.namesakes.iter().find(|route| route.functor == functor),
        }
    }

    /// The kind of the event with this functor and these arguments.
    #[inline(always)]
    pub fn kind_of(&self, (functor, arguments): (Functor, &[Cell]), heap: &Heap) -> usize {
        let Some(route) = self.route(functor) else { return 0 };
        let Some(split) = &route.split else { return route.kind };
        split.kind_of(arguments, heap).unwrap_or(route.kind)
    }

    /// The kind of all events with a functor, unless that depends on a name which is not known. `name_at` gives the name
    /// of an argument, or of an argument of that, if it is an atom or a structure.
    pub fn known_kind(
        &self,
        functor: Functor,
        name_at: impl FnOnce(usize, Option<usize>) -> Option<Atom>,
    ) -> Option<usize> {
        let Some(route) = self.route(functor) else { return Some(0) };
        let Some(split) = &route.split else { return Some(route.kind) };
        Some(split.kind_for(name_at(split.place.0, split.place.1)?).unwrap_or(route.kind))
    }

    /// How many different lists of procedures there are.
    pub fn lists(&self) -> usize {
        self.lists
    }

    /// How many kinds there are.
    pub fn kinds(&self) -> usize {
        self.handlers.len()
    }
}

/// Makes a kind for each name at the place where a functor's patterns differ most. Its own kind keeps the rest.
fn split(
    kind: usize,
    handlers: &mut Vec<Handlers>,
    patterns: &[&Term],
    atoms: &mut Atoms,
) -> Option<Box<Split>> {
    let all = &handlers[kind];
    let mut names: std::collections::BTreeMap<Place, HashSet<&str>> = Default::default();
    for pattern in all.procedures().map(|procedure| patterns[procedure]) {
        for place in Place::all_in(pattern) {
            names.entry(place).or_default().extend(place.name_in(pattern));
        }
    }
    let (&place, names) = names.iter().max_by_key(|(_, names)| names.len())?;
    if names.len() < 2 || names.len() * all.procedures().count() > MAX_LISTED {
        return None;
    }
    let all = all.clone();
    let asked: HashMap<usize, Atom> = all
        .procedures()
        .filter_map(|procedure| Some((procedure, atoms.intern(place.name_in(patterns[procedure])?))))
        .collect();
    handlers[kind] = all.only(|procedure| !asked.contains_key(procedure));
    let mut names: Vec<Atom> = names.iter().map(|name| atoms.intern(name)).collect();
    names.sort_by_key(|name| name.index());
    let mut kinds = Vec::new();
    for name in names {
        kinds.push((name.index(), handlers.len()));
        handlers.push(all.only(|procedure| asked.get(procedure).is_none_or(|&own| own == name)));
    }
    Some(Box::new(Split { place, kinds }))
}
