//! Whether the order of two simultaneous vertices can matter, as far as the text of the graph shows.

use dmod_syntax::{Diagnostic, Term};
use dmod_translate::{EdgeKind, Vertex};
use hashbrown::HashMap;

use super::kinds::Kind;
use super::{Graph, edge_expressions, key, substituted};

/// What an occurrence may do within its instant, by itself or through what it schedules. These are patterns.
#[derive(Default)]
struct Effects {
    reads: Vec<Term>,
    writes: Vec<Term>,
    /// The variables that it only adds to, which comes to the same in any order.
    adds: Vec<Term>,
    /// The occurrence itself, and all that is scheduled.
    vertices: Vec<Term>,
    cancels: Vec<Term>,
    /// The vertices that it schedules or cancels, and of which only the next may be cancelled.
    queues: Vec<Term>,
}

impl Effects {
    /// A variable or a vertex through which this can change what the other does.
    fn disturbance<'a>(&'a self, other: &Effects) -> Option<&'a Term> {
        let meetings = [
            (&self.writes, &other.reads),
            (&self.writes, &other.writes),
            (&self.writes, &other.adds),
            (&self.adds, &other.reads),
            (&self.cancels, &other.vertices),
            (&self.queues, &other.queues),
        ];
        meetings
            .into_iter()
            .find_map(|(own, theirs)| own.iter().find(|own| theirs.iter().any(|other| own.may_match(other))))
    }
}

/// The values that an occurrence gives the variables of a pattern that it may fit.
fn bindings(pattern: &Term, occurrence: &Term) -> Vec<(Term, Term)> {
    pattern.args().iter().cloned().zip(occurrence.args().iter().cloned()).collect()
}

impl Graph {
    /// A warning for the first of these ties whose order can matter.
    pub fn race(&self, ties: &[[Term; 2]]) -> Option<Diagnostic> {
        let mut known: HashMap<&Term, Effects> = HashMap::new();
        for [first, second] in ties {
            for occurrence in [first, second] {
                known.entry(occurrence).or_insert_with(|| self.effects(occurrence));
            }
            let (a, b) = (&known[first], &known[second]);
            let Some(subject) = a.disturbance(b).or_else(|| b.disturbance(a)) else { continue };
            let [first_name, second_name, subject] =
                [first, second, subject].map(|term| term.with_blanks().abridged());
            let message = format!(
                "`{first_name}` and `{second_name}` can tie, and their order may matter to `{subject}`; the result holds only for the default order"
            );
            let vertex = self.model.vertices.iter().find(|vertex| key(&vertex.pattern) == key(second))?;
            return Some(
                Diagnostic::warning(vertex.span, message).with_help("give their edges different priorities"),
            );
        }
        None
    }

    fn effects(&self, occurrence: &Term) -> Effects {
        let mut effects = Effects { vertices: vec![occurrence.clone()], ..Effects::default() };
        let (mut pending, mut followed) = (vec![occurrence.clone()], Vec::new());
        while let Some(next) = pending.pop() {
            if followed.contains(&next) {
                continue;
            }
            for vertex in self.model.vertices.iter().filter(|vertex| vertex.pattern.may_match(&next)) {
                self.note_changes(vertex, &bindings(&vertex.pattern, &next), &mut effects);
            }
            for edge in self.model.edges.iter().filter(|edge| edge.from.may_match(&next)) {
                let given = bindings(&edge.from, &next);
                for expression in edge_expressions(edge) {
                    self.note_reads(&substituted(expression, &given), &mut effects);
                }
                let target = self.outline(&substituted(&edge.to, &given));
                if self.is_listed(&target) {
                    effects.queues.push(target.with_args(target.args().iter().map(|_| Term::var("_#"))));
                }
                if edge.kind != EdgeKind::Schedule {
                    effects.cancels.push(target);
                    continue;
                }
                effects.vertices.push(target.clone());
                if self.may_be_now(&edge.delay) {
                    pending.push(target);
                }
            }
            followed.push(next);
        }
        effects
    }

    fn note_changes(&self, vertex: &Vertex, given: &[(Term, Term)], effects: &mut Effects) {
        let scope = self.scope(&vertex.pattern, &vertex.body);
        for (variable, value) in &vertex.assignments {
            let (changed, read) = match value.parts() {
                Some(("+" | "-", [old, step]) | ("+", [step, old]))
                    if old == variable && scope.kind(value) <= Kind::Exact =>
                {
                    (&mut effects.adds, step)
                }
                _ => (&mut effects.writes, value),
            };
            changed.push(self.outline(&substituted(variable, given)));
            for expression in variable.args().iter().chain([read]) {
                self.note_reads(&substituted(expression, given), effects);
            }
        }
    }

    fn note_reads(&self, expression: &Term, effects: &mut Effects) {
        let variables = expression.subterms().filter(|term| self.model.vocabulary.is_variable(term));
        effects.reads.extend(variables.map(|variable| self.outline(variable)));
    }

    /// A variable or a vertex, with a blank for each argument that has to be computed.
    fn outline(&self, term: &Term) -> Term {
        term.map_args(|argument| match self.constant(argument) {
            Some(value) if value == *argument && !value.is_compound() => value,
            _ => Term::var("_#"),
        })
    }
}
