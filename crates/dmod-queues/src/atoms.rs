//! The names in operations and in their answers.

use dmod_logic::{Atom, Atoms, Cell, Functor};

/// What an event of `library(resources)` does.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    Requests,
    Gets,
    Releases,
    Takes,
    Took,
    Puts,
    Stored,
    Withdraws,
    Preempted,
    Resizes,
}

/// What a step of a process does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Step {
    Seize,
    Release,
    Start,
    End,
    Wait,
    Use,
    Take,
    Put,
    Stand,
    Interrupt,
    TakeBatch,
    Join,
    Resize,
    Fill,
}

const EVENTS: [(&str, Event); 10] = [
    ("requests", Event::Requests),
    ("gets", Event::Gets),
    ("releases", Event::Releases),
    ("takes", Event::Takes),
    ("took", Event::Took),
    ("puts", Event::Puts),
    ("stored", Event::Stored),
    ("withdraws", Event::Withdraws),
    ("preempted", Event::Preempted),
    ("resizes", Event::Resizes),
];

const STEPS: [(&str, Step); 14] = [
    ("seize", Step::Seize),
    ("start", Step::Start),
    ("end", Step::End),
    ("release", Step::Release),
    ("wait", Step::Wait),
    ("use", Step::Use),
    ("take", Step::Take),
    ("put", Step::Put),
    ("stand", Step::Stand),
    ("interrupt", Step::Interrupt),
    ("take_batch", Step::TakeBatch),
    ("join", Step::Join),
    ("resize", Step::Resize),
    ("fill", Step::Fill),
];

/// As one machine knows them. An answer has the same arity for rules and for processes.
#[derive(Clone)]
pub(crate) struct Words {
    pub events: [(Atom, Event); 10],
    pub steps: [(Atom, Step); 14],
    /// The operations that `usual.rs` knows.
    pub usual: [Functor; 8],
    pub infinity: Cell,
    pub gets: Functor,
    pub preempted: Functor,
    pub took: Functor,
    pub stored: Functor,
    pub starts: Functor,
    pub resumes: Functor,
    pub does: Functor,
    pub one_of: Functor,
    pub stopped: Functor,
    pub timer: Functor,
    pub lost: Functor,
    pub regained: Functor,
}

impl Words {
    pub fn new(atoms: &mut Atoms) -> Words {
        Words {
            events: EVENTS.map(|(name, event)| (atoms.intern(name), event)),
            steps: STEPS.map(|(name, step)| (atoms.intern(name), step)),
            usual: [
                ("seize", 5),
                ("release", 3),
                ("start", 2),
                ("end", 2),
                ("take", 4),
                ("put", 5),
                ("wait", 4),
                ("use", 4),
            ]
            .map(|(name, arity)| atoms.functor(name, arity)),
            infinity: atoms.cell("inf"),
            gets: atoms.functor("gets", 4),
            preempted: atoms.functor("preempted", 4),
            took: atoms.functor("took", 5),
            stored: atoms.functor("stored", 5),
            starts: atoms.functor("starts", 3),
            resumes: atoms.functor("resumes", 3),
            does: atoms.functor("does", 1),
            one_of: atoms.functor("one_of", 1),
            stopped: atoms.functor("stopped", 1),
            timer: atoms.functor("timer", 2),
            lost: atoms.functor("notice", 1),
            regained: atoms.functor("notice", 2),
        }
    }
}
