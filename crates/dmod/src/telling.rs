//! Looks for a run that tells two event graphs apart.

use crate::{Diagnostic, Frame, Program, Result};
use dmod_history::Failure;
use dmod_syntax::{Number, Term as Tree};
use std::collections::BTreeMap;

/// Bounds on the search for a run that tells two models apart.
const MAX_EVENTS: usize = 20_000;
/// For the sum of the predictions that are pending at each event, since a step can take time in proportion.
const MAX_PENDING: usize = 2_000_000;
const MAX_STEPS: usize = 300_000;

/// A variable's first value, and then each instant that ends with another.
type Course = Vec<(f64, Tree)>;

/// The course of each variable up to a time, by name.
fn courses(
    simulation: &mut dmod_history::Simulation,
    only: &[Tree],
    until: f64,
) -> std::result::Result<BTreeMap<String, Course>, Failure> {
    let names = if only.is_empty() {
        simulation.state(simulation.len())?.into_iter().map(|entry| entry.0).collect()
    } else {
        only.to_vec()
    };
    let mut courses = BTreeMap::new();
    for (place, name) in names.iter().enumerate() {
        let (mut course, mut length) = (Course::new(), simulation.length_till(&until.into()));
        while let Some((value, setter)) = simulation.value(name, length)? {
            let time = setter.map_or(0.0, |position| simulation.time(position).to_f64());
            let value = value.rewrite(&mut |inner| inner.as_number()?.to_ratio().map(Tree::number));
            match course.last_mut() {
                Some(later) if later.0 == time => {}
                Some(later) if later.1 == value => later.0 = time,
                _ => course.push((time, value)),
            }
            let Some(position) = setter else { break };
            length = position;
        }
        course.reverse();
        if !only.is_empty() || course.len() > 1 || !name.is_compound() {
            courses.insert(
                if only.is_empty() { name.to_string() } else { format!("{}: {name}", place + 1) },
                course,
            );
        }
    }
    Ok(courses)
}

/// Whether two runs can be matched: pair by pair if the variables are paired, and else in any way, with the
/// variables of the one that has more to choose from.
fn are_alike(a: &BTreeMap<String, Course>, b: &BTreeMap<String, Course>, is_paired: bool) -> bool {
    let (fewer, more) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let mut unmatched: Vec<&Course> = more.values().collect();
    let take = |course: &Course| {
        unmatched.iter().position(|other| *other == course).map(|at| unmatched.swap_remove(at)).is_some()
    };
    if is_paired { a.values().eq(b.values()) } else { fewer.values().all(take) }
}

fn described(courses: &BTreeMap<String, Course>, title: &str) -> String {
    let line = |(name, course): (&String, &Course)| {
        let steps: Vec<String> = course[course.len().saturating_sub(8)..]
            .iter()
            .map(|(time, value)| format!("{} at {time}", value.abridged()))
            .collect();
        format!("\n  {name} is {}{}", if steps.len() < course.len() { "..., " } else { "" }, steps.join(", "))
    };
    courses.iter().take(20).map(line).fold(title.to_owned(), |text, line| text + &line)
}

impl Program {
    /// Finds where the default runs first part, and checks that no order of ties makes up for it.
    pub(crate) fn telling_run(
        &self,
        other: &Program,
        paired: &[Vec<Tree>; 2],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Option<String>> {
        let (programs, frame) = ([self, other], Frame::new().until(f64::INFINITY)?);
        let mut runs = programs.map(|program| {
            program.simulation(&frame.clone().max_events(MAX_EVENTS).canceller(&program.0.loader.canceller))
        });
        let mut times = Vec::new();
        let mut horizon = f64::INFINITY;
        for run in &mut runs {
            let mut pending = 0;
            while pending < MAX_PENDING && run.advance(None)? {
                pending += run.inner.pending_count();
            }
            if run.stop_reason() != Some(crate::StopReason::Complete) {
                horizon = horizon.min(run.inner.now().as_ref().map_or(0.0, Number::to_f64));
            }
            warnings.extend(run.take_warnings());
            times.extend(run.history().map(|event| event.time()));
        }
        times.retain(|&time| time < horizon);
        times.sort_by(f64::total_cmp);
        let mut at = |time: f64| -> Result<[_; 2]> {
            let [a, b] = [0, 1].map(|side| {
                courses(&mut runs[side].inner, &paired[side], time)
                    .map_err(|failure| programs[side].error(failure))
            });
            Ok([a?, b?])
        };
        let is_paired = !paired[0].is_empty();
        let first = times.partition_point(|&time| at(time).is_ok_and(|[a, b]| are_alike(&a, &b, is_paired)));
        let Some(&time) = times.get(first) else { return Ok(None) };
        let found = at(time)?;
        for (side, names) in [(0, ["first", "second"]), (1, ["second", "first"])] {
            let (rival, mut is_matched) = (programs[1 - side], false);
            let search = rival
                .explore(&frame.clone().until(time)?.canceller(&rival.0.loader.canceller))
                .max_steps(MAX_STEPS);
            let extent = search.for_each_class(|simulation| {
                is_matched |= are_alike(
                    &found[side],
                    &courses(simulation, &paired[1 - side], time).map_err(|failure| rival.error(failure))?,
                    is_paired,
                );
                Ok(())
            })?;
            if !is_matched && extent.cut.is_none() {
                let ours =
                    described(&found[side], &format!("By time {time}, a run of the {} gives", names[0]));
                return Ok(Some(
                    ours + &described(
                        &found[1 - side],
                        &format!("\nNo order of ties in the {} matches that. Its own run gives", names[1]),
                    ),
                ));
            }
        }
        Ok(None)
    }
}
