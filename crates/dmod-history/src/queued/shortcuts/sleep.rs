//! An item whose test has failed sleeps until something that the test read has changed.

use super::triggers::{Trigger, Triggers};
use crate::history::History;
use crate::queued::items::Items;
use crate::queued::rank::Rank;
use dmod_model::Quantity;
use dmod_state::{Change, Movement, Reads};
use smallvec::SmallVec;

/// An item that has read nothing that can change is deleted instead.
pub(super) fn put_to_sleep(triggers: &mut Triggers, items: &mut Items, rank: Rank, reads: Reads) {
    let causes = causes_to_wake(reads, triggers);
    if causes.is_empty() {
        items.lapse(rank.item.slot, None);
        return;
    }
    let sleep = items.put_to_sleep(rank);
    for trigger in causes {
        triggers.add_sleeper(trigger, sleep, items);
    }
}

fn causes_to_wake(reads: Reads, triggers: &mut Triggers) -> SmallVec<[Trigger; 4]> {
    if reads.everything {
        return SmallVec::from_elem(Trigger::AnyEvent, 1);
    }
    let mut causes: SmallVec<_> =
        reads.probes.into_iter().map(|probe| Trigger::Event(triggers.watch(probe))).collect();
    causes.extend(reads.parameters.into_iter().map(|(id, _)| Trigger::Parameter(id)));
    if reads.which_parameters_exist {
        causes.push(Trigger::AnyParameter);
    }
    if reads.clock {
        causes.push(Trigger::Clock);
    }
    causes
}

/// Takes the hashes of the probes that the latest event fits.
pub(super) fn wake_for_event(probes: &[u64], triggers: &mut Triggers, items: &mut Items, history: &History) {
    let now = &history.log.now;
    for &probe in probes {
        wake(Trigger::Event(probe), triggers, items, now);
    }
    wake(Trigger::AnyEvent, triggers, items, now);
    if history.latest.movement != Movement::None {
        wake(Trigger::Clock, triggers, items, now);
    }
}

pub(super) fn wake_for_changes(
    changed: &[Change],
    triggers: &mut Triggers,
    items: &mut Items,
    now: &Quantity,
) {
    for change in changed.iter().filter(|change| change.may_differ()) {
        wake(Trigger::Parameter(change.parameter), triggers, items, now);
    }
    wake(Trigger::AnyParameter, triggers, items, now);
}

#[inline(always)]
fn wake(trigger: Trigger, triggers: &mut Triggers, items: &mut Items, now: &Quantity) {
    if triggers.may_have(trigger) {
        wake_sleepers(trigger, triggers, items, now);
    }
}

#[inline(never)]
fn wake_sleepers(trigger: Trigger, triggers: &mut Triggers, items: &mut Items, now: &Quantity) {
    for sleep in triggers.take_sleepers(trigger) {
        items.wake(sleep, now);
    }
}
