//! Looks for a run that tells two event graphs apart.

use dmod_history::Run;
use dmod_inquiry::Trajectories;
use dmod_syntax::{Number, Term as Tree};

use crate::{Diagnostic, Frame, Program, Result, Simulation, StopReason};

/// Bounds on the search for a run that tells two models apart.
const MAX_EVENTS: usize = 20_000;
/// For the sum of the predictions that are pending at each event, since a step can take time in proportion.
const MAX_PENDING: usize = 2_000_000;
const MAX_STEPS: usize = 300_000;

/// Runs both as far as the bounds allow. Gives, in order, the times of their events that both have got past.
fn run_both(simulations: &mut [Simulation; 2], warnings: &mut Vec<Diagnostic>) -> Result<Vec<f64>> {
    let mut times = Vec::new();
    let mut horizon = f64::INFINITY;
    for simulation in simulations {
        let mut pending = 0;
        while pending < MAX_PENDING && simulation.advance(None)? {
            pending += simulation.run.pending_count();
        }
        if simulation.stop_reason() != Some(StopReason::Complete) {
            horizon = horizon.min(simulation.run.now().as_ref().map_or(0.0, Number::to_f64));
        }
        warnings.extend(simulation.take_warnings());
        times.extend(simulation.history().map(|event| event.time()));
    }
    times.retain(|&time| time < horizon);
    times.sort_by(f64::total_cmp);
    Ok(times)
}

impl Program {
    /// Finds where the default runs first part, and checks that no order of ties makes up for it.
    pub(super) fn counterexample(
        &self,
        other: &Program,
        paired: &[Vec<Tree>; 2],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Option<String>> {
        let programs = [self, other];
        let frame = Frame::new().until(f64::INFINITY)?.max_events(MAX_EVENTS);
        let mut simulations =
            programs.map(|program| program.simulation(&frame.clone().canceller(&program.0.loader.canceller)));
        let times = run_both(&mut simulations, warnings)?;
        let mut both_until = |time: f64| -> Result<[Trajectories; 2]> {
            let [a, b] = [0, 1]
                .map(|side| programs[side].trajectories(&mut simulations[side].run, &paired[side], time));
            Ok([a?, b?])
        };
        let first = times.partition_point(|&time| both_until(time).is_ok_and(|[a, b]| a.is_like(&b)));
        let Some(&time) = times.get(first) else { return Ok(None) };
        let found = both_until(time)?;
        for (side, [own, rival]) in [(0, ["first", "second"]), (1, ["second", "first"])] {
            if programs[1 - side].cannot_match(&found[side], &paired[1 - side], time)? {
                return Ok(Some(format!(
                    "By time {time}, a run of the {own} gives{}\nNo order of ties in the {rival} matches that. Its own run gives{}",
                    found[side],
                    found[1 - side]
                )));
            }
        }
        Ok(None)
    }

    /// Whether it is proved that no history up to a time has such trajectories.
    fn cannot_match(&self, wanted: &Trajectories, variables: &[Tree], until: f64) -> Result<bool> {
        let frame = Frame::new().until(until)?.canceller(&self.0.loader.canceller);
        let mut is_matched = false;
        let extent = self.explore(&frame).max_steps(MAX_STEPS).for_each_class(|run| {
            is_matched |= wanted.is_like(&self.trajectories(run, variables, until)?);
            Ok(())
        })?;
        Ok(!is_matched && extent.cut.is_none())
    }

    fn trajectories(&self, run: &mut Run, variables: &[Tree], until: f64) -> Result<Trajectories> {
        Trajectories::of(run, variables, until).map_err(|failure| self.error(failure))
    }
}
