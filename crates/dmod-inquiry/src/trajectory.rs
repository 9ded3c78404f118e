//! The courses that parameters take over a run, for telling two models apart.

use std::collections::BTreeMap;
use std::fmt;

use dmod_history::{Failure, Run};
use dmod_syntax::Term;

/// How many parameters are shown, and how many of the latest steps of each.
const SHOWN_PARAMETERS: usize = 20;
const SHOWN_STEPS: usize = 8;

/// A parameter's first value, and then each instant that ends with another.
type Trajectory = Vec<(f64, Term)>;

/// By the name of their parameter. They display as one indented line each, after a line break.
pub struct Trajectories {
    by_name: BTreeMap<String, Trajectory>,
    /// Whether the parameters were given, so that each is to be compared with the one in its place.
    is_paired: bool,
}

fn trajectory(run: &mut Run, name: &Term, until: f64) -> Result<Trajectory, Failure> {
    let mut steps = Trajectory::new();
    let mut length = run.length_till(&until.into());
    while let Some((value, setter)) = run.value(name, length)? {
        let time = setter.map_or(0.0, |position| run.time(position).to_f64());
        let value = value.rewrite(&mut |inner| inner.as_number()?.to_ratio().map(Term::number));
        match steps.last_mut() {
            Some(later) if later.0 == time => {}
            Some(later) if later.1 == value => later.0 = time,
            _ => steps.push((time, value)),
        }
        let Some(position) = setter else { break };
        length = position;
    }
    steps.reverse();
    Ok(steps)
}

impl Trajectories {
    /// Those of some parameters up to a time, or those of all if none is given.
    pub fn of(run: &mut Run, given: &[Term], until: f64) -> Result<Trajectories, Failure> {
        let mut by_name = BTreeMap::new();
        for (place, name) in given.iter().enumerate() {
            by_name.insert(format!("{}: {name}", place + 1), trajectory(run, name, until)?);
        }
        if given.is_empty() {
            for (name, _) in run.values(run.len())? {
                let steps = trajectory(run, &name, until)?;
                if steps.len() > 1 || !name.is_compound() {
                    by_name.insert(name.to_string(), steps);
                }
            }
        }
        Ok(Trajectories { by_name, is_paired: !given.is_empty() })
    }

    /// Whether two runs can be matched: pair by pair if the parameters were given, and else in any way, with the
    /// parameters of the one that has more to choose from.
    pub fn is_like(&self, other: &Trajectories) -> bool {
        let (a, b) = (&self.by_name, &other.by_name);
        if self.is_paired {
            return a.values().eq(b.values());
        }
        let (fewer, more) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let mut unmatched: Vec<&Trajectory> = more.values().collect();
        for steps in fewer.values() {
            let Some(at) = unmatched.iter().position(|other| *other == steps) else { return false };
            unmatched.swap_remove(at);
        }
        true
    }
}

impl fmt::Display for Trajectories {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, steps) in self.by_name.iter().take(SHOWN_PARAMETERS) {
            let hidden = steps.len().saturating_sub(SHOWN_STEPS);
            let shown: Vec<String> = steps[hidden..]
                .iter()
                .map(|(time, value)| format!("{} at {time}", value.abridged()))
                .collect();
            write!(out, "\n  {name} is {}{}", if hidden > 0 { "..., " } else { "" }, shown.join(", "))?;
        }
        Ok(())
    }
}
