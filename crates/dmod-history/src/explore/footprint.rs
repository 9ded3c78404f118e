//! What an event really read and changed, which says whether its order against another can matter.

use std::hash::{DefaultHasher, Hash, Hasher};

use dmod_logic::{Packed, Probe, Reads, Record, Tape};
use dmod_syntax::Number;
use hashbrown::{HashMap, HashSet};

use crate::builtins::StateReads;
use crate::parameters::ParameterId;

/// Tells apart the events of one instant.
pub(crate) fn identity(event: Packed<'_>, tape: &Tape) -> u64 {
    let (mut hasher, node) = (DefaultHasher::new(), event.node(tape));
    node.functor().hash(&mut hasher);
    node.args().rev().skip(1).for_each(|argument| hasher.write_u64(argument.hash()));
    hasher.finish()
}

/// What some goals have read.
#[derive(Clone, Default)]
pub(crate) struct Access {
    parameters: HashSet<ParameterId>,
    any_parameter: bool,
    pub probes: HashSet<Probe>,
    pub clock: bool,
    pub everything: bool,
}

impl Access {
    pub fn note(&mut self, (events, state): &(Reads, StateReads)) {
        self.parameters.extend(state.parameters.iter().map(|read| read.0));
        self.probes.extend(&events.probes);
        self.any_parameter |= state.which_parameters_exist;
        self.clock |= state.clock;
        self.everything |= events.everything;
    }

    fn covers(&self, other: &Access) -> bool {
        self.everything
            || (!other.everything
                && self.any_parameter >= other.any_parameter
                && self.parameters.is_superset(&other.parameters)
                && self.probes.is_superset(&other.probes))
    }

    pub fn include(&mut self, other: &Access) {
        self.parameters.extend(&other.parameters);
        self.probes.extend(&other.probes);
        self.any_parameter |= other.any_parameter;
        self.clock |= other.clock;
        self.everything |= other.everything;
    }
}

/// A queue item whose test was solved, and the events that it yielded.
pub(crate) struct Tested {
    pub item: u64,
    pub is_new: bool,
    pub yielded: Vec<u64>,
}

/// The queue reports here while a reduced exploration runs.
#[derive(Default)]
pub(crate) struct Observer {
    /// By number, all that each item's guards and tests have ever read.
    pub items: HashMap<u64, Access>,
    pub latest: Observed,
}

/// What the queue has done about the latest event.
#[derive(Default)]
pub(crate) struct Observed {
    pub reads: Access,
    /// The events of this instant that it predicted.
    pub predicted: Vec<u64>,
    pub tested: Vec<Tested>,
    pub falsified: Vec<u64>,
}

pub(super) struct Footprint {
    pub event: Record,
    pub reads: Access,
    pub writes: Vec<ParameterId>,
    /// The event itself and those that it makes candidates. An event occurs once, so two causes of it compete.
    pub events: HashSet<u64>,
    /// Its time stamp, if the clock is ever read. That shows `2` or `2.0`, whichever the latest event has.
    pub stamp: Option<Number>,
}

impl Footprint {
    /// Whether the event can change the result of these reads.
    pub fn disturbs(&self, reads: &Access, tape: &Tape) -> bool {
        let event = self.event.packed().node(tape);
        reads.everything
            || self.writes.iter().any(|id| reads.any_parameter || reads.parameters.contains(id))
            || reads.probes.iter().any(|&probe| Probe::with_mask(event, probe.mask) == Some(probe))
    }

    /// Whether this conflicts with all that the other does.
    pub fn covers(&self, other: &Footprint) -> bool {
        self.reads.covers(&other.reads)
            && other.writes.iter().all(|id| self.writes.contains(id))
            && self.events.is_superset(&other.events)
    }

    pub fn conflicts_with(&self, other: &Footprint, tape: &Tape) -> bool {
        self.disturbs(&other.reads, tape)
            || other.disturbs(&self.reads, tape)
            || self.writes.iter().any(|id| other.writes.contains(id))
            || !self.events.is_disjoint(&other.events)
            || self.stamp != other.stamp
    }
}

impl Observer {
    /// Charges an event with the tests that it allowed, ended or may have changed. `item` is the one that
    /// yielded it.
    pub(super) fn complete(&mut self, footprint: &mut Footprint, item: u64, time_moved: bool, tape: &Tape) {
        let Observed { reads, predicted, tested, falsified } = std::mem::take(&mut self.latest);
        footprint.reads.include(&reads);
        footprint.events.extend(predicted);
        for reads in falsified.iter().chain([&item]).filter_map(|item| self.items.get(item)) {
            footprint.reads.include(reads);
        }
        for (test, reads) in tested.iter().filter_map(|test| Some((test, self.items.get(&test.item)?))) {
            if test.is_new || (time_moved && reads.clock) || footprint.disturbs(reads, tape) {
                footprint.reads.include(reads);
                footprint.events.extend(&test.yielded);
            }
        }
    }
}
