//! The resources, stores and containers of a model, each looked up when it is first named.

use dmod_logic::{Cell, CellMap, Error, Heap};
use dmod_state::ParameterId;
use dmod_syntax::{Term, suggestion};

use crate::context::{Context, ZERO};
use crate::line::{LineId, PartyId, StationId, USUAL_DEMANDS};
use crate::names::Names;
use crate::ranked::Ranked;

/// How many declared names an unknown one is compared with.
const MAX_SUGGESTIONS: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Resource,
    Store,
    Container,
    /// Only its capacity is declared. It serves as a resource or as a container.
    Any,
}

/// The parameters of those who wait to get or take, or else of those who wait to put.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub queued: ParameterId,
    pub waited: ParameterId,
    pub turns: ParameterId,
}

#[derive(Clone)]
pub(crate) struct Station {
    pub kind: Kind,
    pub is_preemptive: bool,
    pub capacity: ParameterId,
    pub busy: ParameterId,
    pub used: ParameterId,
    pub level: ParameterId,
    pub items: ParameterId,
    pub outlet: Side,
    pub inlet: Side,
    /// The lines that name it, but for those that wait for one ground item.
    pub lines: Vec<LineId>,
    /// The holders that may be able to lose their units.
    pub preemptible: Ranked<PartyId>,
    /// The line for each usual demand, once there is one.
    pub usual: [Option<LineId>; USUAL_DEMANDS],
}

#[derive(Clone, Default)]
pub(crate) struct Stations {
    pub names: Names,
    all: Vec<Station>,
    /// A quicker way to those whose names are atoms.
    by_atom: CellMap<Option<u32>>,
}

impl std::ops::Index<StationId> for Stations {
    type Output = Station;

    fn index(&self, station: StationId) -> &Station {
        &self.all[station]
    }
}

impl std::ops::IndexMut<StationId> for Stations {
    fn index_mut(&mut self, station: StationId) -> &mut Station {
        &mut self.all[station]
    }
}

impl Kind {
    fn text(self) -> &'static str {
        match self {
            Kind::Resource | Kind::Any => "resource",
            Kind::Store => "store",
            Kind::Container => "container",
        }
    }
}

impl Side {
    fn of(name: Cell, context: &mut Context<'_, '_>) -> Result<Side, Error> {
        Ok(Side {
            queued: context.parameter("queued", name)?,
            waited: context.parameter("waited", name)?,
            turns: context.parameter("turns", name)?,
        })
    }
}

impl Station {
    fn declared(name: Cell, context: &mut Context<'_, '_>) -> Result<Station, Error> {
        let declaration = context.parameter("aux_kind", name)?;
        let Some(kind) = context.transaction.get(declaration) else { return Err(undeclared(name, context)) };
        let kind = context.text(kind);
        let inlet = context.build("inlet", name);
        Ok(Station {
            kind: match kind.as_str() {
                "resource" | "preemptive" => Kind::Resource,
                "store" => Kind::Store,
                "container" => Kind::Container,
                _ => Kind::Any,
            },
            is_preemptive: kind == "preemptive",
            capacity: context.parameter("capacity", name)?,
            busy: context.parameter("busy", name)?,
            used: context.parameter("used", name)?,
            level: context.parameter("level", name)?,
            items: context.parameter("items", name)?,
            outlet: Side::of(name, context)?,
            inlet: Side::of(inlet, context)?,
            lines: Vec::new(),
            preemptible: Ranked::default(),
            usual: [None; USUAL_DEMANDS],
        })
    }

    /// The value of an expression, if the station can have that capacity.
    pub fn checked_capacity(
        &self,
        name: Cell,
        given: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Cell, Error> {
        let is_plain = given.as_small_int().is_some_and(|capacity| capacity >= 0);
        let role = if is_plain { String::new() } else { format!("the capacity of `{}`", context.text(name)) };
        let capacity = context.evaluate(given, &role)?;
        let refusal =
            |what: &str| Error::system(&format!("{role} must {what}, but is {}", context.text(capacity)));
        if context.is_less(capacity, ZERO) {
            return Err(refusal("not be negative"));
        } else if self.kind == Kind::Resource && context.rounded(capacity).fract() > 0.0 {
            return Err(refusal("be whole"));
        }
        Ok(capacity)
    }

    /// The value of an expression, if the container can hold that much.
    pub fn checked_level(
        &self,
        name: Cell,
        given: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Cell, Error> {
        let role = format!("the level of `{}`", context.text(name));
        let level = context.evaluate(given, &role)?;
        let capacity = context.number(self.capacity)?;
        if context.is_less(level, ZERO) || context.is_less(capacity, level) {
            let [capacity, level] = [capacity, level].map(|number| context.text(number));
            return Err(Error::system(&format!("{role} must be from 0 to {capacity}, but is {level}")));
        }
        Ok(level)
    }
}

impl Stations {
    /// The station with a name, if that has been looked up before.
    #[inline(always)]
    pub fn known(&self, name: Cell, heap: &Heap) -> Option<StationId> {
        match name.as_atom() {
            Some(_) => self.by_atom.get(name).copied().flatten().map(|known| known as usize),
            None => self.names.find(name, heap),
        }
    }

    #[inline(always)]
    pub fn named(&mut self, name: Cell, context: &mut Context<'_, '_>) -> Result<StationId, Error> {
        self.known(name, context.heap()).map_or_else(|| self.add(name, context), Ok)
    }

    #[cold]
    fn add(&mut self, name: Cell, context: &mut Context<'_, '_>) -> Result<StationId, Error> {
        let station = Station::declared(name, context)?;
        let capacity = context.value(station.capacity)?;
        station.checked_capacity(name, capacity, context)?;
        if station.kind == Kind::Container && context.is_unchanged(&[station.capacity, station.level]) {
            let level = context.value(station.level)?;
            station.checked_level(name, level, context)?;
        }
        if name.as_atom().is_some() {
            *self.by_atom.entry(name) = Some(self.all.len() as u32);
        }
        self.all.push(station);
        Ok(self.names.add(name, context.heap()))
    }

    /// The same for one that must be of one of these kinds.
    #[inline(always)]
    pub fn of_kind(
        &mut self,
        name: Cell,
        wanted: &[Kind],
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.named(name, context)?;
        let kind = self[station].kind;
        if wanted.contains(&kind) || (kind == Kind::Any && wanted != [Kind::Store]) {
            return Ok(station);
        }
        Err(wrong_kind(name, kind, wanted, context))
    }
}

#[cold]
fn wrong_kind(name: Cell, kind: Kind, wanted: &[Kind], context: &Context<'_, '_>) -> Error {
    let name = context.text(name);
    let wanted: Vec<&str> = wanted.iter().map(|kind| kind.text()).collect();
    Error::system(&format!("`{name}` is a {}, and this needs a {}", kind.text(), wanted.join(" or a ")))
}

#[cold]
fn undeclared(name: Cell, context: &mut Context<'_, '_>) -> Error {
    let any = Term::var("Name");
    let goal = Term::app("queue_name", [any.clone(), Term::var("Kind")]);
    let declared =
        context.transaction.machine.nested(|machine| machine.solutions(&any, &goal, MAX_SUGGESTIONS));
    let name = context.text(name);
    let hint = suggestion(&name, declared.unwrap_or_default().iter().map(Term::abridged));
    let hint = hint.map_or(String::new(), |hint| format!(" ({hint})"));
    Error::system(&format!("`{name}` is no declared resource, store or container{hint}"))
}
