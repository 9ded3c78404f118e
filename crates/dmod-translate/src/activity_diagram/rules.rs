//! The causal rules of an activity diagram.
//!
//! B events have priority 0, so they occur first and in the order scheduled. After every event, each C activity
//! that can start is predicted, with a priority that gives the order of the passes, and is falsified by whatever
//! occurs first.

use super::{Activity, ActivityDiagram, Timing};
use crate::expression::{Evaluator, change_all, has_draws};
use crate::reading::stem;
use crate::translation::Translation;
use crate::{all, choose, equation, extended, not};
use dmod_syntax::{Span, Term, VariableNames};

impl ActivityDiagram {
    /// The B_B activities that time each token of a queue.
    fn timers(&self, queue: &Term) -> impl Iterator<Item = (&Activity, &Term)> {
        self.activities.iter().filter_map(move |activity| match &activity.timing {
            Timing::After(wait) if activity.from[0] == *queue => Some((activity, wait)),
            _ => None,
        })
    }

    fn is_timed(&self, queue: &Term) -> bool {
        self.timers(queue).next().is_some()
    }

    pub(super) fn rules(&self, span: Span, out: &mut Translation) {
        let is_free = |name: &Term| self.activities.iter().all(|activity| activity.name != *name);
        let start = (0..)
            .map(|n| Term::atom(format!("start{}", "_".repeat(n))))
            .find(is_free)
            .unwrap_or_else(Term::nil);
        out.fact("initial", [start.extended([Term::count(0), Term::count(0)])]);
        for (queue, length) in &self.queues {
            out.fact("initially", [queue.clone(), length.clone()]);
        }
        out.template(
            "% How often each activity that draws random numbers has occurred.
             initially(aux_count(_), 0).
             % In a queue with timers, the tokens are numbered as they join.
             initially(aux_joined(Queue), N) if value(Queue, N, []).
             initially(aux_tokens(Queue), Tokens) if value(Queue, N, []) & findall(I, between(1, N, I), Tokens).",
            span,
            &[],
        );
        for activity in &self.activities {
            if let Timing::Recurring { every, first } = &activity.timing {
                self.schedule(
                    activity,
                    &start,
                    &activity.name,
                    first.as_ref().or(every.as_ref()),
                    if first.is_some() { ("the first time", true) } else { ("the gap", false) },
                    out,
                );
            }
        }
        for (queue, _) in &self.queues {
            for timer in self.timers(queue) {
                self.timer(&start, queue, None, timer, out);
            }
        }
        let lasting: Vec<&Activity> =
            self.activities.iter().filter(|activity| matches!(activity.timing, Timing::Lasting(_))).collect();
        for activity in &self.activities {
            self.activity(activity, &lasting, out);
        }
        out.note("The order in which the C activities are tried.");
        for (index, activity) in lasting.iter().enumerate() {
            out.fact(
                "activity_turn",
                [activity.name.extended([Term::var("_#1"), Term::var("_#2")]), Term::count(index + 1)],
            );
        }
    }

    fn activity(&self, activity: &Activity, lasting: &[&Activity], out: &mut Translation) {
        let mut delivering = activity.name.clone();
        match &activity.timing {
            Timing::Recurring { every, .. } => {
                self.changes(activity, &activity.name, &[], &activity.to, out);
                self.schedule(
                    activity,
                    &activity.name,
                    &activity.name,
                    every.as_ref(),
                    ("the gap", false),
                    out,
                );
            }
            Timing::After(_) => self.changes(activity, &activity.name, &activity.from, &activity.to, out),
            Timing::Lasting(duration) => {
                delivering = Term::app("ends", [activity.name.clone()]);
                self.start(activity, lasting, out);
                self.changes(activity, &activity.name, &activity.from, &[], out);
                self.schedule(
                    activity,
                    &activity.name,
                    &delivering,
                    Some(duration),
                    ("the duration", false),
                    out,
                );
                self.changes(activity, &delivering, &[], &activity.to, out);
            }
        }
        for (index, queue) in activity.to.iter().enumerate() {
            let joining_later = activity.to[index + 1..].iter().filter(|&other| other == queue).count();
            self.timers(queue)
                .for_each(|timer| self.timer(&delivering, queue, Some(joining_later), timer, out));
        }
    }

    /// An evaluator for the state after an event, and the variables `E`, `HE`, `HEF` and `T`.
    fn after_event(&self, draw_count: Term) -> (Evaluator<'_>, [Term; 4]) {
        let mut names = VariableNames::default();
        let variables @ [event, past, _, time] = &["E", "HE", "HEF", "T"].map(|name| names.fresh(name));
        (
            Evaluator::new(&self.vocabulary, names, extended(past, event), time.clone(), draw_count),
            variables.clone(),
        )
    }

    /// The rule by which `cause` schedules `effect` after a delay, if there is one.
    fn schedule(
        &self,
        activity: &Activity,
        cause: &Term,
        effect: &Term,
        delay: Option<&Term>,
        (what, may_be_zero): (&str, bool),
        out: &mut Translation,
    ) {
        let Some(delay) = delay else { return };
        let (mut evaluator, [event, past, since, time]) =
            self.after_event(Term::app("aux_count", [activity.name.clone()]));
        let (later, serial) = (
            evaluator.later(delay, &format!("{what} of `{}`", activity.name), may_be_zero),
            evaluator.names.fresh("Serial"),
        );
        evaluator
            .goals
            .push(Term::app("serial", [past.clone(), Term::count(0), Term::count(1), serial.clone()]));
        let cause = cause.extended([evaluator.names.anonymous(), time]);
        out.causal_rule(
            [event, past, effect.extended([serial, later]), since],
            cause,
            all(evaluator.goals),
            activity.span,
        );
        out.diagnostics.extend(evaluator.errors);
    }

    /// The rule that starts a timer for a token that `cause` adds, or with `None` for each that is there at first.
    /// The timer's serial number is the token's.
    fn timer(
        &self,
        cause: &Term,
        queue: &Term,
        joining_later: Option<usize>,
        (activity, wait): (&Activity, &Term),
        out: &mut Translation,
    ) {
        let [token, tokens, first, rest] = ["Token", "Tokens", "First", "_#rest"].map(Term::var);
        let (mut evaluator, [event, past, since, time]) = self.after_event(token.clone());
        evaluator.names = VariableNames::avoiding([&event, &past, &since, &time, &token, &tokens, &first]);
        let joined = evaluator.read(&Term::app("aux_joined", [queue.clone()]));
        evaluator.goals.push(match joining_later {
            Some(0) => equation(token.clone(), joined),
            Some(later) => Term::app("is", [token.clone(), Term::app("-", [joined, Term::count(later)])]),
            None => Term::app("between", [Term::count(1), joined, token.clone()]),
        });
        let later = evaluator.later(wait, &format!("the wait of `{}`", activity.name), true);
        for (rival, _) in self.timers(queue).filter(|(rival, _)| rival.name != activity.name) {
            evaluator.goals.push(not(Term::app(
                "member",
                [rival.name.extended([token.clone(), evaluator.names.anonymous()]), since.clone()],
            )));
        }
        // Tokens leave from the front or by a timer, so one that no timer took is there if it is not before the first.
        let whole = Term::app("*", [extended(&past, &event), since.clone()]);
        evaluator.goals.extend([
            Term::app("value", [Term::app("aux_tokens", [queue.clone()]), tokens.clone(), whole]),
            equation(tokens, Term::app(".", [first.clone(), rest])),
            Term::app(">=", [token.clone(), first]),
        ]);
        let cause = cause.extended([evaluator.names.anonymous(), time]);
        out.causal_rule(
            [event, past, activity.name.extended([token, later]), since],
            cause,
            all(evaluator.goals),
            activity.span,
        );
        out.diagnostics.extend(evaluator.errors);
    }

    /// The rule by which a C activity starts.
    fn start(&self, activity: &Activity, lasting: &[&Activity], out: &mut Translation) {
        let (mut evaluator, [event, past, since, time]) = self.after_event(Term::count(0));
        for (index, queue) in
            activity.from.iter().enumerate().filter(|(index, queue)| !activity.from[..*index].contains(queue))
        {
            let needed = activity.from[index..].iter().filter(|&other| other == queue).count();
            let length = evaluator.read(queue);
            evaluator.goals.push(Term::app(">=", [length, Term::count(needed)]).at(queue.span));
        }
        let [last, serial] = ["LastTurn", "Serial"].map(|name| evaluator.names.fresh(name));
        let turn = lasting.iter().position(|other| other.name == activity.name).unwrap_or(0);
        let distance =
            Term::app("mod", [Term::app("-", [Term::count(turn), last.clone()]), Term::count(lasting.len())]);
        evaluator.goals.extend([
            choose(
                Term::app("activity_turn", [event.clone(), last.clone()]),
                Term::atom("true"),
                equation(last, Term::count(0)),
            ),
            Term::app("priority", [Term::app("+", [Term::count(1), distance])]),
            Term::app("time_stamp", [event.clone(), time.clone()]),
            Term::app("serial", [past.clone(), Term::count(0), Term::count(1), serial.clone()]),
            equation(since.clone(), Term::nil()),
        ]);
        out.rule(
            Term::app("causal_connection", [event, past, activity.name.extended([serial, time]), since]),
            evaluator.goals,
            activity.span,
        );
    }

    /// The clause by which an event takes tokens from some queues and adds tokens to others.
    fn changes(&self, activity: &Activity, event: &Term, from: &[Term], to: &[Term], out: &mut Translation) {
        let mut names = VariableNames::default();
        let [past, serial, time] = ["HE", "Token", "T"].map(|name| names.fresh(name));
        let mut evaluator =
            Evaluator::new(&self.vocabulary, names, past.clone(), time.clone(), Term::count(0));
        let add = |evaluator: &mut Evaluator<'_>, counter: &Term, operator: &str| {
            let sum = Term::app(operator, [evaluator.read(counter), Term::count(1)]);
            let sum = evaluator.number(&sum, &stem(counter));
            evaluator.assign(counter.clone(), sum.clone());
            sum
        };
        let edit = |evaluator: &mut Evaluator<'_>, queue: &Term, goal: &dyn Fn(Term, Term) -> Term| {
            let tokens = Term::app("aux_tokens", [queue.clone()]);
            let (before, after) = (evaluator.read(&tokens), evaluator.names.fresh("Tokens"));
            evaluator.goals.push(goal(before, after.clone()));
            evaluator.assign(tokens, after);
        };
        let draws = match &activity.timing {
            Timing::Recurring { every: Some(delay), .. } | Timing::Lasting(delay) => {
                has_draws(delay) && *event == activity.name
            }
            _ => false,
        };
        if draws {
            add(&mut evaluator, &Term::app("aux_count", [activity.name.clone()]), "+");
        }
        for queue in from {
            add(&mut evaluator, queue, "-");
            match activity.timing {
                Timing::After(_) => edit(&mut evaluator, queue, &|before, after| {
                    Term::app("selectchk", [serial.clone(), before, after])
                }),
                _ if self.is_timed(queue) => {
                    edit(&mut evaluator, queue, &|before, after| Term::app("list_tail", [before, after]))
                }
                _ => {}
            }
        }
        for queue in to {
            add(&mut evaluator, queue, "+");
            if self.is_timed(queue) {
                let token = add(&mut evaluator, &Term::app("aux_joined", [queue.clone()]), "+");
                edit(&mut evaluator, queue, &|before, after| equation(after, extended(&before, &token)));
            }
        }
        let changes = evaluator.assignments();
        if !changes.is_empty() {
            let (head, last) =
                change_all(event.extended([serial, time]), past, changes, &mut evaluator.names);
            out.rule(head, evaluator.goals.into_iter().chain(last), activity.span);
        }
    }
}
