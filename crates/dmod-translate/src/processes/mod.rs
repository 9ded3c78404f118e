//! Processes: what each entity does, step by step.
//!
//! Each clause of `does` becomes a flow chart (`flow.rs`). A step that has an effect is an event, which carries the
//! entity's place and attributes where a serial number would stand. `rules.rs` writes a causal rule for each such step,
//! which solves the goals that follow it and predicts the next. Waiting is the same in every model, and its rules are
//! in `library.dmod`. `checks.rs` finds what is wrong, and `slips/` what is valid but hardly meant.

mod bindings;
mod calendars;
mod calls;
mod checks;
mod control;
mod declarations;
mod effects;
mod failure;
mod flow;
pub(crate) mod habits;
mod lexicon;
mod library;
mod lowering;
mod mentions;
mod place;
mod rules;
mod scope;
mod slips;
mod sources;
mod step;

use dmod_logic::Clause;
use dmod_syntax::{Name, OperatorType, Operators, Span, Term};
use hashbrown::HashMap;

pub use self::flow::{Action, Node, Process};
use self::lexicon::Lexicon;
use self::library::Library;
pub use self::sources::Source;
pub use self::step::{STEPS, Step, units};
use crate::stations::is_declaration;
use crate::translation::{Prepare, Translation, check_arities};
use crate::{Mention, Vocabulary};

const DECLARATIONS: [(&str, usize); 9] = [
    ("does", 2),
    ("initial", 1),
    ("source", 2),
    ("calendar", 3),
    ("resource", 2),
    ("preemptive", 1),
    ("store", 2),
    ("container", 3),
    ("initially", 2),
];

pub struct Processes {
    /// One for each clause of `does`.
    pub processes: Vec<Process>,
    /// What `initial/1` starts.
    pub initial: Vec<Term>,
    pub sources: Vec<Source>,
    pub vocabulary: Vocabulary,
    pub mentions: Vec<Mention>,
    /// Each station whose capacity is changed, with the new one if the text shows it.
    pub resizings: Vec<(Term, Option<f64>)>,
    /// For the name of each place in an event's mark, the process and the node whose event that is.
    pub places: HashMap<Name, (usize, usize)>,
    /// A source or a calendar that surely goes on for ever.
    pub endless: Option<Span>,
    lexicon: Lexicon,
}

pub fn define_process_operators(operators: &mut Operators) {
    operators.define("does", 1200, OperatorType::Xfx);
    for name in ["within", "before", "while"] {
        operators.define(name, 920, OperatorType::Yfx);
    }
}

fn of_kind<'a>(clauses: &'a [Clause], name: &'a str, arity: usize) -> impl Iterator<Item = &'a Clause> {
    clauses.iter().filter(move |clause| clause.defines(name, arity))
}

impl Processes {
    pub(crate) fn translate(
        span: Span,
        clauses: Vec<Clause>,
        prepare: Prepare<'_>,
        out: &mut Translation,
    ) -> Option<Processes> {
        check_arities(&clauses, &DECLARATIONS, out);
        let mut lexicon = Lexicon::new(&clauses, &out.inputs);
        let mut solver = declarations::Solver::new(prepare);
        let calendars = calendars::read(&clauses, &mut lexicon, &mut solver, out);
        let sources = sources::read(&clauses, &mut solver, out);
        let processes: Vec<Process> = of_kind(&clauses, "does", 2)
            .filter_map(|clause| lowering::process(clause, &lexicon, out))
            .collect();
        let initial = of_kind(&clauses, "initial", 1).map(|clause| clause.head.args()[0].clone()).collect();
        let vocabulary = lexicon.vocabulary.clone();
        let endless = sources.iter().find(|source| source.is_endless(&lexicon)).map(|source| source.span);
        let endless = endless.or(calendars.iter().find_map(calendars::Calendar::repeats_at));
        let mut model = Processes {
            endless,
            processes,
            initial,
            sources,
            vocabulary,
            mentions: Vec::new(),
            resizings: Vec::new(),
            places: HashMap::new(),
            lexicon,
        };
        mentions::gather(&mut model, &clauses, &calendars);
        checks::check(&model, &clauses, span, out);
        if !out.has_errors() {
            out.diagnostics.extend(slips::find(&model, &clauses, &calendars));
            model.write(&clauses, &calendars, out);
            model.places = std::mem::take(&mut out.places);
        }
        out.diagnostics.sort_by_key(|diagnostic| diagnostic.span);
        out.diagnostics.dedup();
        Some(model)
    }

    fn write(&self, clauses: &[Clause], calendars: &[calendars::Calendar], out: &mut Translation) {
        let mut library = Library::new(&self.lexicon);
        let settings = clauses.iter().take_while(|clause| !clause.span.is_known()).count();
        out.clauses.extend_from_slice(&clauses[..settings]);
        calendars::write(calendars, &self.lexicon, &mut library, out);
        let mut measures = Vec::new();
        for clause in &clauses[settings..] {
            match clause.head.indicator() {
                Some(("does" | "source", 2) | ("calendar", 3)) => {}
                Some(("initial", 1)) => declarations::initial(clause, &self.lexicon, out),
                Some(("measure", 2)) => measures.push(self.lexicon.in_measure(clause)),
                _ if is_declaration(clause) => declarations::station(clause, &self.lexicon, out),
                _ => out.clauses.push(clause.clone()),
            }
        }
        rules::write(self, &mut library, out);
        sources::write(&self.sources, &self.lexicon, &mut library, out);
        library.write(self, out);
        declarations::automatic_measures(self, out);
        out.clauses.extend(measures);
    }

    /// The name of each process whose entities are meant to end, and where it is written.
    pub fn ending(&self) -> Vec<(Name, Span)> {
        let loops = |node: &Node| matches!(node.action, Action::Repeat) && node.context.guards == 0;
        let is_endless = |process: &Process| {
            let is_recursive = self.called_from(|node| process.owns(node)).contains(&process.indicator());
            let chooses = |node: &Node| node.other.is_some();
            self.reaches(&process.nodes, loops) || (is_recursive && !self.reaches(&process.nodes, chooses))
        };
        let ending = self.processes.iter().filter(|process| !is_endless(process));
        ending.map(|process| (process.indicator().0.into(), process.head.span)).collect()
    }

    fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.processes.iter().flat_map(|process| &process.nodes)
    }

    fn steps(&self) -> impl Iterator<Item = &Step> {
        self.nodes().filter_map(|node| if let Action::Step(step) = &node.action { Some(step) } else { None })
    }

    /// Each term that names a process to start.
    fn started(&self) -> impl Iterator<Item = &Term> {
        let by_steps = self
            .steps()
            .filter_map(|step| if let Step::Start { process, .. } = step { Some(process) } else { None });
        self.initial.iter().chain(self.sources.iter().map(|source| &source.process)).chain(by_steps)
    }
}
