//! The events that an operation of a process leads to, as a list of `Priority:Event`.
//!
//! An entity that has waited or is new has its turn at 1, and the running entity has its own answer at the priority of
//! its steps. Notices of lost and regained units come before both, in order.

use dmod_logic::{Cell, Heap};

use crate::context::{Context, PAIR};
use crate::line::PartyId;

pub(crate) const TURN: i32 = 1;
/// As the translator of processes has it.
pub(crate) const STEP: i32 = -1_000_000;

#[inline(always)]
pub(crate) fn with_answer(priority: i32, event: Cell, later: Cell, heap: &mut Heap) -> Cell {
    let pair = heap.structure(PAIR, [priority.into(), event]);
    heap.cons(pair, later)
}

#[derive(Clone, Default)]
pub(crate) struct Sequel {
    /// The entity whose request this is.
    pub asker: Option<PartyId>,
    pub answers: Vec<(i32, Cell)>,
    pub notices: Vec<Cell>,
}

impl Sequel {
    #[inline(always)]
    pub fn answer(&mut self, party: PartyId, event: Cell) {
        self.answers.push((if self.asker == Some(party) { STEP } else { TURN }, event));
    }

    pub fn take_list(&mut self, context: &mut Context<'_, '_>) -> Cell {
        let heap = context.heap();
        let mut list = Cell::NIL;
        let mut add = |priority: i32, event: Cell| list = with_answer(priority, event, list, heap);
        while let Some((priority, event)) = self.answers.pop() {
            add(priority, event);
        }
        let count = self.notices.len() as i32;
        while let Some(notice) = self.notices.pop() {
            add(STEP + self.notices.len() as i32 - count, notice);
        }
        self.asker = None;
        list
    }
}
