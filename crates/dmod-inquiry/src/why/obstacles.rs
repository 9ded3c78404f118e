//! Why an event has not occurred.

use dmod_history::{Failure, Outside};
use dmod_model::{Rule, forbidden_event, matches_pattern};
use dmod_state::Cause;
use dmod_syntax::{Number, Span, Term};

use super::case::{Case, guarded};
use super::goals::{BUDGET, all, call, followed_by};
use super::inquiry::{Inquiry, Reason};

/// How many predictions or failed conditions are explained for each rule.
const MAX_CASES: usize = 3;
/// How many steps back an absent cause is followed.
const MAX_STEPS_BACK: usize = 3;
/// The event that turned a test is looked for one by one this far back, and then by halving.
const LOOK_BACK: usize = 200;

impl Inquiry<'_> {
    /// What kept each rule that could cause such an event from doing so.
    pub(crate) fn obstacles(&mut self, pattern: &Term) -> Result<Vec<Reason>, Failure> {
        let model = self.model.clone();
        let mut reasons = self.outside_rows(pattern);
        self.asked.push(pattern.with_blanks());
        let found = if self.is_brief { self.brief_obstacles(pattern) } else { self.full_obstacles(pattern) };
        self.asked.pop();
        reasons.extend(found?);
        if let [own @ .., time] = pattern.args()
            && !own.is_empty()
            && !time.is_var()
        {
            let any_time = pattern.with_args(own.iter().cloned().chain([self.names.anonymous()]));
            let distance = |&position: &usize| {
                (self.run.time(position).to_f64() - time.as_number().map_or(0.0, Number::to_f64)).abs()
            };
            let nearest = || self.occurrences(&any_time).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            if let Some(position) = if self.is_brief { nearest() } else { self.occurrences(&any_time).next() }
            {
                let text = format!("{} occurred at another time", self.event(position));
                reasons.insert(if self.is_brief { reasons.len() } else { 0 }, Reason::plain(text));
            }
        }
        if reasons.is_empty() {
            let names = model.event_patterns().filter_map(Term::indicator).map(|indicator| indicator.0);
            let hint = pattern.parts().and_then(|(name, _)| {
                dmod_syntax::suggestion(
                    name,
                    dmod_syntax::nearest(name, names).filter(|&known| known != name),
                )
            });
            reasons.push(Reason::new(
                format!(
                    "no rule causes it, and no input gives it{}",
                    hint.map_or(String::new(), |hint| format!(": {hint}"))
                ),
                Span::NONE,
            ));
        }
        Ok(reasons)
    }

    fn full_obstacles(&mut self, pattern: &Term) -> Result<Vec<Reason>, Failure> {
        let model = self.model.clone();
        let mut reasons = Vec::new();
        for rule in &model.rules {
            for wanted in self.forms_for(rule, pattern) {
                reasons.extend(self.obstacles_of(&Case { rule, wanted })?);
            }
        }
        Ok(reasons)
    }

    /// Those forms of a pattern that a rule may cause.
    pub(super) fn forms_for(&mut self, rule: &Rule, pattern: &Term) -> Vec<Term> {
        let effects = rule.possible_effects(self.subject.clauses);
        let mut forms = self.forms(pattern);
        forms.retain(|wanted| effects.iter().any(|effect| may_be(effect, wanted)));
        forms
    }

    /// The pattern as rules write it. A bare name stands for each event of that name.
    fn forms(&mut self, pattern: &Term) -> Vec<Term> {
        let pattern = pattern.renamed(&mut self.names);
        if let [own @ .., time] = pattern.args() {
            let serial = self.model.serial_numbers.then(|| self.names.anonymous());
            return vec![pattern.with_args(own.iter().cloned().chain(serial).chain([time.clone()]))];
        }
        let effects = self.model.rules.iter().flat_map(|rule| rule.possible_effects(self.subject.clauses));
        let mut arities: Vec<usize> = effects
            .filter_map(Term::indicator)
            .filter(|own| Some(own.0) == pattern.as_atom())
            .map(|own| own.1)
            .collect();
        arities.sort_unstable();
        arities.dedup();
        arities
            .into_iter()
            .map(|arity| pattern.extended((0..arity).map(|_| self.names.anonymous()).collect::<Vec<_>>()))
            .collect()
    }

    fn outside_rows(&self, pattern: &Term) -> Vec<Reason> {
        let rows = self.run.frame().outside.iter().enumerate();
        let describe = |(index, row): (usize, &Outside)| {
            let origin = self.origin(Cause::Outside(index)).text;
            Reason::new(
                format!("{} {origin}, and {}", self.shown(&row.event), self.delay(row.event.time_stamp())),
                Span::NONE,
            )
        };
        rows.filter(|row| matches_pattern(&self.model.shown(&row.1.event), pattern))
            .take(MAX_CASES)
            .map(describe)
            .collect()
    }

    fn obstacles_of(&mut self, case: &Case<'_>) -> Result<Vec<Reason>, Failure> {
        let mut reasons = Vec::new();
        for found in self.predictions(case, MAX_CASES)? {
            reasons.push(self.fate(case, &found)?);
        }
        if reasons.is_empty() {
            for cause in self.causes(case, MAX_CASES)? {
                reasons.push(self.failed_condition(case, cause, &case.narrow_aim())?);
            }
        }
        if reasons.is_empty() {
            reasons.extend(self.absent_cause(case)?);
        }
        Ok(reasons)
    }

    /// How many events are early enough to cause the wanted one.
    fn in_time(&self, case: &Case<'_>) -> usize {
        case.wanted.time_stamp().map_or(self.run.len(), |time| self.run.length_till(time))
    }

    /// The latest predictions of the wanted event, each as `found(Position, Effect, Time)`.
    pub(super) fn predictions(&mut self, case: &Case<'_>, most: usize) -> Result<Vec<Term>, Failure> {
        let rule = case.rule;
        let [position, time] = [self.names.anonymous(), self.names.anonymous()];
        let predict =
            all(&followed_by(&rule.prediction, &[case.fits(), call("$stamp", &[&rule.effect, &time])]));
        let goals =
            followed_by(&case.each_cause(self.in_time(case), &position), &[guarded(&predict, "fail")]);
        self.solutions(&call("found", &[&position, &rule.effect, &time]), &goals, most)
    }

    /// The latest events from which the rule might have predicted it.
    pub(super) fn causes(&mut self, case: &Case<'_>, most: usize) -> Result<Vec<usize>, Failure> {
        self.causes_before(case, usize::MAX, most)
    }

    pub(super) fn causes_before(
        &mut self,
        case: &Case<'_>,
        end: usize,
        most: usize,
    ) -> Result<Vec<usize>, Failure> {
        let position = self.names.anonymous();
        let goals =
            [case.each_cause(end.min(self.in_time(case)), &position), vec![case.aims()], case.shaping()]
                .concat();
        Ok(self
            .solutions(&position, &goals, most)?
            .iter()
            .map(|cause| cause.as_i64().unwrap_or(0) as usize)
            .collect())
    }

    pub(super) fn failed_condition(
        &mut self,
        case: &Case<'_>,
        position: usize,
        aim: &[Term],
    ) -> Result<Reason, Failure> {
        self.budget = BUDGET;
        let known = followed_by(&case.caused_at(&Term::count(position)), aim);
        if let Some(failure) = self.failure(&known, &case.rule.prediction, 0)? {
            return Ok(Reason::new(
                format!("after {}, the rule's condition failed", self.event(position)),
                case.rule.span,
            )
            .because(vec![failure]));
        }
        let effect = self.instance(&case.rule.effect, &followed_by(&known, &case.rule.prediction))?;
        let text = format!(
            "{} predicted {} instead",
            self.event(position),
            effect.map_or("another event".to_owned(), |effect| self.shown(&effect))
        );
        Ok(Reason::new(text, case.rule.span))
    }

    pub(super) fn absent_cause(&mut self, case: &Case<'_>) -> Result<Option<Reason>, Failure> {
        let Some(cause) =
            self.instance(case.rule.cause_pattern(), &followed_by(&[case.aims()], &case.shaping()))?
        else {
            return Ok(None);
        };
        let cause =
            self.model.shown(&cause).rewrite(&mut |inner| inner.is_var().then(|| self.names.anonymous()));
        let shown = self.term(&cause);
        let latest = self.occurrences(&cause).next_back();
        Ok(Some(match latest {
            Some(latest) => Reason::new(format!("no {shown} that has occurred leads to it"), case.rule.span)
                .because(vec![self.failed_condition(case, latest, &[])?]),
            None => {
                let goes_on =
                    self.asked.len() <= MAX_STEPS_BACK && !self.asked.contains(&cause.with_blanks());
                // Many rules may share a cause, and a full answer goes through them all.
                let goes_on = goes_on && (self.is_brief || self.explained.insert(cause.with_blanks()));
                Reason::new(format!("its cause {shown} has not occurred"), case.rule.span)
                    .because(if goes_on { self.obstacles(&cause)? } else { Vec::new() })
            }
        }))
    }

    /// The goal that makes one of the predictions that have been found.
    fn predicted(&mut self, case: &Case<'_>, found: &Term) -> Term {
        let chosen = call("=", &[&case.rule.effect, &found.args()[1].renamed(&mut self.names)]);
        Term::app(
            "once",
            [all(&[case.caused_at(&found.args()[0]), case.rule.prediction.clone(), vec![chosen]].concat())],
        )
    }

    /// The event that has falsified it through a guard, if any.
    pub(super) fn end_of(&mut self, case: &Case<'_>, found: &Term) -> Result<Option<usize>, Failure> {
        let position = found.args()[0].as_i64().unwrap_or(0) as usize;
        let end = found.args()[2].as_number().map_or(self.run.len(), |time| self.run.length_till(time));
        let known = [self.predicted(case, found), case.since(position, end.max(position + 1))];
        Ok(self.falsifier(case.rule, &known)?.map(|falsifier| falsifier.0))
    }

    /// What became of such a prediction.
    pub(super) fn fate(&mut self, case: &Case<'_>, found: &Term) -> Result<Reason, Failure> {
        let rule = case.rule;
        let position = found.args()[0].as_i64().unwrap_or(0) as usize;
        let (effect, time) = (&found.args()[1], found.args()[2].as_number());
        let head =
            Reason::new(format!("{} predicted {}", self.event(position), self.shown(effect)), rule.span);
        let end = time.map_or(self.run.len(), |time| self.run.length_till(time));
        if end <= position {
            return Ok(
                head.because(vec![Reason::new("that is before its cause, so it never occurs", Span::NONE)])
            );
        }
        let predicted = self.predicted(case, found);
        let at = |length: usize| vec![predicted.clone(), case.since(position, length)];
        let test = followed_by(&rule.test, &[case.fits()]);
        if let Some((falsifier, span)) = self.falsifier(rule, &at(end))? {
            let mut reasons =
                vec![Reason::new(format!("it was falsified by {}", self.event(falsifier)), span)];
            // One with no time of its own had been waiting for its test until then.
            if self.is_brief && time.is_none() {
                self.budget = BUDGET;
                let failure = self.failure(&at(falsifier), &test, 0)?;
                reasons
                    .extend(failure.map(|own| Reason { text: format!("until then, {}", own.text), ..own }));
            }
            return Ok(head.because(reasons));
        } else if self.holds(&followed_by(&at(end), &test))? {
            return Ok(head.because(vec![Reason::new(format!("it {}", self.delay(time)), Span::NONE)]));
        }
        let turn = self.turning_point(position + 1, end, |inquiry, length| {
            inquiry.holds(&followed_by(&at(length), &test))
        })?;
        let text = match (turn, time) {
            (Some(turn), Some(_)) => format!("it was falsified by {}", self.event(turn)),
            (Some(turn), None) => {
                format!("it is still waiting: its test has failed since {}", self.event(turn))
            }
            (None, None) => "it is still waiting".to_owned(),
            (None, Some(_)) if end == self.run.len() => "its test has not held".to_owned(),
            (None, Some(time)) => format!("its test failed at time {}", self.number(time)),
        };
        self.budget = BUDGET;
        let failure =
            self.failure(&at(turn.filter(|_| time.is_some()).map_or(end, |turn| turn + 1)), &test, 0)?;
        Ok(head.because(vec![Reason::new(text, Span::NONE).because(Vec::from_iter(failure))]))
    }

    /// The first event that one of a test's `not member(Event, HEF)` goals forbids.
    fn falsifier(&mut self, rule: &Rule, known: &[Term]) -> Result<Option<(usize, Span)>, Failure> {
        let mut found = Vec::new();
        let mut earlier = Vec::<&Term>::new();
        for goal in &rule.test {
            let is_predicted =
                |var: &Term| rule.prediction.iter().chain([&rule.cause]).any(|goal| goal.mentions(var));
            let stands_alone = |event: &&Term| {
                event
                    .variables()
                    .into_iter()
                    .all(|var| is_predicted(var) || !earlier.iter().any(|goal| goal.mentions(var)))
            };
            match forbidden_event(goal, &rule.since).filter(stands_alone) {
                Some(event) => {
                    if let Some(position) = self.position_of(known, event, &rule.since)? {
                        found.push((position, goal.span));
                    }
                }
                None => earlier.push(goal),
            }
        }
        Ok(found.into_iter().min_by_key(|found| found.0))
    }

    /// The position of an event before which a test held, and after which it failed. It fails at `end`.
    fn turning_point(
        &mut self,
        start: usize,
        end: usize,
        holds: impl Fn(&mut Self, usize) -> Result<bool, Failure>,
    ) -> Result<Option<usize>, Failure> {
        let mut low = start;
        let mut high = end.saturating_sub(LOOK_BACK).max(start);
        for length in (high..end).rev() {
            if holds(self, length)? {
                return Ok(Some(length));
            }
        }
        if low == high || !holds(self, low)? {
            return Ok(None);
        }
        while high - low > 1 {
            let middle = low.midpoint(high);
            if holds(self, middle)? {
                low = middle;
            } else {
                high = middle;
            }
        }
        Ok(Some(low))
    }

    /// Why a candidate has not had its turn.
    pub(super) fn delay(&self, time: Option<&Number>) -> String {
        let is_later = |a: &Number, b: &Number| a.compare(b).is_some_and(|order| order.is_gt());
        match (time, self.run.until(), self.run.now()) {
            (Some(time), Some(until), _) if is_later(time, &until) => {
                format!("lies past the time limit {until}")
            }
            (Some(time), _, Some(now)) if is_later(&now, time) => "was overtaken by time".to_owned(),
            _ => "is still pending: the history stops before its turn".to_owned(),
        }
    }
}

/// Whether an effect, whose time stamp may be an expression, may be the wanted event.
fn may_be(effect: &Term, wanted: &Term) -> bool {
    let own = |(argument, wanted): (&Term, &Term)| argument.may_match(wanted) || argument.chain().is_some();
    effect.is_var()
        || (effect.indicator() == wanted.indicator()
            && effect.args().iter().zip(wanted.args()).rev().skip(1).all(own))
}
