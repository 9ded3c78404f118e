//! Why an activity has not started, or has not taken a token in time: which of its queues lacked one.

use dmod_history::Failure;
use dmod_syntax::Term;
use dmod_translate::{Activity, ActivityDiagram, Timing};

use super::inquiry::{Inquiry, Reason};

/// The moment at which it came nearest is looked for among so many of the latest.
const LOOK_BACK: usize = 20_000;

fn without_time(event: &Term) -> Term {
    event.with_args(event.args().iter().rev().skip(1).rev().cloned())
}

impl Inquiry<'_> {
    /// Nothing unless the event is that of a token whose time in a queue has run out.
    pub(super) fn activity_link(
        &mut self,
        diagram: &ActivityDiagram,
        position: usize,
    ) -> Result<Option<Reason>, Failure> {
        let name = without_time(&self.model.shown(&self.run.event(position)));
        let is_it = |own: &&Activity| matches!(own.timing, Timing::After(_)) && own.name.may_match(&name);
        let (Some(activity), Some(entry)) =
            (diagram.activities.iter().find(is_it), self.run.cause(position).position())
        else {
            return Ok(None);
        };
        let [queue, ..] = &activity.from[..] else { return Ok(None) };
        let [event, since] = [position, entry].map(|own| self.event(own));
        let stay = self.number(&self.duration(entry, Some(position)));
        let text =
            format!("{event} takes a token that has been {stay} in {}, since {since}", self.term(queue));
        let mut reason = Reason::new(text, activity.span);
        let is_rival = |own: &&Activity| matches!(own.timing, Timing::Lasting(_)) && own.from.contains(queue);
        for rival in diagram.activities.iter().filter(is_rival) {
            let lacking = self.lacking(rival, position)?;
            reason.because.extend(self.needs(&self.term(&rival.name), rival, &lacking, position)?);
        }
        Ok(Some(reason))
    }

    fn needs(
        &mut self,
        who: &str,
        activity: &Activity,
        lacking: &[(&Term, usize)],
        length: usize,
    ) -> Result<Vec<Reason>, Failure> {
        let mut reasons = Vec::new();
        for &(queue, wanted) in lacking {
            let found =
                self.run.value(queue, length)?.map(|(value, setter)| self.value(queue, &value, setter));
            let text = format!("{who} needs {wanted} from {}", self.term(queue));
            reasons.push(Reason::new(text, activity.span).because(Vec::from_iter(found)));
        }
        Ok(reasons)
    }

    /// Nothing unless the pattern is the start of an activity that lasts.
    pub(super) fn activity_absence(
        &mut self,
        diagram: &ActivityDiagram,
        pattern: &Term,
    ) -> Result<Option<Vec<Reason>>, Failure> {
        let name = without_time(pattern);
        let is_it = |activity: &&Activity| {
            matches!(activity.timing, Timing::Lasting(_)) && activity.name.may_match(&name)
        };
        let Some(activity) = diagram.activities.iter().find(is_it) else { return Ok(None) };
        let lengths = match pattern.time_stamp() {
            Some(time) => self.run.length_till(time)..=self.run.length_till(time),
            None => self.run.len().saturating_sub(LOOK_BACK)..=self.run.len(),
        };
        let mut nearest: Option<(usize, Vec<(&Term, usize)>)> = None;
        for length in lengths {
            let lacking = self.lacking(activity, length)?;
            if nearest.as_ref().is_none_or(|nearest| lacking.len() <= nearest.1.len()) {
                nearest = Some((length, lacking));
            }
        }
        let Some((length, lacking)) = nearest else { return Ok(None) };
        let when = match pattern.time_stamp() {
            Some(time) => format!("at {}", self.number(time)),
            None => format!("at its nearest, at {}", self.number(&self.time_or_end(length.checked_sub(1)))),
        };
        let mut reasons = self.needs(&format!("{when} it"), activity, &lacking, length)?;
        if lacking.is_empty() {
            let taker = (length < self.run.len()).then(|| format!("{} came first", self.event(length)));
            let text = format!(
                "{when} it had its tokens, but {}",
                taker.unwrap_or("the history stops before its turn".to_owned())
            );
            reasons.push(Reason::new(text, activity.span));
        }
        Ok(Some(reasons))
    }

    /// The queues that have too few tokens after some events, each with how many it takes.
    fn lacking<'d>(
        &mut self,
        activity: &'d Activity,
        length: usize,
    ) -> Result<Vec<(&'d Term, usize)>, Failure> {
        let mut lacking = Vec::new();
        for queue in &activity.from {
            let wanted = activity.from.iter().filter(|own| *own == queue).count();
            let tokens = self.run.value(queue, length)?.and_then(|(value, _)| value.as_i64()).unwrap_or(0);
            if tokens < wanted as i64 && !lacking.contains(&(queue, wanted)) {
                lacking.push((queue, wanted));
            }
        }
        Ok(lacking)
    }
}
