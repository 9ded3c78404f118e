//! Picks the rules that a model needs from `library.dmod`.

use dmod_syntax::{Span, Term, VariableNames};

use super::Processes;
use super::lexicon::{Lexicon, QUEUE_PARAMETERS};
use super::rules::generalised;
use crate::translation::Translation;
use crate::{STATIONS, all};

/// Its sections start with `%% Name`. A word in capitals stands for what is filled in here, and `ANSWERS(Event).` for
/// the rule that predicts the answers to that event's operation.
const TEXT: &str = include_str!("library.dmod");

/// The priority of a running entity's steps, which the queues give its answers too. Those of calendars lie between it
/// and 0.
const STEP_PRIORITY: i32 = -1_000_000;

/// The name and arity of an event, less the mark and the time.
type Kind = (&'static str, usize);

/// A kind of guard, with the events that enter it and end it.
type Arming = (Kind, String, Kind);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Setter {
    Step,
    Calendar,
}

pub(super) struct Library {
    sections: Vec<String>,
    armings: Vec<Arming>,
    /// The kinds of parameter that are set, each with variables for its indexes.
    settings: Vec<(Setter, Term)>,
    has_preemption: bool,
    has_stations: bool,
}

fn sections() -> impl Iterator<Item = (&'static str, &'static str)> {
    TEXT.split("%% ").filter_map(|section| section.split_once('\n'))
}

pub(super) fn calls(predicate: &str) -> bool {
    TEXT.contains(&format!("{predicate}("))
}

fn section(name: &str) -> String {
    let lines = sections().filter(|section| section.0 == name).flat_map(|section| section.1.lines());
    let spell_out = |line: &str| match line.strip_prefix("ANSWERS(").and_then(|rest| rest.strip_suffix(")."))
    {
        Some(event) => {
            format!(
                "causal_connection(E, HE, F, _) if E = {event} & entity_answer(HE*[E], Priority, F) & priority(Priority).\n"
            )
        }
        None => format!("{line}\n"),
    };
    lines.map(spell_out).collect()
}

/// The event in `not member(Event, HEF)`.
fn forbidden(goal: &Term) -> Option<&Term> {
    let ("not", [search]) = goal.parts()? else { return None };
    search.args().first().filter(|_| search.indicator() == Some(("member", 2)))
}

/// A pattern of an entity's event, as text.
fn pattern((name, arity): Kind, stack: &str, time: &str) -> String {
    format!("{name}(Who, {}at(_, _, _, _, {stack}), {time})", "_, ".repeat(arity - 1))
}

impl Library {
    pub fn new(lexicon: &Lexicon) -> Library {
        Library {
            sections: vec!["always".to_owned()],
            armings: Vec::new(),
            settings: Vec::new(),
            has_preemption: lexicon.has_preemption,
            has_stations: lexicon.has_stations,
        }
    }

    pub fn step_priority(&self) -> Term {
        Term::number(i64::from(STEP_PRIORITY))
    }

    fn has(&self, section: &str) -> bool {
        self.sections.iter().any(|own| own == section)
    }

    pub fn needs(&mut self, section: &str) {
        if !self.has(section) {
            self.sections.push(section.to_owned());
        }
    }

    pub fn needs_event(&mut self, name: &str, arity: usize) {
        self.needs(&format!("{name}/{arity}"));
        if name == "requests" {
            // A `use` ends with one.
            self.needs("releases/2");
        }
    }

    pub fn arm(&mut self, entry: Kind, guard: &str, ending: Kind) {
        self.needs("guards");
        self.needs("failure");
        let arming = (entry, guard.to_owned(), ending);
        if !self.armings.contains(&arming) {
            self.armings.push(arming);
        }
    }

    /// Notes that a step sets a parameter. A variable may be any.
    pub fn assigns(&mut self, parameter: &Term, lexicon: &Lexicon) {
        if !parameter.is_var() {
            return self.sets(Setter::Step, parameter);
        }
        let of_stations = ["capacity", "level"].map(|name| Term::app(name, [parameter.clone()]));
        for known in lexicon.parameters.iter().chain(&of_stations).filter(|known| !known.is_var()) {
            self.sets(Setter::Step, known);
        }
    }

    pub fn sets(&mut self, setter: Setter, parameter: &Term) {
        let indexes = (1..=parameter.args().len()).map(|index| Term::var(format!("X{index}")));
        let setting = (setter, parameter.with_args(indexes).at(Span::NONE));
        if !self.settings.contains(&setting) {
            self.settings.push(setting);
        }
    }

    /// A guard on a single step other than `wait` or `use` is over before a `wait` begins.
    fn has_guarded_waits(&self) -> bool {
        self.armings
            .iter()
            .any(|(entry, _, ending)| matches!(entry.0, "enters_guard" | "waits") || ending.0 == "releases")
    }

    pub fn write(mut self, model: &Processes, out: &mut Translation) {
        let has_guards = self.has("guards");
        for event in ["awaits/2", "waits_until/1"] {
            if self.has(event) && has_guards {
                self.needs(&format!("{event} noted"));
            }
        }
        if self.has("waits/2") && (self.has_guarded_waits() || self.has_preemption) {
            self.needs("waits/2 noted");
        }
        if self.has("waits/2") && self.has_preemption {
            self.needs("waits/2 preempted");
        }
        if self.has_stations {
            self.needs("stations");
        }
        // The queues need to know of a wait only if something may cut it short.
        let concerns = if self.has_preemption { "true" } else { "memberchk(guard(_, _, _, _), Stack)" };
        let uninterrupted = if self.has_guarded_waits() {
            "not member(interrupted(Who, _, _, guard(_), _), HEF)"
        } else {
            "true"
        };
        // The sections go in the order of the text, in which a wait's own timer comes before the answers to it.
        for (name, _) in sections().filter(|section| self.has(section.0)) {
            self.add(
                &section(name).replace("CONCERNS", concerns).replace("UNINTERRUPTED", uninterrupted),
                &[],
                out,
            );
        }
        for arming in &self.armings {
            self.add(&guard(arming), &[], out);
        }
        for (setter, parameter) in &self.settings {
            self.add(&self.setting(*setter, parameter), &[("PARAMETER", parameter)], out);
        }
        self.rows(model, out);
        out.template(STATIONS, Span::NONE, &[]);
    }

    fn rows(&self, model: &Processes, out: &mut Translation) {
        let heads = model
            .lexicon
            .processes
            .iter()
            .map(|(name, arity)| Term::app(name.clone(), vec![Term::nil(); *arity]));
        let heads: Vec<Term> = heads.map(|head| generalised(&head, &mut VariableNames::default())).collect();
        for (index, process) in heads.iter().enumerate() {
            let text = section("row");
            let row = process.extended([Term::var("Row"), Term::var("T")]);
            let without_comment =
                text.split_once('\n').filter(|_| index > 0).map_or(&text[..], |lines| lines.1);
            self.add(without_comment, &[("PROCESS", process), ("ROW", &row)], out);
        }
        out.template("entity_process(_) if fail.", Span::NONE, &[]);
        for process in heads {
            out.fact("entity_process", [process]);
        }
        for event in model.awaited().filter(|event| !event.is_var()) {
            let mut names = VariableNames::default();
            let blank = generalised(event, &mut names).extended([names.anonymous(), names.anonymous()]);
            out.fact("entity_awaited", [blank]);
        }
    }

    fn setting(&self, setter: Setter, parameter: &Term) -> String {
        let text = match parameter.indicator().filter(|_| self.has_stations) {
            Some(("capacity", 1)) => section("setting by an operation").replace("OPERATION", "resize"),
            Some(("level", 1)) => section("setting by an operation").replace("OPERATION", "fill"),
            Some((name, 1)) if QUEUE_PARAMETERS.contains(&name) || name == "items" => {
                section("setting of a station")
            }
            _ => section("setting"),
        };
        let (event, value) = match setter {
            Setter::Step => ("assigns(_, PARAMETER, Value, at(_, _, _, _, _), T)", "true"),
            Setter::Calendar => (
                "calendar(PARAMETER, Written, Entry, T) & Entry = entry(_, _, _)",
                "entity_entry_value(Written, Entry, HE, T, Value)",
            ),
        };
        text.replace("SETTER", event).replace("VALUE", value)
    }

    /// Adds some clauses, without the tests for events that this model cannot have.
    fn add(&self, text: &str, bindings: &[(&str, &Term)], out: &mut Translation) {
        let start = out.clauses.len();
        out.template(text, Span::NONE, &[bindings, &[("STEP", &self.step_priority())]].concat());
        let is_needed = |goal: &&Term| match forbidden(goal).and_then(Term::parts) {
            Some(("interrupted", _)) => self.has("guards"),
            Some(("preempted", _)) => self.has_preemption,
            _ => true,
        };
        for clause in &mut out.clauses[start..] {
            clause.body = all(clause.body.conjuncts().into_iter().filter(is_needed).cloned());
        }
    }
}

/// The rule by which a guard acts. One that guards a single step has none within it, so any that acts ends it.
fn guard((entry, kind, ending): &Arming) -> String {
    let (exit, depth) = match ending.0 {
        "leaves_guard" => ("leaves_guard(Who, Depth, at(_, _, _, _, _), _)".to_owned(), "Depth"),
        _ => (pattern(*ending, "_", "_"), "_"),
    };
    section(kind)
        .replace("ENTRY", &pattern(*entry, "Stack", "T"))
        .replace("ENDING", ending.0)
        .replace("EXIT", &exit)
        .replace("ACTED", &format!("interrupted(Who, _, {depth}, guard(_), _)"))
}
