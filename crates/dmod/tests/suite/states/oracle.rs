//! Answers by states against those of the plain search of every history, on random models of every notation.
//!
//! A limit on events bounds the models that run for ever. Unlike one on time, it does not put the clock in the states.

use dmod::{Calendar, Event, Exploration, Frame, Program, Term, Verdict};
use fastrand::Rng;

use super::generators;
use crate::{activities, devs, load, processes, random_graphs, random_programs, reduction, seeds};

const MAX_STEPS: usize = 3000;

struct Trial {
    text: String,
    program: Program,
    frame: Frame,
    /// The most events for which every history can be gone through.
    depth: usize,
    histories: Vec<Vec<Event>>,
    is_whole: bool,
    rng: Rng,
}

#[derive(Default, Debug)]
struct Score {
    compared: usize,
    by_states: usize,
    /// Those whose states ran out though their histories did not.
    closed: usize,
}

enum Question {
    Reach(Term),
    Always(Term),
    Deadlock,
}

impl Trial {
    /// Nothing if some history has an error.
    fn new(text: String, frame: Frame, seed: u64) -> Option<Trial> {
        let program = load(&text);
        let mut trial = Trial {
            text,
            program,
            frame,
            depth: 0,
            histories: Vec::new(),
            is_whole: false,
            rng: Rng::with_seed(seed),
        };
        for depth in [6, 9, 13, 19, 28, 42, 64, 96] {
            let mut histories = Vec::new();
            let keep = |history: &[Event]| {
                histories.push(history.to_vec());
                Ok(())
            };
            let extent = trial.plain(depth).for_each(keep).ok()?;
            if extent.steps >= MAX_STEPS {
                break;
            }
            trial = Trial { depth, histories, is_whole: extent.cut.is_none(), ..trial };
            if trial.is_whole {
                break;
            }
        }
        (!trial.histories.is_empty()).then_some(trial)
    }

    fn plain(&self, depth: usize) -> Exploration<'static> {
        self.program
            .explore(&self.frame.clone().max_events(depth))
            .unmerged()
            .unreduced()
            .max_steps(MAX_STEPS)
    }

    /// Reduction may leave an event for later, and so is complete only if no history is cut off.
    fn by_states(&self) -> Exploration<'static> {
        let search = self.program.explore(&self.frame.clone().max_events(self.depth)).jobs(1);
        if self.is_whole { search } else { search.unreduced() }
    }

    fn some_event(&mut self) -> Event {
        let history = &self.histories[self.rng.usize(..self.histories.len())];
        history[self.rng.usize(history.len() / 2..history.len())].clone()
    }

    /// Some parameters, each with a value that it has had.
    fn some_values(&mut self) -> Vec<(Term, Term)> {
        let mut simulation =
            self.program.simulation(&self.frame.clone().max_events(self.rng.usize(1..2 * self.depth)));
        let mut values = simulation.run().and_then(|_| simulation.state(None)).unwrap_or_default();
        self.rng.shuffle(&mut values);
        values.truncate(2);
        values
    }

    fn questions(&mut self) -> Vec<Question> {
        let mut questions = vec![Question::Deadlock];
        for blanks in [1, 2] {
            let shown = self.some_event().to_string().parse::<Term>().unwrap();
            let count = shown.args().len();
            let blank = |(place, own)| {
                if (place + 1 == count && blanks == 1) || self.rng.bool() {
                    "_".parse().unwrap()
                } else {
                    own
                }
            };
            let arguments: Vec<Term> = shown.args().into_iter().enumerate().map(blank).collect();
            questions.push(Question::Reach(Term::compound(shown.name().unwrap(), arguments)));
        }
        for _ in 0..2 {
            let parts: Vec<String> = [self.some_values(), self.some_values()]
                .concat()
                .iter()
                .step_by(2)
                .map(|(name, value)| format!("value({name}) == ({value})"))
                .collect();
            questions
                .extend(self.program.parse(&format!("not ({})", parts.join(" & "))).map(Question::Always));
        }
        questions
    }

    fn check(&self, question: &Question) {
        let (words, ask): (String, Box<dyn Fn(Exploration<'static>) -> _>) = match question {
            Question::Reach(event) => (format!("reach {event}"), Box::new(|search| search.reach(event))),
            Question::Always(goal) => (format!("always {goal}"), Box::new(|search| search.always(goal))),
            Question::Deadlock => ("deadlock".to_owned(), Box::new(Exploration::deadlock)),
        };
        let context = format!("{words}, within {} events of\n{}", self.depth, self.text);
        let has_witness = |depth| matches!(ask(self.plain(depth)), Ok((Verdict::Witness(_), _)));
        let (verdict, extent) = ask(self.by_states()).unwrap_or_else(|error| panic!("{error}: {context}"));
        let Verdict::Witness(history) = verdict else {
            return assert!(!has_witness(self.depth), "missed: {context}");
        };
        let length = extent.witness_at.unwrap() + 1;
        assert!(has_witness(length), "no such witness: {context}");
        assert!(
            extent.states.is_none() || length == 1 || !has_witness(length - 1),
            "not the shortest: {context}"
        );
        let log: String = history.iter().map(|event| format!("{}.\n", event.term())).collect();
        let audit = self.program.verify_text(&self.frame, &log, &Calendar::default(), true).unwrap();
        assert!(audit.fault.is_none(), "{:?}\n{log}{context}", audit.fault);
    }

    fn compare(mut self, score: &mut Score) {
        let context = format!("within {} events of\n{}", self.depth, self.text);
        let (rows, _) = self.by_states().count_states().unwrap_or_else(|error| panic!("{error}: {context}"));
        assert_eq!(rows, self.plain(self.depth).count_states().unwrap().0, "rows {context}");
        let names: Vec<Term> = self.some_values().into_iter().map(|own| own.0).collect();
        let outcomes = self.by_states().outcomes(&names).unwrap();
        assert_eq!(
            outcomes.rows,
            self.plain(self.depth).outcomes(&names).unwrap().rows,
            "{names:?} {context}"
        );
        score.compared += 1;
        score.by_states += usize::from(outcomes.extent.states.is_some());
        score.closed += usize::from(outcomes.extent.cut.is_none() && !self.is_whole);
        for question in self.questions() {
            self.check(&question);
        }
    }
}

/// `least` has the shares of the models that must be compared, go by states, and be closed, in hundredths.
fn agree(count: u64, least: [usize; 3], frame: &Frame, text: impl Fn(u64) -> String) {
    let mut score = Score::default();
    for seed in seeds(count) {
        let frame = if seed % 5 == 4 { frame.clone().until(4).unwrap() } else { frame.clone() };
        Trial::new(text(seed), frame, seed).into_iter().for_each(|trial| trial.compare(&mut score));
    }
    let shares = [score.compared, score.by_states, score.closed].map(|own| 100 * own / seeds(count).count());
    assert!(shares.iter().zip(least).all(|(share, least)| *share >= least), "{score:?}");
}

#[test]
fn rules_that_read_the_clock_or_the_past() {
    agree(400, [90, 70, 10], &Frame::new(), generators::rules);
}

#[test]
fn rules_that_ignore_their_cause() {
    agree(200, [80, 70, 30], &Frame::new(), generators::nets);
}

#[test]
fn rules_of_every_form() {
    let features = random_programs::Features { draws: true, order: true };
    agree(300, [95, 15, 1], &Frame::new(), |seed| random_programs::Model::random(seed, features).text());
}

#[test]
fn instants_with_many_orders() {
    agree(300, [95, 95, 0], &Frame::new(), reduction::random_text);
}

#[test]
fn rules_with_resources() {
    agree(100, [80, 80, 5], &Frame::new(), generators::resources);
}

#[test]
fn processes_that_go_round() {
    agree(150, [90, 90, 10], &Frame::new(), generators::processes);
}

#[test]
fn processes_with_every_step() {
    agree(60, [90, 90, 5], &Frame::new(), |seed| {
        processes::random::model(seed).to_string().replace("until(14).", "")
    });
}

#[test]
fn event_graphs() {
    let facts = |seed| random_graphs::random_facts(seed, random_graphs::Features::random(seed));
    agree(200, [90, 90, 3], &Frame::new(), |seed| {
        format!(":- formalism(event_graph).\n{}.", facts(seed).join(".\n"))
    });
}

#[test]
fn coupled_models() {
    // Without its count of transitions, a component's states recur.
    let text = |seed| devs::random_text(seed).replace("M is N + 1", "M = N").replace("mod 23", "mod 5");
    agree(60, [90, 90, 3], &Frame::new(), text);
}

#[test]
fn activity_diagrams() {
    agree(100, [90, 90, 1], &Frame::new(), activities::random_text);
}

#[test]
fn machines_under_all_draws() {
    agree(40, [90, 90, 60], &Frame::new().all_draws(), generators::machine);
}

#[test]
fn models_under_all_draws() {
    agree(100, [80, 80, 35], &Frame::new().all_draws(), generators::draws);
}
