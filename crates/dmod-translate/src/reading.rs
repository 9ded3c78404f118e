//! Turns `value(P)`, `occurred(E)`, `past(H)` and embedded arithmetic into goals on one history.

use dmod_logic::{goal_arguments, is_function};
use dmod_syntax::{Term, VariableNames, descend};

use crate::{all, equation};

pub struct Reading<'a> {
    pub history: Term,
    pub names: &'a mut VariableNames,
}

/// A name for a variable that holds this: `waiting_time(I)` gives `WaitingTime`.
pub(crate) fn stem(term: &Term) -> String {
    let name = term.parts().map_or("", |parts| parts.0.trim_start_matches("aux_"));
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let stem: String = words.map(|word| word[..1].to_uppercase() + &word[1..]).collect();
    if stem.starts_with(|c: char| c.is_ascii_uppercase()) { stem } else { "Value".to_owned() }
}

fn is_arithmetic(term: &Term) -> bool {
    term.is_compound()
        && term.indicator().is_some_and(|(name, arity)| is_function(name, arity))
        && term.chain().is_none()
}

impl Reading<'_> {
    /// Whether a goal uses any of the forms that need a history.
    pub fn is_needed(goal: &Term) -> bool {
        goal.subterms().any(|term| matches!(term.indicator(), Some(("value" | "occurred" | "past", 1))))
    }

    pub fn goal(&mut self, goal: &Term) -> Term {
        let mut before = Vec::new();
        let main = match goal.parts() {
            _ if !Reading::is_needed(goal) => return goal.clone(),
            Some(("," | "&", [_, _])) => {
                all(goal.conjuncts().into_iter().map(|part| descend(|| self.goal(part))))
            }
            Some(("occurred", [event])) => {
                Term::app("member", [self.with_values(event, &mut before), self.history.clone()])
            }
            Some(("past", [history])) => equation(history.clone(), self.history.clone()),
            Some((name, arguments)) if !goal_arguments(name, arguments.len()).is_empty() => {
                self.control(goal, name, &mut before)
            }
            _ => self.with_values(goal, &mut before),
        };
        before.push(main.at(goal.span));
        all(before).at(goal.span)
    }

    fn control(&mut self, goal: &Term, name: &str, before: &mut Vec<Term>) -> Term {
        let (goals, mut for_template) = (goal_arguments(name, goal.args().len()), Vec::new());
        let collects = matches!(name, "findall" | "bagof" | "setof" | "aggregate_all");
        goal.with_args(goal.args().iter().enumerate().map(|(index, argument)| {
            if !goals.contains(&index) {
                return self
                    .with_values(argument, if collects && index == 0 { &mut for_template } else { before });
            }
            let read = all(std::iter::once(descend(|| self.goal(argument))).chain(for_template.drain(..)));
            let added: Vec<Term> =
                read.variables().into_iter().filter(|var| !goal.mentions(var)).cloned().collect();
            if matches!(name, "bagof" | "setof") && !added.is_empty() {
                Term::app("^", [Term::list(added), read])
            } else {
                read
            }
        }))
    }

    /// The term with a variable for each `value(P)`, which a goal added to `goals` binds.
    pub fn with_values(&mut self, term: &Term, goals: &mut Vec<Term>) -> Term {
        term.rewrite(&mut |inner| self.value(inner, goals))
    }

    fn value(&mut self, term: &Term, goals: &mut Vec<Term>) -> Option<Term> {
        let Some(("value", [parameter])) = term.parts() else { return None };
        let parameter = self.computed(parameter, None, goals);
        let value = self.names.fresh(&stem(&parameter)).at(term.span);
        goals.push(Term::app("value", [parameter, value.clone(), self.history.clone()]).at(term.span));
        Some(value)
    }

    /// The term with a variable for each `value(P)` and for each subterm written with a built-in function.
    pub fn computed(&mut self, term: &Term, name: Option<&str>, goals: &mut Vec<Term>) -> Term {
        if !is_arithmetic(term) {
            return self.operand(term, goals);
        }
        let expression = self.operand(term, goals);
        let first = expression.variables().into_iter().find(|var| !var.is_anonymous()).and_then(Term::as_var);
        let inherited = first.map_or("Value", |name| name.trim_end_matches(|c: char| c.is_ascii_digit()));
        let result = self.names.fresh(name.unwrap_or(inherited)).at(term.span);
        goals.push(Term::app("is", [result.clone(), expression]).at(term.span));
        result
    }

    /// As [`Reading::computed`], but arithmetic at the top is left for the caller to evaluate.
    fn operand(&mut self, term: &Term, goals: &mut Vec<Term>) -> Term {
        if let Some(parts) = term.chain() {
            let parts: Vec<Term> =
                parts.into_iter().map(|part| descend(|| self.computed(part, None, goals))).collect();
            return parts
                .into_iter()
                .reduce(|front, part| Term::app("*", [front, part]))
                .unwrap_or_else(Term::nil)
                .at(term.span);
        }
        match term.parts() {
            Some(("value", [_])) => descend(|| self.value(term, goals)).unwrap_or_else(|| term.clone()),
            // A draw need not be a number, so it does not go through `is`.
            Some(("sample", [_, key])) => {
                let (call, draw) = (
                    term.map_args(|argument| self.computed(argument, None, goals)),
                    self.names.fresh(&stem(key)),
                );
                goals.push(call.extended([draw.clone()]));
                draw.at(term.span)
            }
            _ if is_arithmetic(term) && term.indicator() != Some(("length", 1)) => {
                term.map_args(|inner| self.operand(inner, goals))
            }
            _ => term.map_args(|argument| self.computed(argument, None, goals)),
        }
    }
}
