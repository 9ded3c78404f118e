//! For plain rules: which events cause, and which falsify, which.

use dmod_logic::{Clause, Dialect};
use dmod_model::{Core, Model};
use dmod_syntax::{SourceId, Span, Term};
use dmod_translate::Causes;
use hashbrown::{HashMap, HashSet};

use crate::{Arrow, Diagram, Node, text, wrapped};

#[derive(Default)]
struct Picture {
    diagram: Diagram,
    nodes: HashMap<String, usize>,
    drawn: HashSet<(usize, usize, Vec<String>, bool)>,
}

impl Picture {
    fn node(&mut self, event: &Term) -> usize {
        let title = event.parts().map_or("any event", |parts| parts.0);
        *self
            .nodes
            .entry_ref(title)
            .or_insert_with(|| self.diagram.add(Node { title: title.to_owned(), ..Node::default() }))
    }

    fn arrow(&mut self, from: &Term, to: &Term, arrow: Arrow) {
        let (from, to) = (self.node(from), self.node(to));
        if self.drawn.insert((from, to, arrow.label.clone(), arrow.cancels)) {
            self.diagram.arrows.push(Arrow { from, to, ..arrow });
        }
    }
}

/// A short-form goal or expression, with each `value(P)` as just `P`.
fn brief(term: &Term) -> String {
    text(&without_value(term))
}

fn without_value(term: &Term) -> Term {
    term.rewrite(&mut |inner| {
        inner.args().first().filter(|_| inner.indicator() == Some(("value", 1))).map(without_value)
    })
}

/// How long after its cause an effect comes, if it is written as a sum that starts with the cause's time.
fn delay(cause: &Term, effect: &Term) -> Option<String> {
    let terms = effect.args().last()?.operands(&["+"]);
    let rest = terms.split_first().filter(|(first, _)| cause.args().last() == Some(first))?.1;
    (!rest.is_empty()).then(|| rest.iter().map(|term| brief(term)).collect::<Vec<_>>().join(" + "))
}

/// The events that the program's own rules mention. A library's other events would only clutter the picture.
fn events_in_use<'a>(
    model: &'a Model,
    core: &'a Core,
    libraries: &[SourceId],
) -> HashSet<Option<(&'a str, usize)>> {
    let own = model.rules.iter().filter(|rule| !libraries.contains(&rule.span.source));
    let events = own.flat_map(|rule| {
        rule.possible_effects(&core.clauses)
            .into_iter()
            .chain(rule.falsifiers())
            .chain([rule.cause_pattern()])
    });
    events.chain(&model.initial_patterns).map(Term::indicator).collect()
}

/// The arrow for a rule, labelled from its short form if it was written in that.
fn causing(cause: &Term, effect: &Term, written: Option<&Causes>) -> Arrow {
    let condition =
        written.filter(|rule| !rule.condition.is_true() && !rule.effect.is_var()).map(|rule| &rule.condition);
    let when = written.and_then(|rule| rule.when.as_ref());
    let parts = [
        delay(cause, written.map_or(effect, |rule| &rule.effect)),
        condition.map(|goal| format!("if {}", brief(goal))),
        when.map(|goal| format!("when {}", brief(goal))),
    ];
    let label = parts.iter().flatten().flat_map(|part| wrapped(part)).collect();
    Arrow { label, is_conditional: condition.or(when).is_some(), ..Arrow::default() }
}

pub fn of_rules(
    model: &Model,
    core: &Core,
    statements: &[(Term, Dialect)],
    libraries: &[SourceId],
) -> Diagram {
    let used = events_in_use(model, core, libraries);
    let written = statements
        .iter()
        .map(|(term, dialect)| Clause::new(term, *dialect))
        .filter(|clause| clause.defines("causes", 2));
    let short: HashMap<Span, Causes> =
        written.filter_map(|clause| Some((clause.span, Causes::parse(&clause).ok()?))).collect();
    let mut picture = Picture::default();
    for event in &model.initial_patterns {
        let node = picture.node(event);
        picture.diagram.nodes[node].is_initial = true;
    }
    for rule in model.rules.iter().filter(|rule| used.contains(&rule.cause_pattern().indicator())) {
        let (cause, written) = (rule.cause_pattern(), short.get(&rule.span));
        let effects = rule.possible_effects(&core.clauses);
        for effect in effects.into_iter().filter(|effect| used.contains(&effect.indicator())) {
            picture.arrow(cause, effect, causing(cause, effect, written));
            for falsifier in rule.falsifiers_of(effect, &core.clauses) {
                picture.arrow(falsifier, effect, Arrow { cancels: true, ..Arrow::default() });
            }
        }
    }
    let mut changed: HashMap<usize, Vec<&str>> = HashMap::new();
    for change in model.changes.iter().filter(|change| !libraries.contains(&change.span.source)) {
        let names = changed.entry(picture.node(change.event_pattern())).or_default();
        for name in change.parameter_patterns().iter().filter_map(|parameter| Some(parameter.parts()?.0)) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
    }
    for (node, names) in changed.into_iter().filter(|(_, names)| !names.is_empty()) {
        picture.diagram.nodes[node].details = wrapped(&format!("sets {}", names.join(", ")));
    }
    picture.diagram
}
