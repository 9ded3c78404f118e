//! Three-phase activity diagrams.

mod rules;

use dmod_logic::Clause;
use dmod_syntax::{Span, Term, suggestion};

use crate::Vocabulary;
use crate::expression::name_streams;
use crate::translation::{Translation, check_arities, options};

pub struct ActivityDiagram {
    /// Each queue's name and first length.
    pub queues: Vec<(Term, Term)>,
    pub activities: Vec<Activity>,
    pub vocabulary: Vocabulary,
}

pub struct Activity {
    pub name: Term,
    pub timing: Timing,
    pub from: Vec<Term>,
    pub to: Vec<Term>,
    pub span: Span,
}

pub enum Timing {
    /// B_P. With neither, its times come from outside.
    Recurring { every: Option<Term>, first: Option<Term> },
    /// B_B.
    After(Term),
    /// C, then B_C.
    Lasting(Term),
}

fn queue_list(list: Option<Term>, queues: &[(Term, Term)], out: &mut Translation) -> Vec<Term> {
    let Some(list) = list else { return Vec::new() };
    let names: Vec<Term> = list.as_list().unwrap_or_else(|| vec![&list]).into_iter().cloned().collect();
    for name in names.iter().filter(|&name| !queues.iter().any(|queue| queue.0 == *name)) {
        let help = suggestion(&name.to_string(), queues.iter().map(|queue| queue.0.to_string()));
        out.error(
            name.span,
            format!("there is no queue `{}`", name.abridged()),
            help.or(Some("declare it with `queue(Name, Length).`".to_owned())),
        );
    }
    names
}

fn activity(clause: &Clause, queues: &[(Term, Term)], out: &mut Translation) -> Option<Activity> {
    let name = clause.head.args()[0].clone();
    let given = name_streams(&clause.head.args()[1], &name, &mut 0);
    let [every, first, from, after, duration, to] =
        options(&given, ["every", "first", "from", "after", "duration", "to"], out);
    let (from, to) = (queue_list(from, queues, out), queue_list(to, queues, out));
    let timing = match (every, first, after, duration, from.len()) {
        (every, first, None, None, 0) => Timing::Recurring { every, first },
        (None, None, Some(wait), None, 1) => Timing::After(wait),
        (None, None, None, Some(duration), 1..) => Timing::Lasting(duration),
        _ => {
            let help =
                "give `every`, or `from` one queue with `after`, or `from` some queues with `duration`";
            out.error(given.span, "these options make no kind of activity", Some(help.to_owned()));
            return None;
        }
    };
    Some(Activity { name, timing, from, to, span: clause.span })
}

impl ActivityDiagram {
    pub(crate) fn translate(
        span: Span,
        clauses: Vec<Clause>,
        out: &mut Translation,
    ) -> Option<ActivityDiagram> {
        check_arities(&clauses, &[("queue", 2), ("activity", 2)], out);
        let (own, others): (Vec<_>, Vec<_>) = clauses
            .into_iter()
            .partition(|clause| clause.defines("queue", 2) || clause.defines("activity", 2));
        let mut seen = hashbrown::HashSet::new();
        for clause in &own {
            let (kind, name) = (clause.head.indicator()?.0, &clause.head.args()[0]);
            if !clause.is_fact() || !clause.head.is_ground() || name.parts().is_none() {
                out.error(clause.span, format!("`{kind}` must be a fact with a name and no variables"), None);
            } else if !seen.insert((kind, name)) {
                out.error(name.span, format!("the {kind} `{name}` is defined twice"), None);
            } else if kind == "queue" && clause.head.args()[1].as_i64().is_none_or(|length| length < 0) {
                out.error(
                    clause.head.args()[1].span,
                    "a queue's length must be a whole number that is not negative",
                    None,
                );
            }
        }
        if let Some(clause) = others.iter().find(|clause| clause.defines("initial", 1)) {
            out.error(clause.span, "an activity diagram needs no initial event: it starts at time 0", None);
        }
        let of_kind = |kind| own.iter().filter(move |clause| clause.defines(kind, 2));
        let queues: Vec<(Term, Term)> = of_kind("queue")
            .map(|clause| (clause.head.args()[0].clone(), clause.head.args()[1].clone()))
            .collect();
        let activities = of_kind("activity").filter_map(|clause| activity(clause, &queues, out)).collect();
        let mut vocabulary = Vocabulary::new(&others);
        for queue in queues.iter() {
            vocabulary.declare(&queue.0);
        }
        out.clauses.extend(others.into_iter().map(|clause| vocabulary.in_measure(clause)));
        let diagram = ActivityDiagram { queues, activities, vocabulary };
        if !out.has_errors() {
            diagram.rules(span, out);
            out.diagnostics.sort_by_key(|diagnostic| diagnostic.span);
            out.diagnostics.dedup();
        }
        Some(diagram)
    }
}
