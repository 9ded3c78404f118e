//! Guards, as `unless` writes them, taken apart so that an event finds the predictions that it falsifies by one lookup.
//!
//! In `unless gets(Who, line, _, _)` the text shows all of the pattern but `Who`. That is the guard's *subject*, and the
//! rest is its *form*. The guards of a rule that have one subject make up a *group*.

use dmod_logic::{Atoms, Cell, Functor, Heap};
use dmod_syntax::{Term, descend};
use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::split::Guard;

/// What a pattern demands of one part of an event.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Form {
    /// A part of the subject.
    Subject,
    Constant(Cell),
    /// With the place of each argument that is not left blank.
    Structure(Functor, Box<[(usize, Form)]>),
}

/// The guards of one rule that have the same subject.
pub struct Group {
    /// The same for all groups with these forms.
    pub number: u32,
    /// Each with whether it can be watched only if the subject is ground, because earlier goals could bind that.
    pub forms: Vec<(Form, bool)>,
}

/// What a rule's prediction yields of its guards.
pub enum Watching {
    /// The subject of the only group, or a term with that of each.
    Subjects(Vec<Group>),
    /// A term with each pattern, followed by what must be ground for it to be watched.
    Patterns,
}

/// An event with this form ends the predictions that wait in a group under its subject.
#[derive(Clone)]
pub struct Falsifier {
    pub form: Form,
    pub group: u32,
}

/// The name of the term that holds a subject of several parts.
const TUPLE: Functor = Functor::new(dmod_logic::Atom::MINUS, 2);

/// The subject that some parts make up.
fn subject_term(parts: Vec<Term>) -> Term {
    parts.into_iter().reduce(|front, last| Term::app("-", [front, last])).unwrap_or_else(Term::nil)
}

impl Form {
    /// Nothing if the pattern is too intricate. Adds the parts of the subject to `parts`.
    fn of(pattern: &Term, guard: &Guard, parts: &mut Vec<Term>, atoms: &mut Atoms) -> Option<Form> {
        let (name, arguments) = pattern.parts().filter(|(name, arguments)| {
            *name != "." && (1..=Functor::MAX_ARITY).contains(&arguments.len())
        })?;
        let mut forms = Vec::new();
        for (place, argument) in arguments.iter().enumerate() {
            let form = if guard.blanks.contains(argument) {
                continue;
            } else if guard.blanks.iter().any(|blank| argument.mentions(blank)) {
                descend(|| Form::of(argument, guard, parts, atoms))?
            } else if let Some(name) = argument.as_atom() {
                Form::Constant(atoms.cell(name))
            } else {
                parts.push(argument.clone());
                Form::Subject
            };
            forms.push((place, form));
        }
        Some(Form::Structure(atoms.functor(name, arguments.len()), forms.into()))
    }

    pub fn functor(&self) -> Option<Functor> {
        if let Form::Structure(functor, _) = self { Some(*functor) } else { None }
    }

    /// The subject of an event, if it has this form.
    #[inline]
    pub fn subject_of(&self, event: Cell, heap: &mut Heap) -> Option<Cell> {
        if let Form::Structure(functor, forms) = self
            && let [(place, Form::Subject)] = forms[..]
        {
            return heap.has_functor(event, *functor).then(|| heap.argument(event, place));
        }
        let mut subject = None;
        self.fits(event, &mut subject, heap).then(|| subject.unwrap_or(Cell::NIL))
    }

    fn fits(&self, term: Cell, subject: &mut Option<Cell>, heap: &mut Heap) -> bool {
        let Form::Structure(functor, forms) = self else { return false };
        if !heap.has_functor(term, *functor) {
            return false;
        }
        for (place, form) in forms {
            let argument = heap.argument(term, *place);
            match form {
                Form::Subject => {
                    *subject =
                        Some(subject.map_or(argument, |front| heap.structure(TUPLE, [front, argument])))
                }
                Form::Constant(constant) if *constant == argument => {}
                _ if form.fits(argument, subject, heap) => {}
                _ => return false,
            }
        }
        true
    }

    fn count_parts(&self) -> usize {
        match self {
            Form::Structure(_, forms) => forms.iter().map(|(_, form)| form.count_parts()).sum(),
            _ => usize::from(*self == Form::Subject),
        }
    }

    /// The pattern with this form and subject.
    pub fn pattern(&self, mut subject: Cell, heap: &mut Heap) -> Cell {
        let mut parts = Vec::new();
        for _ in 1..self.count_parts() {
            let Some([front, last]) = heap.open(subject, TUPLE) else { break };
            parts.push(last);
            subject = front;
        }
        parts.push(subject);
        self.build(&mut parts, heap)
    }

    /// Takes the parts of the subject last first.
    fn build(&self, parts: &mut Vec<Cell>, heap: &mut Heap) -> Cell {
        match self {
            Form::Subject => parts.pop().unwrap_or(Cell::NIL),
            Form::Constant(constant) => *constant,
            Form::Structure(functor, forms) => {
                let mut arguments: SmallVec<[Cell; 8]> =
                    (0..functor.arity()).map(|_| heap.new_var()).collect();
                for (place, form) in forms {
                    arguments[*place] = form.build(parts, heap);
                }
                heap.compound(*functor, &arguments)
            }
        }
    }
}

/// The groups of all of a model's rules.
#[derive(Default)]
pub(crate) struct Groups {
    numbers: HashMap<Vec<Form>, u32>,
    pub falsifiers: Vec<Falsifier>,
}

impl Groups {
    /// How one rule's guards are watched, and the term that its prediction yields for them.
    pub fn add(&mut self, guards: &[Guard], atoms: &mut Atoms) -> (Watching, Term) {
        let Some(by_subject) = grouped(guards, atoms) else {
            let pairs = guards.iter().flat_map(|guard| [guard.pattern.clone(), guard.needs.clone()]);
            return (Watching::Patterns, Term::app("guards", pairs));
        };
        let (subjects, forms): (Vec<Term>, Vec<_>) = by_subject.into_iter().unzip();
        let groups = forms.into_iter().map(|forms| Group { number: self.number(&forms), forms }).collect();
        let yielded = if let [only] = &subjects[..] { only.clone() } else { Term::app("subjects", subjects) };
        // No subject is an atom but `[]`, so `subjects` alone means that there are no guards.
        (Watching::Subjects(groups), yielded)
    }

    fn number(&mut self, forms: &[(Form, bool)]) -> u32 {
        let forms: Vec<Form> = forms.iter().map(|(form, _)| form.clone()).collect();
        let next = self.numbers.len() as u32;
        *self.numbers.entry(forms).or_insert_with_key(|forms| {
            self.falsifiers.extend(forms.iter().map(|form| Falsifier { form: form.clone(), group: next }));
            next
        })
    }
}

type BySubject = Vec<(Term, Vec<(Form, bool)>)>;

fn grouped(guards: &[Guard], atoms: &mut Atoms) -> Option<BySubject> {
    let mut groups = BySubject::new();
    for guard in guards {
        let occurrences = guard.pattern.subterms().filter(|term| guard.blanks.contains(term)).count();
        if occurrences > guard.blanks.len() {
            return None;
        }
        let mut parts = Vec::new();
        let form = (Form::of(&guard.pattern, guard, &mut parts, atoms)?, !guard.needs.is_ground());
        let subject = subject_term(parts);
        match groups.iter_mut().find(|group| group.0 == subject) {
            Some(group) => group.1.push(form),
            None => groups.push((subject, vec![form])),
        }
    }
    Some(groups)
}
