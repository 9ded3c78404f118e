//! What is known of each event besides the event itself, which lies on the machine's tape.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use dmod_logic::{Cell, Heap, Tape};
use dmod_syntax::Number;

use crate::event::{stamp_of, time_at};
use crate::instant::Instant;
use dmod_model::Quantity;

/// What made an event occur. Of several causes, this is the one that a run takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Initial,
    /// The event at this position, through this rule.
    Rule {
        position: usize,
        rule: u32,
    },
    /// The event was given from outside, and is at this index among those that were.
    Outside(usize),
}

impl Cause {
    pub fn rule(self) -> Option<usize> {
        if let Cause::Rule { rule, .. } = self { Some(rule as usize) } else { None }
    }

    pub fn position(self) -> Option<usize> {
        if let Cause::Rule { position, .. } = self { Some(position) } else { None }
    }
}

/// How an event's time stamp differs from the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Movement {
    None,
    /// It may be the same time as another type of number.
    Restated,
    Later,
}

/// How many events back a cause lies, and the rule. A distance of 0 stands for any other cause.
type ShortCause = (u32, u32);

pub struct Log {
    /// One for each event that the tape still holds.
    causes: Vec<ShortCause>,
    /// The causes that have no short form, by the position of their event.
    long_causes: BTreeMap<usize, Cause>,
    pub now: Quantity,
    stamp: Cell,
    pub instant: Instant,
    /// For some events of an instant, how many causes in a row led to each with no time passing. They are worked out only
    /// if the instant proves long.
    depths: Vec<u32>,
    /// Where that instant starts, and where those events do.
    depths_instant: usize,
    depths_start: usize,
}

impl Log {
    pub fn new(has_entities: bool) -> Log {
        Log {
            causes: Vec::new(),
            long_causes: BTreeMap::new(),
            now: Quantity::plain(f64::NEG_INFINITY),
            stamp: Cell::NIL,
            instant: Instant::new(has_entities),
            depths: Vec::new(),
            depths_instant: 0,
            depths_start: 0,
        }
    }

    pub fn cause(&self, tape: &Tape, position: usize) -> Cause {
        match self.causes[position - tape.first()] {
            (0, _) => self.long_causes[&position],
            (distance, rule) => Cause::Rule { position: position - distance as usize, rule },
        }
    }

    /// The latest time stamp, if it is a float or a small integer.
    #[inline]
    pub fn plain_stamp(&self) -> Option<Number> {
        self.stamp.as_float().map(Number::Float).or_else(|| self.stamp.as_small_int().map(Number::Int))
    }

    /// Whether an event with this time stamp could still occur: it is not past, and has not occurred.
    #[inline]
    pub fn admits(&mut self, heap: &Heap, event: Cell, time: &Quantity) -> bool {
        match time.cmp(&self.now) {
            Ordering::Greater => true,
            Ordering::Equal => !self.instant.holds(heap, event, false),
            Ordering::Less => false,
        }
    }

    /// How many causes in a row would lead to an event with this cause, if it occurs in the present instant.
    pub fn depth_after(&mut self, cause: Cause, tape: &Tape) -> usize {
        if std::mem::replace(&mut self.depths_instant, self.instant.start) != self.instant.start {
            self.depths.clear();
            self.depths_start = self.instant.start;
        }
        for position in self.depths_start + self.depths.len()..tape.len() {
            self.depths.push(self.depth_of_effect(self.cause(tape, position)));
        }
        self.depth_of_effect(cause) as usize
    }

    fn depth_of_effect(&self, cause: Cause) -> u32 {
        let position = cause.position().filter(|&position| position >= self.instant.start);
        position.map_or(0, |position| self.depths[position - self.depths_start].saturating_add(1))
    }

    /// How many events have a depth that is kept.
    pub fn depths_kept(&self) -> usize {
        self.depths.len()
    }

    /// Drops the depths before a position. No event before it in this instant may cause another.
    pub fn forget_depths(&mut self, position: usize, tape: &Tape) {
        self.depth_after(Cause::Initial, tape);
        self.depths.drain(..position.saturating_sub(self.depths_start));
        self.depths_start = self.depths_start.max(position);
    }

    /// Notes the event that the tape is about to get at a position. `now` must have its time already.
    #[inline(always)]
    pub fn append(&mut self, position: usize, stamp: Cell, cause: Cause, is_later: bool) -> Movement {
        self.push_cause(position, cause);
        let before = std::mem::replace(&mut self.stamp, stamp);
        if is_later {
            self.instant.start = position;
            Movement::Later
        } else if before == stamp && stamp.is_immediate() {
            Movement::None
        } else {
            Movement::Restated
        }
    }

    /// The latest time stamp.
    #[inline(always)]
    pub fn stamp(&self) -> Cell {
        self.stamp
    }

    /// Notes an event with that time stamp, which the latest has predicted by a rule.
    #[inline(always)]
    pub fn append_successor(&mut self, rule: u32) {
        self.causes.push((1, rule));
    }

    /// The same for one at a later time, which is plain like the present one.
    #[inline(always)]
    pub fn append_later(&mut self, position: usize, stamp: Cell, time: f64, rule: u32) {
        self.append_successor(rule);
        self.now.replace_plain(time);
        self.stamp = stamp;
        self.instant.start = position;
    }

    #[inline(always)]
    fn push_cause(&mut self, position: usize, cause: Cause) {
        if let Cause::Rule { position: earlier, rule } = cause
            && let Ok(distance) = u32::try_from(position - earlier)
        {
            return self.causes.push((distance, rule));
        }
        self.push_long_cause(position, cause);
    }

    #[cold]
    fn push_long_cause(&mut self, position: usize, cause: Cause) {
        self.causes.push((0, 0));
        self.long_causes.insert(position, cause);
    }

    /// Follows a tape that has been cut back.
    pub fn follow_truncation(&mut self, heap: &Heap) {
        let tape = &heap.tape;
        if tape.is_empty() {
            *self = Log::new(self.instant.has_entities);
            return;
        }

        self.causes.truncate(tape.len() - tape.first());
        while let Some(last) = self.long_causes.last_entry().filter(|last| *last.key() >= tape.len()) {
            last.remove();
        }
        self.now = time_at(tape.len() - 1, heap);
        self.stamp = stamp_of(tape.latest(), heap);
        self.depths.truncate(tape.len().saturating_sub(self.depths_start));
        self.instant.truncate(tape.len());
        if self.instant.start >= tape.len() {
            let instant =
                (tape.first()..tape.len()).rev().take_while(|&position| time_at(position, heap) == self.now);
            self.instant.start = instant.last().unwrap_or(0);
        }
    }

    pub fn forget(&mut self, tape: &mut Tape, position: usize) {
        if position > self.instant.start {
            // The depths can no longer be worked out once the causes are gone.
            self.depth_after(Cause::Initial, tape);
        }
        self.causes.drain(..position - tape.first());
        self.long_causes = self.long_causes.split_off(&position);
        tape.forget(position);
    }
}
