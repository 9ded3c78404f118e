//! The steps that have an effect.

use dmod_syntax::Term;

/// The name and arity of every step and guard.
pub const STEPS: [(&str, usize); 21] = [
    ("wait", 1),
    ("seize", 1),
    ("seize", 2),
    ("release", 1),
    ("use", 2),
    ("use", 3),
    ("put", 2),
    ("take", 2),
    ("take", 3),
    ("emit", 1),
    ("await", 1),
    ("wait_until", 1),
    ("start", 1),
    ("start", 2),
    ("join", 1),
    (":=", 2),
    ("record", 2),
    ("forever", 1),
    ("within", 2),
    ("before", 2),
    ("while", 2),
];

#[derive(Clone)]
pub enum Step {
    /// As the second half of a `use`, it ends by releasing a need.
    Wait {
        time: Term,
        using: Option<Term>,
    },
    /// Each of `got` is unified with the need that was met.
    Seize {
        need: Term,
        priority: Option<Term>,
        got: Vec<Term>,
    },
    Release(Term),
    Put {
        stock: Term,
        load: Term,
    },
    Take {
        stock: Term,
        wanted: Term,
    },
    TakeBatch {
        store: Term,
        count: Term,
        items: Term,
    },
    Emit(Term),
    Await(Term),
    WaitUntil(Term),
    Start {
        process: Term,
        entity: Option<Term>,
    },
    Join(Term),
    Assign {
        parameter: Term,
        value: Term,
    },
    Record {
        name: Term,
        value: Term,
    },
}

impl Step {
    /// The step that a term is, unless it is `use`, a guard, a loop or no step at all.
    pub(super) fn parse(term: &Term) -> Option<Step> {
        let (name, arguments) = term.parts()?;
        let given = |index: usize| arguments[index].clone();
        Some(match (name, arguments.len()) {
            ("wait", 1) => Step::Wait { time: given(0), using: None },
            ("seize", 1 | 2) => Step::seize(&arguments[0], arguments.get(1), None),
            ("release", 1) => match arguments[0].parts() {
                Some(("one_of", [_, chosen])) => Step::Release(chosen.clone()),
                _ => Step::Release(given(0)),
            },
            ("put", 2) => Step::Put { stock: given(0), load: given(1) },
            ("take", 2) => Step::Take { stock: given(0), wanted: given(1) },
            ("take", 3) => Step::TakeBatch { store: given(0), count: given(1), items: given(2) },
            ("emit", 1) => Step::Emit(given(0)),
            ("await", 1) => Step::Await(given(0)),
            ("wait_until", 1) => Step::WaitUntil(given(0)),
            ("start", 1 | 2) => Step::Start { process: given(0), entity: arguments.get(1).cloned() },
            ("join", 1) => Step::Join(given(0)),
            (":=", 2) => Step::Assign { parameter: given(0), value: given(1) },
            ("record", 2) => Step::Record { name: given(0), value: given(1) },
            _ => return None,
        })
    }

    pub(super) fn seize(need: &Term, priority: Option<&Term>, held: Option<Term>) -> Step {
        let mut got = Vec::from_iter(held);
        let mut need = need.clone();
        if let Some(("one_of", [needs, chosen])) = need.parts() {
            got.push(chosen.clone());
            need = need.with_args([needs.clone()]);
        }
        Step::Seize { need, priority: priority.cloned(), got }
    }

    /// The expressions that must have values.
    pub(super) fn inputs(&self) -> Vec<&Term> {
        match self {
            Step::Wait { time, using } => [time].into_iter().chain(using).collect(),
            Step::Seize { need, priority, .. } => [need].into_iter().chain(priority).collect(),
            Step::Release(only) | Step::Emit(only) | Step::Join(only) => vec![only],
            Step::Take { stock: only, .. } | Step::Start { process: only, .. } => vec![only],
            Step::Put { stock: a, load: b }
            | Step::TakeBatch { store: a, count: b, .. }
            | Step::Assign { parameter: a, value: b }
            | Step::Record { name: a, value: b } => vec![a, b],
            Step::Await(_) | Step::WaitUntil(_) => Vec::new(),
        }
    }

    /// An expression that may have variables, which the step binds.
    pub(super) fn pattern(&self) -> Option<&Term> {
        match self {
            Step::Take { wanted: pattern, .. } | Step::Await(pattern) => Some(pattern),
            _ => None,
        }
    }

    /// The terms that are unified with what the step comes to.
    pub(super) fn outputs(&self) -> Vec<&Term> {
        match self {
            Step::Seize { got, .. } => got.iter().collect(),
            Step::TakeBatch { items, .. } => vec![items],
            Step::Start { entity, .. } => entity.iter().collect(),
            _ => Vec::from_iter(self.pattern()),
        }
    }

    /// If the step can wait, the name and arity of the event with which it ends, less the mark and the time.
    pub(super) fn ending(&self) -> Option<(&'static str, usize)> {
        Some(match self {
            Step::Wait { using: Some(_), .. } => ("releases", 2),
            Step::Wait { .. } | Step::WaitUntil(_) | Step::Join(_) => ("resumes", 1),
            Step::Seize { .. } => ("gets", 2),
            Step::Put { .. } => ("stored", 3),
            Step::Take { .. } | Step::TakeBatch { .. } => ("took", 3),
            Step::Await(_) => ("hears", 2),
            _ => return None,
        })
    }

    /// The names of the stations that it uses, as they are written.
    pub fn stations(&self) -> Vec<&Term> {
        match self {
            Step::Seize { need, .. } | Step::Release(need) => {
                units(need).into_iter().map(|unit| unit.0).collect()
            }
            Step::Put { stock, .. } | Step::Take { stock, .. } | Step::TakeBatch { store: stock, .. } => {
                vec![stock]
            }
            _ => Vec::new(),
        }
    }
}

/// Each resource in a need, with the count if it is given one.
pub fn units(need: &Term) -> Vec<(&Term, Option<&Term>)> {
    let mut found = Vec::new();
    let mut pending = vec![need];
    while let Some(part) = pending.pop() {
        match part.parts() {
            Some(("[]", [])) => {}
            Some((".", [head, tail])) => pending.extend([tail, head]),
            Some(("one_of", [needs])) => pending.push(needs),
            Some((":", [name, count])) => found.push((name, Some(count))),
            _ => found.push((part, None)),
        }
    }
    found
}
