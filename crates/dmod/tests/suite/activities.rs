//! Compiled activity diagrams against a three-phase executive.

use std::collections::VecDeque;

use dmod::{Calendar, Frame, Input};
use fastrand::Rng;

use crate::{Trajectory, assert_reported, history, load};

const UNTIL: i64 = 14;
const QUEUES: usize = 4;

enum Timing {
    Every { gap: i64, first: Option<i64> },
    After(i64),
    Lasting(i64),
}

struct Activity {
    timing: Timing,
    from: Vec<usize>,
    to: Vec<usize>,
}

fn random_activity(rng: &mut Rng) -> Activity {
    let queues = |rng: &mut Rng, counts: std::ops::Range<usize>| {
        (0..rng.usize(counts)).map(|_| rng.usize(..QUEUES)).collect()
    };
    match rng.u8(..5) {
        0 => Activity {
            timing: Timing::Every { gap: rng.i64(1..4), first: rng.bool().then(|| rng.i64(0..3)) },
            from: Vec::new(),
            to: queues(rng, 1..3),
        },
        1 | 2 => {
            Activity { timing: Timing::After(rng.i64(2..5)), from: queues(rng, 1..2), to: queues(rng, 0..3) }
        }
        _ => Activity {
            timing: Timing::Lasting(rng.i64(2..5)),
            from: queues(rng, 1..4),
            to: queues(rng, 0..3),
        },
    }
}

pub fn random_text(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let activities: Vec<Activity> = (0..rng.usize(3..7)).map(|_| random_activity(rng)).collect();
    text(&[(); QUEUES].map(|()| rng.usize(..4)), &activities)
}

fn text(lengths: &[usize], activities: &[Activity]) -> String {
    let names =
        |queues: &[usize]| queues.iter().map(|queue| format!("q{queue}")).collect::<Vec<_>>().join(", ");
    let queues = lengths.iter().enumerate().map(|(queue, length)| format!("queue(q{queue}, {length}).\n"));
    let activities = activities.iter().enumerate().map(|(index, activity)| {
        let timing = match activity.timing {
            Timing::Every { gap, first } => {
                format!("every({gap}){}", first.map_or(String::new(), |time| format!(", first({time})")))
            }
            Timing::After(wait) => format!("from([{}]), after({wait})", names(&activity.from)),
            Timing::Lasting(duration) => format!("from([{}]), duration({duration})", names(&activity.from)),
        };
        format!("activity(a{index}, [{timing}, to([{}])]).\n", names(&activity.to))
    });
    [":- formalism(activity_diagram).\n".to_owned()].into_iter().chain(queues).chain(activities).collect()
}

struct Executive<'a> {
    activities: &'a [Activity],
    queues: [VecDeque<usize>; QUEUES],
    /// The time, the activity and any token of each B event, in the order scheduled.
    bound: Vec<(i64, usize, usize)>,
    tokens: usize,
    now: i64,
}

impl Executive<'_> {
    fn join(&mut self, queue: usize) {
        self.tokens += 1;
        self.queues[queue].push_back(self.tokens);
        for (index, activity) in self.activities.iter().enumerate() {
            if let (Timing::After(wait), true) = (&activity.timing, activity.from == [queue]) {
                self.bound.push((self.now + wait, index, self.tokens));
            }
        }
    }

    fn b_phase(&mut self) {
        while let Some(due) = self.bound.iter().position(|event| event.0 == self.now) {
            let (_, index, token) = self.bound.remove(due);
            let activity = &self.activities[index];
            match activity.timing {
                Timing::Every { gap, .. } => self.bound.push((self.now + gap, index, 0)),
                Timing::After(_) if !self.queues[activity.from[0]].contains(&token) => continue,
                Timing::After(_) => self.queues[activity.from[0]].retain(|&other| other != token),
                Timing::Lasting(_) => {}
            }
            activity.to.iter().for_each(|&queue| self.join(queue));
        }
    }

    /// One pass of the C phase. Says whether it started anything.
    fn pass(&mut self) -> bool {
        let before = self.bound.len();
        for (index, activity) in self.activities.iter().enumerate() {
            let mut queues = self.queues.clone();
            if let (Timing::Lasting(duration), true) =
                (&activity.timing, activity.from.iter().all(|&queue| queues[queue].pop_front().is_some()))
            {
                self.queues = queues;
                self.bound.push((self.now + duration, index, 0));
            }
        }
        self.bound.len() > before
    }
}

#[test]
fn random_diagrams_run_as_they_would_under_a_three_phase_executive() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let lengths = [(); QUEUES].map(|()| rng.usize(..4));
        let activities: Vec<Activity> = (0..rng.usize(3..7)).map(|_| random_activity(rng)).collect();
        let first = |(index, activity): (usize, &Activity)| {
            if let Timing::Every { gap, first } = activity.timing {
                Some((first.unwrap_or(gap), index, 0))
            } else {
                None
            }
        };
        let bound = activities.iter().enumerate().filter_map(first).collect();
        let (mut run, mut trajectory) = (
            Executive { activities: &activities, queues: Default::default(), bound, tokens: 0, now: 0 },
            Trajectory::default(),
        );
        (0..QUEUES).for_each(|queue| (0..lengths[queue]).for_each(|_| run.join(queue)));
        for now in 0..=UNTIL {
            run.now = now;
            run.b_phase();
            while run.pass() {}
            trajectory.note(now, run.queues.iter().map(VecDeque::len));
        }
        trajectory.assert_followed_by(
            &text(&lengths, &activities),
            &Frame::new().until(UNTIL).unwrap(),
            &["q0", "q1", "q2", "q3"].map(String::from),
        );
    }
}

#[test]
fn an_activity_with_no_timing_takes_its_times_from_input() {
    let program = load(
        ":- formalism(activity_diagram). queue(q, 0). activity(comes, [to([q])]). activity(pair, [from([q, q]), duration(1 + q)]).",
    );
    let input =
        Input::from_text(&program, "time,event\n2,comes\n2,comes\n2,comes\n", &Calendar::default()).unwrap();
    assert_eq!(
        history(&program, &Frame::new().input(input)).join(" "),
        "start(0) comes(2) comes(2) comes(2) pair(2) ends(pair,4)"
    );
}

#[test]
fn mistakes_are_reported_at_their_line() {
    for (line, expected) in [
        ("activity(a, [every(1), to([wating])]).", "did you mean `waiting`"),
        ("activity(a, [every(0), to([waiting])]).", "the gap of `a` is not positive"),
        ("activity(a, [from([waiting]), duration(waiting)]).", "the duration of `a` is not positive: 0"),
        ("activity(a, [from([waiting]), every(1)]).", "no kind of activity"),
        ("queue(waiting, 2).", "defined twice"),
        ("queue(other, -1).", "must be a whole number"),
    ] {
        assert_reported(":- formalism(activity_diagram).\nqueue(waiting, 1).", line, expected);
    }
}
