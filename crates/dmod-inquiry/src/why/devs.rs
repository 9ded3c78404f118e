//! The events of DEVS, each put down to a component's own relation.

use dmod_history::Failure;
use dmod_syntax::{Span, Term};

use super::inquiry::{Inquiry, Reason};
use super::wording::{difference, listed};

/// A component as it is after some events.
struct Standing {
    kind: Term,
    state: Term,
    is_due: bool,
    inbox: Term,
    /// The position of its latest transition.
    since: Option<usize>,
}

impl Inquiry<'_> {
    fn standing(&mut self, component: &Term, length: usize) -> Result<Option<Standing>, Failure> {
        let [rank, kind] = [self.names.anonymous(), self.names.anonymous()];
        let Some(kind) = self
            .solutions(&kind, &[Term::app("devs_atomic", [component.clone(), rank, kind.clone()])], 1)?
            .pop()
        else {
            return Ok(None);
        };
        let [state, since, inbox] = ["aux_state", "aux_since", "aux_inbox"]
            .map(|name| self.run.value(&Term::app(name, [component.clone()]), length));
        let (Some((state, position)), Some((since, _)), Some((inbox, _))) = (state?, since?, inbox?) else {
            return Ok(None);
        };
        Ok(Some(Standing { kind, state, is_due: since.as_atom() == Some("due"), inbox, since: position }))
    }

    /// Where the first of the user's clauses stands that holds of some arguments. The rest of them are left open.
    fn clause_for(&mut self, name: &str, arity: usize, given: &[&Term]) -> Result<Option<Span>, Failure> {
        for clause in self.written(name, arity) {
            let renamed = Term::app("clause", [clause.head, clause.body]).renamed(&mut self.names);
            let equations = renamed.args()[0]
                .args()
                .iter()
                .zip(given)
                .map(|(own, &given)| Term::app("=", [own.clone(), given.clone()]));
            if self.holds(&equations.chain([renamed.args()[1].clone()]).collect::<Vec<_>>())? {
                return Ok(Some(clause.span));
            }
        }
        Ok(None)
    }

    pub(super) fn devs_link(&mut self, position: usize) -> Result<Option<Reason>, Failure> {
        let event = self.run.event(position);
        let cause = self.run.cause(position).position();
        match (event.parts(), cause) {
            (Some(("transition", [component, _, _])), Some(_)) => self.transition(component, position),
            (Some(("outputs", [component, _, _, _])), Some(cause)) => {
                let Some(own) = self.standing(component, position)? else { return Ok(None) };
                let span = self.clause_for("time_advance", 3, &[&own.kind, &own.state])?;
                let text = format!(
                    "{} is due after {} in the state {}, since {}",
                    self.event(position),
                    self.number(&self.duration(cause, Some(position))),
                    self.term(&own.state),
                    self.event(cause)
                );
                Ok(Some(Reason::new(text, span.unwrap_or(Span::NONE))))
            }
            (_, Some(cause)) => Ok(Some(Reason::plain(format!(
                "{} leaves the top model, from {}",
                self.event(position),
                self.event(cause)
            )))),
            _ => Ok(None),
        }
    }

    fn transition(&mut self, component: &Term, position: usize) -> Result<Option<Reason>, Failure> {
        let (Some(before), Some(after)) =
            (self.standing(component, position)?, self.standing(component, position + 1)?)
        else {
            return Ok(None);
        };
        let Standing { kind, state, inbox, .. } = &before;
        let elapsed = Term::number(self.duration(before.since.unwrap_or(0), Some(position)));
        let (manner, span) = match (before.is_due, inbox.is_compound()) {
            (true, false) => {
                ("its time having run out".to_owned(), self.clause_for("internal", 3, &[kind, state])?)
            }
            (false, _) => (
                format!("on {}", self.term(inbox)),
                self.clause_for("external", 5, &[kind, state, &elapsed, inbox])?,
            ),
            (true, true) => {
                let span = self.clause_for("confluent", 4, &[kind, state, inbox])?.or(self.clause_for(
                    "internal",
                    3,
                    &[kind, state],
                )?);
                (format!("on {} just as its time ran out", self.term(inbox)), span)
            }
        };
        let [old, new] = [state, &after.state].map(|state| self.term(state));
        let change =
            if old == new { format!("leaves it in {old}") } else { format!("takes it from {old} to {new}") };
        let senders: Vec<String> =
            self.senders(component, position)?.into_iter().map(|sender| self.event(sender)).collect();
        let from = if senders.is_empty() { String::new() } else { format!(" from {}", listed(senders)) };
        Ok(Some(Reason::new(
            format!("{} {change}, {manner}{from}", self.event(position)),
            span.unwrap_or(Span::NONE),
        )))
    }

    /// The events that have filled a component's inbox for a transition.
    fn senders(&mut self, component: &Term, position: usize) -> Result<Vec<usize>, Failure> {
        let inbox = Term::app("aux_inbox", [component.clone()]);
        let mut senders = Vec::new();
        let mut length = position;
        while let Some((_, Some(setter))) =
            self.run.value(&inbox, length)?.filter(|(bag, _)| bag.is_compound())
        {
            senders.insert(0, setter);
            length = setter;
        }
        Ok(senders)
    }

    /// Why a component has made no such output or transition, or why nothing has left by a port of the top model.
    pub(super) fn devs_absence(&mut self, pattern: &Term) -> Result<Option<Vec<Reason>>, Failure> {
        let Some((name, arguments)) = pattern.parts() else { return Ok(None) };
        let [component, port, kind] = [(); 3].map(|()| self.names.anonymous());
        let wanted = arguments.first().cloned().unwrap_or(component.clone());
        let goal = match name {
            "outputs" | "transition" => vec![
                Term::app("=", [component.clone(), wanted]),
                Term::app("devs_atomic", [component.clone(), port, kind]),
            ],
            _ if self.subject.clauses.iter().any(|clause| clause.defines("devs_leaves", 3)) => {
                vec![Term::app("devs_leaves", [component.clone(), port, Term::atom(name)])]
            }
            _ => return Ok(None),
        };
        let length = pattern.time_stamp().map_or(self.run.len(), |time| self.run.length_till(time));
        let mut reasons = Vec::new();
        for component in self.solutions(&component, &goal, 3)? {
            reasons.extend(self.idleness(&component, length, name != "transition")?);
        }
        if reasons.is_empty() && matches!(name, "outputs" | "transition") {
            let all =
                Term::app("devs_atomic", [component.clone(), self.names.anonymous(), self.names.anonymous()]);
            let names =
                self.solutions(&component, &[all], usize::MAX)?.iter().map(|own| self.term(own)).collect();
            reasons.push(Reason::plain(format!("there is no such atomic component, only {}", listed(names))));
        }
        Ok((!reasons.is_empty()).then_some(reasons))
    }

    /// What a component is doing after some events, and what it has given so far.
    fn idleness(
        &mut self,
        component: &Term,
        length: usize,
        is_for_output: bool,
    ) -> Result<Option<Reason>, Failure> {
        let Some(own) = self.standing(component, length)? else { return Ok(None) };
        let since = own.since.map_or("the start".to_owned(), |position| self.event(position));
        let span = self.clause_for("time_advance", 3, &[&own.kind, &own.state])?;
        let delay = self.names.anonymous();
        let advance = Term::app(
            "devs_time_advance",
            [component.clone(), own.kind.clone(), own.state.clone(), delay.clone()],
        );
        let delay = self.solutions(&delay, &[advance], 1)?.pop().and_then(|delay| delay.as_number().cloned());
        let start = own.since.map_or(0.into(), |position| self.run.time(position));
        let outlook = match delay.filter(|delay| delay.to_f64().is_finite()) {
            Some(delay) => format!("is next due at {}", self.number(&difference(&-&delay, &start))),
            None => "is passive there".to_owned(),
        };
        let text = format!(
            "{} has been in the state {} since {since}, and {outlook}",
            self.term(component),
            self.term(&own.state)
        );
        let mut reason = Reason::new(text, span.unwrap_or(Span::NONE));
        let outputs =
            Term::app("outputs", [component.clone(), self.names.anonymous(), self.names.anonymous()]);
        let given: Vec<usize> = self.occurrences(&outputs).filter(|&position| position < length).collect();
        if let Some(&latest) = given.last().filter(|_| is_for_output) {
            let mut seen = hashbrown::HashSet::new();
            let bags = given.iter().rev().map(|&position| self.term(&self.run.event(position).args()[1]));
            let bags = bags.filter(|bag| seen.insert(bag.clone())).collect();
            let text = format!("it has given only {}, last at {}", listed(bags), self.time(latest));
            reason.because.push(Reason::plain(text));
        } else if span.is_none() {
            reason.because.push(self.feeders(component)?);
        }
        Ok(Some(reason))
    }

    fn feeders(&mut self, component: &Term) -> Result<Reason, Failure> {
        let [sender, port, routes, ports] = [(); 4].map(|()| self.names.anonymous());
        let goals = [
            Term::app("devs_routes", [sender.clone(), port.clone(), routes.clone()]),
            Term::app("memberchk", [Term::app(":", [component.clone(), ports]), routes]),
        ];
        let found = self.solutions(&Term::app(":", [sender, port]), &goals, 100)?;
        let names: Vec<String> = found.iter().map(|end| self.term(end)).collect();
        Ok(Reason::plain(if names.is_empty() {
            "nothing is coupled to it".to_owned()
        } else {
            format!("only a message from {} can wake it", listed(names).replace(" and ", " or "))
        }))
    }
}
