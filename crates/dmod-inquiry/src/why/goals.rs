//! Finds the goal at which a conjunction fails, by solving ever longer starts of it.

use dmod_history::Failure;
use dmod_logic::{Clause, expand_goal, is_comparison};
use dmod_syntax::{Span, Term};

use super::inquiry::{Inquiry, Reason};
use super::predicates::HISTORY;

/// Bounds on following helper predicates: goals solved, calls deep, and clauses of one predicate.
pub(super) const BUDGET: usize = 600;
const MAX_DEPTH: usize = 40;
const MAX_CLAUSES: usize = 3;

pub(super) fn call(name: &str, arguments: &[&Term]) -> Term {
    Term::app(name, arguments.iter().copied().cloned())
}

pub(super) fn all(goals: &[Term]) -> Term {
    Term::conjunction(goals.iter().cloned())
}

pub(super) fn followed_by(goals: &[Term], more: &[Term]) -> Vec<Term> {
    [goals, more].concat()
}

/// The event that a goal looks for in a list, and that list.
fn search_in(goal: &Term) -> Option<(&Term, &Term)> {
    match goal.parts()? {
        ("member" | "memberchk", [event, list]) => Some((event, list)),
        ("=", [list, chain]) => {
            Some((chain.chain()?.into_iter().find(|part| part.is_list_literal())?.args().first()?, list))
        }
        _ => None,
    }
}

impl Inquiry<'_> {
    /// An instance of the template for each of the first few solutions. An error counts as failure.
    pub(super) fn solutions(
        &mut self,
        template: &Term,
        goals: &[Term],
        limit: usize,
    ) -> Result<Vec<Term>, Failure> {
        self.budget = self.budget.saturating_sub(1);
        match self.run.machine().solutions(template, &expand_goal(&all(goals)), limit) {
            Err(error) if !error.is_catchable() => Err(self.run.failure(&error)),
            found => Ok(found.unwrap_or_default()),
        }
    }

    pub(super) fn holds(&mut self, goals: &[Term]) -> Result<bool, Failure> {
        Ok(!self.solutions(&Term::nil(), goals, 1)?.is_empty())
    }

    /// A term as the first solution of some goals leaves it. Histories stay variables.
    pub(super) fn instance(&mut self, term: &Term, goals: &[Term]) -> Result<Option<Term>, Failure> {
        let variables = term.variables();
        let briefs: Vec<Term> = variables.iter().map(|_| self.names.anonymous()).collect();
        let reading: Vec<Term> = variables
            .iter()
            .zip(&briefs)
            .map(|(variable, brief)| call("$brief", &[variable, brief]))
            .collect();
        let found = self.solutions(&Term::app("values", briefs), &followed_by(goals, &reading), 1)?.pop();
        Ok(found.map(|values| {
            let value = |inner: &Term| {
                Some(values.args()[variables.iter().position(|&variable| variable == inner)?].with_blanks())
            };
            term.rewrite(&mut |inner| value(inner).filter(|value| value.as_atom() != Some(HISTORY)))
        }))
    }

    /// Why `goals` fail after the `known` ones have succeeded. Nothing if they do not.
    pub(super) fn failure(
        &mut self,
        known: &[Term],
        goals: &[Term],
        depth: usize,
    ) -> Result<Option<Reason>, Failure> {
        let mut known = known.to_vec();
        let goals = goals.iter().flat_map(Term::conjuncts).cloned().collect::<Vec<_>>();
        for (index, goal) in goals.iter().enumerate() {
            if self.holds(&followed_by(&known, std::slice::from_ref(goal)))? {
                known.push(goal.clone());
                continue;
            }
            let known = [Term::app("once", [all(&known)])];
            let feeds = |earlier: &&Term| {
                earlier.indicator() == Some(("value", 3))
                    && earlier.args()[1].variables().iter().any(|var| goal.mentions(var))
            };
            let mut inputs: Vec<Term> = goals[..index].iter().filter(feeds).cloned().collect();
            if self.is_brief && goal.indicator() == Some(("value", 3)) {
                inputs.push(goal.clone());
            }
            let mut reason = self.describe(&known, goal)?.because(self.evidence(&known, &inputs, depth)?);
            let inner = self.inside(&known, goal, depth)?;
            // Of a recursion, only the last call is of interest.
            let recurs = |inner: &Reason| {
                depth > 0
                    && goal.parts().is_some_and(|(name, _)| inner.text.starts_with(&format!("`{name}(")))
            };
            if let [only] = &inner[..]
                && recurs(only)
            {
                return Ok(Some(only.clone()));
            }
            reason.because.extend(inner);
            return Ok(Some(reason));
        }
        Ok(None)
    }

    /// A goal that fails, as the user wrote it and with its values.
    fn describe(&mut self, known: &[Term], goal: &Term) -> Result<Reason, Failure> {
        if self.is_brief && !self.is_own(goal.span) && goal.indicator() != Some(("$fits", 2)) {
            return Ok(Reason::plain(""));
        }
        let mut shown = self.instance(goal, known)?.unwrap_or_else(|| goal.clone());
        if let Some((name, [a, b])) = goal.parts()
            && is_comparison(name)
        {
            let sides = [self.names.anonymous(), self.names.anonymous()];
            let evaluation = [call("is", &[&sides[0], a]), call("is", &[&sides[1], b])];
            shown =
                self.instance(&Term::app(name, sides), &followed_by(known, &evaluation))?.unwrap_or(shown);
        }
        let written = self.text_at(goal.span);
        // A goal that was made from an expression would show the history, and the cause within that.
        let is_made = self.is_brief
            && goal.parts().is_some_and(|(name, _)| {
                name.starts_with(char::is_alphabetic)
                    && (name == "value" || written.as_ref().is_some_and(|text| !text.contains(name)))
            });
        let shown = if self.is_brief { self.term(&shown) } else { shown.abridged() };
        let is_bare = |text: &str| {
            matches!(goal.indicator(), Some(("not" | "\\+", 1)))
                || text.replace(' ', "") == shown.replace(' ', "")
        };
        let text = match written {
            Some(text) if goal.indicator() == Some(("not", 1)) && !text.starts_with("not") => {
                format!("`unless {text}` applies")
            }
            Some(text) if is_made && !text.contains([' ', '=']) => format!("`{text}` has another value"),
            Some(text) if is_made || is_bare(&text) => format!("`{text}` fails"),
            Some(text) => format!("`{text}` fails, as {shown}"),
            None if goal.indicator() == Some(("$fits", 2)) => "it yields only other events".to_owned(),
            None => format!("`{shown}` fails"),
        };
        Ok(Reason::new(text, goal.span))
    }

    fn inside(&mut self, known: &[Term], goal: &Term, depth: usize) -> Result<Vec<Reason>, Failure> {
        let mut reasons = Vec::new();
        match goal.parts() {
            _ if depth == MAX_DEPTH || self.budget == 0 => {}
            Some(("not" | "\\+", [inner])) => {
                reasons = self.evidence(
                    &followed_by(known, std::slice::from_ref(inner)),
                    std::slice::from_ref(inner),
                    depth,
                )?
            }
            Some(("once", [inner])) => {
                reasons.extend(self.failure(known, std::slice::from_ref(inner), depth + 1)?)
            }
            Some(("or" | ";", [left, right])) => {
                let branches = match left.parts() {
                    Some(("->", both)) if self.holds(&followed_by(known, &both[..1]))? => vec![all(both)],
                    Some(("->", _)) => vec![right.clone()],
                    _ => vec![left.clone(), right.clone()],
                };
                for branch in branches {
                    reasons.extend(self.failure(known, &[branch], depth + 1)?);
                }
            }
            _ => {
                for (entry, body) in self.openings(known, goal)? {
                    reasons.extend(self.failure(&entry, &[body], depth + 1)?);
                }
            }
        }
        Ok(reasons)
    }

    /// For the first few rules of a helper whose heads fit a goal: the goals that enter it, and its body.
    fn openings(&mut self, known: &[Term], goal: &Term) -> Result<Vec<(Vec<Term>, Term)>, Failure> {
        let is_rule = |clause: &&Clause| clause.head.indicator() == goal.indicator() && !clause.is_fact();
        let mut openings = Vec::new();
        for clause in self.subject.clauses.iter().filter(is_rule) {
            let renamed = call("clause", &[&clause.head, &clause.body]).renamed(&mut self.names);
            let equations: Vec<Term> = goal
                .args()
                .iter()
                .zip(renamed.args()[0].args())
                .map(|(given, own)| call("=", &[given, own]))
                .collect();
            let entry = followed_by(known, &equations);
            if self.budget > 0 && openings.len() < MAX_CLAUSES && self.holds(&entry)? {
                openings.push((entry, renamed.args()[1].clone()));
            }
        }
        Ok(openings)
    }

    /// The events and values that some of the `known` goals found.
    fn evidence(&mut self, known: &[Term], goals: &[Term], depth: usize) -> Result<Vec<Reason>, Failure> {
        let mut reasons = Vec::new();
        for goal in goals.iter().flat_map(Term::conjuncts) {
            if let Some(("value", [parameter, _, history])) = goal.parts() {
                reasons.extend(self.value_found(known, parameter, history)?);
            } else if let Some((event, list)) = search_in(goal) {
                if let Some(position) = self.position_of(known, event, list)? {
                    reasons.push(Reason::new(format!("{} occurred", self.event(position)), Span::NONE));
                }
            } else if depth < MAX_DEPTH {
                for (entry, body) in self.openings(known, goal)? {
                    let solved = followed_by(&entry, std::slice::from_ref(&body));
                    if self.holds(&solved)? {
                        reasons.extend(self.evidence(&solved, &[body], depth + 1)?);
                        break;
                    }
                }
            }
        }
        Ok(reasons)
    }

    fn value_found(
        &mut self,
        known: &[Term],
        parameter: &Term,
        history: &Term,
    ) -> Result<Option<Reason>, Failure> {
        let length = self.names.anonymous();
        let found = self.instance(
            &call("read", &[parameter, &length]),
            &followed_by(known, &[call("length", &[history, &length])]),
        )?;
        let Some([parameter, length]) = found
            .as_ref()
            .map(Term::args)
            .filter(|found| found[0].is_ground() && self.shown_parameter(&found[0]).is_some())
        else {
            return Ok(None);
        };
        let length = (length.as_i64().unwrap_or(0) as usize).min(self.run.len());
        Ok(self.run.value(parameter, length)?.map(|(value, setter)| self.value(parameter, &value, setter)))
    }

    /// Where the event lies that the `known` goals have found in a list, if it is one of the history.
    pub(super) fn position_of(
        &mut self,
        known: &[Term],
        event: &Term,
        list: &Term,
    ) -> Result<Option<usize>, Failure> {
        let position = self.names.anonymous();
        let locate = [
            Term::app("once", [all(known)]),
            call("member", &[event, list]),
            call("$position", &[event, &position]),
        ];
        Ok(self
            .solutions(&position, &locate, 1)?
            .pop()
            .and_then(|position| position.as_i64())
            .map(|position| position as usize))
    }
}
