//! The steps of a finite machine, each put down to its row.

use dmod_history::Failure;
use dmod_syntax::{Number, Span, Term};
use dmod_translate::Machine;

use super::inquiry::{Inquiry, Reason};
use super::wording::{counted, listed};

impl Inquiry<'_> {
    fn state_after(&mut self, machine: &Machine, length: usize) -> Result<Option<usize>, Failure> {
        let state = self.run.value(&Term::atom("state"), length)?;
        Ok(state.and_then(|(name, _)| machine.states.iter().position(|own| own.name == name)))
    }

    /// Where the first clause stands that could give a step.
    fn row_for(&self, [from, input, to]: [&Term; 3]) -> Span {
        let any = &Term::var("_#");
        let forms = [
            ("transition", vec![from, input, to]),
            ("transition", vec![from, input, to, any]),
            ("step", vec![from, any, input, to]),
        ];
        let first = |(name, arguments): &(&str, Vec<&Term>)| {
            let wanted = Term::app(*name, arguments.iter().copied().cloned());
            self.written(name, arguments.len())
                .iter()
                .find(|clause| clause.head.may_match(&wanted))
                .map(|clause| clause.span)
        };
        forms.iter().find_map(first).unwrap_or(Span::NONE)
    }

    /// The end of a sentence about a step that is not certain.
    fn chance(&self, machine: &Machine, [from, input, to]: [usize; 3]) -> String {
        let row = machine.states[from].rows.get(&input).filter(|row| row.len() > 1);
        match row.and_then(|row| row.iter().find(|entry| entry.0 == to)) {
            Some(_) if !machine.seeds.is_empty() => ", as its seed decides".to_owned(),
            Some((_, probability)) => format!(", with probability {}", Number::from(probability.clone())),
            None => String::new(),
        }
    }

    pub(super) fn machine_link(
        &mut self,
        machine: &Machine,
        position: usize,
    ) -> Result<Option<Reason>, Failure> {
        let event = self.run.event(position);
        let (Some(("step", [input, next, _, _])), Some(cause)) =
            (event.parts(), self.run.cause(position).position())
        else {
            return Ok(None);
        };
        let (Some(from), Some(to)) =
            (self.state_after(machine, position)?, self.state_after(machine, position + 1)?)
        else {
            return Ok(None);
        };
        let index = machine.inputs.iter().position(|own| own == input).unwrap_or(0);
        let state = &machine.states[from].name;
        let prompt = match index {
            0 => format!("after resting {}", self.number(&self.duration(cause, Some(position)))),
            _ => format!("on {}", self.event(cause)),
        };
        let text = format!(
            "{} leaves {} {prompt}{}",
            self.event(position),
            self.term(state),
            self.chance(machine, [from, index, to])
        );
        Ok(Some(Reason::new(text, self.row_for([state, input, next]))))
    }

    pub(super) fn machine_absence(
        &mut self,
        machine: &Machine,
        pattern: &Term,
    ) -> Result<Option<Vec<Reason>>, Failure> {
        let Some(("step", [input, next, time])) = pattern.parts() else { return Ok(None) };
        let mut rows = Vec::new();
        for (from, state) in machine.states.iter().enumerate() {
            for (&index, row) in
                state.rows.iter().filter(|(index, _)| input.may_match(&machine.inputs[**index]))
            {
                rows.extend(
                    row.iter()
                        .filter(|entry| next.may_match(&machine.states[entry.0].name))
                        .map(|entry| [from, index, entry.0]),
                );
            }
        }
        if rows.is_empty() {
            return Ok(Some(vec![Reason::plain("the machine has no such step from any state")]));
        }
        let steps: Vec<usize> = self.occurrences(&Term::atom("step")).collect();
        let is_then = |position: usize| {
            time.as_number()
                .is_none_or(|time| self.run.time(position).compare(time).is_some_and(|order| order.is_eq()))
        };
        let mut chances = Vec::new();
        for position in steps.into_iter().filter(|&position| is_then(position)).collect::<Vec<_>>() {
            let from = self.state_after(machine, position)?;
            let own = self.run.event(position).args()[0].clone();
            chances.extend(
                rows.iter()
                    .find(|row| Some(row[0]) == from && machine.inputs[row[1]] == own)
                    .map(|row| (position, *row)),
            );
        }
        let name = |state: usize| &machine.states[state].name;
        if let Some(&(position, row @ [from, index, to])) = chances.last() {
            let text = format!(
                "the machine could have taken it {}, last at {}{}",
                counted(chances.len(), "time"),
                self.time(position),
                self.chance(machine, row)
            );
            let instead = Reason::plain(format!("{} occurred instead", self.event(position)));
            return Ok(Some(vec![
                Reason::new(text, self.row_for([name(from), &machine.inputs[index], name(to)]))
                    .because(vec![instead]),
            ]));
        }
        let ways = rows.iter().map(|&[from, index, _]| {
            format!("{} on {}", self.term(name(from)), self.term(&machine.inputs[index]))
        });
        let [from, index, to] = rows[0];
        let needs = Reason::new(
            format!("it is a step from {}, and the machine made none there", listed(ways.collect())),
            self.row_for([name(from), &machine.inputs[index], name(to)]),
        );
        let length = time.as_number().map_or(self.run.len(), |time| self.run.length_till(time));
        let state = Term::atom("state");
        let present =
            self.run.value(&state, length)?.map(|(value, setter)| self.value(&state, &value, setter));
        Ok(Some(vec![needs.because(Vec::from_iter(present))]))
    }
}
