//! What an event really read and changed, which says whether its order against another can matter.

use dmod_logic::{Heap, Probe, Record};
use dmod_state::{Listener, ParameterId, Reads, Tested};
use dmod_syntax::Number;
use hashbrown::{HashMap, HashSet};

/// All that some goals have read.
#[derive(Clone, Default)]
pub(super) struct Access {
    parameters: HashSet<ParameterId>,
    any_parameter: bool,
    probes: HashSet<Probe>,
    pub clock: bool,
    pub everything: bool,
}

impl Access {
    pub fn note(&mut self, reads: &Reads) {
        self.parameters.extend(reads.parameters.iter().map(|&(id, _)| id));
        self.probes.extend(&reads.probes);
        self.any_parameter |= reads.which_parameters_exist;
        self.clock |= reads.clock;
        self.everything |= reads.everything;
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

/// Listens to a run during a reduced search.
#[derive(Default)]
pub(super) struct Observer {
    /// By number, all that each item's guards and tests have ever read.
    items: HashMap<u64, Access>,
    latest: Observed,
}

/// What the run has done about the latest event.
#[derive(Default)]
struct Observed {
    reads: Access,
    /// The events of this instant that it predicted.
    predicted: Vec<u64>,
    tested: Vec<Tested>,
    /// The item that yielded it, and those that it may have falsified.
    ended: Vec<u64>,
}

impl Listener for Observer {
    fn predicted(&mut self, item: u64, guards: &Reads, imminent: Option<u64>) {
        let mut access = Access::default();
        access.note(guards);
        self.items.insert(item, access);
        self.latest.reads.note(guards);
        self.latest.predicted.extend(imminent);
    }

    fn tested(&mut self, test: Tested, reads: &Reads) {
        self.items.entry(test.item).or_default().note(reads);
        if test.is_due {
            self.latest.tested.push(test);
        }
    }

    fn challenged(&mut self, item: u64) {
        self.latest.ended.push(item);
    }

    fn occurred(&mut self, item: Option<u64>, reads: &Reads) {
        self.latest.ended.extend(item);
        self.latest.reads.note(reads);
    }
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
    pub fn disturbs(&self, reads: &Access, heap: &Heap) -> bool {
        let event = self.event.packed().node(heap);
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

    pub fn conflicts_with(&self, other: &Footprint, heap: &Heap) -> bool {
        self.disturbs(&other.reads, heap)
            || other.disturbs(&self.reads, heap)
            || self.writes.iter().any(|id| other.writes.contains(id))
            || !self.events.is_disjoint(&other.events)
            || self.stamp != other.stamp
    }
}

impl Observer {
    /// Call this before an event is taken.
    pub fn begin_event(&mut self) {
        self.latest = Observed::default();
    }

    /// Charges that event with what it read, and with the tests that it allowed, ended or may have changed.
    pub fn charge(&self, footprint: &mut Footprint, time_moved: bool, heap: &Heap) {
        let Observed { reads, predicted, tested, ended } = &self.latest;
        footprint.reads.include(reads);
        footprint.events.extend(predicted);
        for reads in ended.iter().filter_map(|item| self.items.get(item)) {
            footprint.reads.include(reads);
        }
        for (test, reads) in tested.iter().filter_map(|test| Some((test, self.items.get(&test.item)?))) {
            if test.is_new || (time_moved && reads.clock) || footprint.disturbs(reads, heap) {
                footprint.reads.include(reads);
                footprint.events.extend(&test.yielded);
            }
        }
    }
}
