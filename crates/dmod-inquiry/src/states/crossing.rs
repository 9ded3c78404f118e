//! Partial-order reduction within a search of states.
//!
//! The `n` independent events of one instant have `2^n` states between them. So a wide instant is *crossed* by the search of
//! histories, which tries only the orders that can differ, and the states at its end are stored. That is sound with merging,
//! as no state within the crossing is merged or stands for another. If it proves to take longer than the states would, the
//! instant is gone through state by state after all.

use dmod_history::Run;

use super::frontier::Seed;
use super::moves::{Carried, Desk, Finding, Mover, Out};
use crate::explore::{Explorer, Progress};

/// An instant with fewer states than this is not worth crossing.
const FEW_STATES: f64 = 256.0;
const MAX_STEPS: f64 = 10_000_000.0;
const STEPS_PER_STATE: f64 = 4.0;

impl<'a> Mover<'a> {
    /// Call this after the first of so many choices. Says whether the instant has been crossed, if it is wide.
    pub fn cross_if_wide(
        &mut self,
        seed: &Seed<Carried>,
        width: usize,
        out: &mut Out<'_, 'a>,
    ) -> Result<Option<bool>, Finding> {
        let states = self.states_in_instant(width)?;
        if states < FEW_STATES {
            return Ok(None);
        }
        let terms = self.desk.terms;
        let (mut run, mut desk) = match self.spare.take() {
            Some(spare) => spare,
            None => {
                let mut run = (terms.start)();
                let desk = Desk::new(terms, &mut run)?;
                (run, desk)
            }
        };
        Explorer::listen_to(&mut run);
        desk.keys.images.load(&mut run, &seed.image)?;
        let mut explorer = Explorer::across_instant(run, terms.target.clone())?;
        let is_crossed =
            match cross(&mut explorer, &mut desk, (STEPS_PER_STATE * states).min(MAX_STEPS) as usize, out) {
                Ok(is_crossed) => is_crossed,
                Err(finding) => {
                    desk.path = explorer.path().collect();
                    desk.report(finding, &mut explorer.run, out);
                    true
                }
            };
        self.spare = Some((explorer.run, desk));
        Ok(Some(is_crossed))
    }

    /// Follows the default order for a guess: as many chains of one length as there are events in the widest tie.
    fn states_in_instant(&mut self, mut width: usize) -> Result<f64, Finding> {
        let run: &mut Run = &mut self.run;
        let now = run.rounded_now();
        let guess = |length: usize, width: usize| {
            (length as f64 / width.min(length) as f64 + 1.0).powi(width.min(length) as i32)
        };
        let mut length = 1;
        while guess(length, width) < MAX_STEPS && length < 1 << 12 && !run.is_full() {
            let choices = run.choices()?;
            let Some(next) = choices.first().filter(|next| next.time.rounded() == now) else { break };
            width = width.max(choices.len());
            length += 1;
            run.take(next)?;
        }
        Ok(guess(length, width))
    }
}

/// Says whether every order that matters has been tried within so many steps, and none has a witness.
fn cross<'a>(
    explorer: &mut Explorer,
    desk: &mut Desk<'a>,
    steps: usize,
    out: &mut Out<'_, 'a>,
) -> Result<bool, Finding> {
    for _ in 0..steps {
        let progress = explorer.step()?;
        if progress != Progress::Working || explorer.run.has_warnings() {
            desk.path = explorer.path().collect();
        }
        match progress {
            Progress::Exhausted => {
                desk.report(Finding::Crossed, &mut explorer.run, out);
                return Ok(true);
            }
            Progress::InDoubt | Progress::TooLong => break,
            Progress::Witness => {
                desk.report(Finding::Witness(true), &mut explorer.run, out);
                break;
            }
            Progress::Working | Progress::History | Progress::Unfinished => out.steps += 1,
        }
        desk.check(&mut explorer.run, out)?;
        if progress != Progress::Working {
            desk.arrive(&mut explorer.run, false, out)?;
        }
    }
    Ok(false)
}
