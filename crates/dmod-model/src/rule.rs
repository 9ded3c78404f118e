//! Causal rules, taken apart for the algorithms.

use dmod_logic::{Clause, Dialect, calls_function};
use dmod_syntax::{Diagnostic, Span, Term, VariableNames};

/// A `causal_connection` clause, cut in two at the first goal that mentions `HEF`.
#[derive(Clone, Debug)]
pub struct Rule {
    pub span: Span,
    pub dialect: Dialect,
    /// `E`
    pub cause: Term,
    /// `HE`, always a variable.
    pub past: Term,
    /// `F`
    pub effect: Term,
    /// `HEF`, always a variable.
    pub since: Term,
    /// A number, or a variable that the prediction binds.
    pub priority: Term,
    pub prediction: Vec<Term>,
    pub test: Vec<Term>,
}

fn equation(a: &Term, b: &Term) -> Term {
    Term::app("=", [a.clone(), b.clone()]).at(b.span)
}

pub(crate) fn goals_of(body: &Term) -> Vec<Term> {
    body.conjuncts().into_iter().filter(|goal| !goal.is_true()).cloned().collect()
}

/// A cut that would prune the clauses of the predicate itself.
pub(crate) fn cut_in(body: &Term) -> Option<&Term> {
    let mut pending = vec![body];
    while let Some(goal) = pending.pop() {
        match goal.parts() {
            Some(("!", [])) => return Some(goal),
            Some(("," | "&" | ";" | "or", both @ [_, _])) => pending.extend(both),
            Some(("->" | "*->", [_, then])) => pending.push(then),
            _ => {}
        }
    }
    None
}

/// A variable for a head argument and, unless the argument was such a variable already, their equation.
pub(crate) fn as_fresh_variable(
    head: &Term,
    index: usize,
    stem: &str,
    names: &mut VariableNames,
) -> (Term, Option<Term>) {
    let argument = &head.args()[index];
    if argument.is_var() && head.subterms().filter(|&term| term == argument).count() == 1 {
        return (argument.clone(), None);
    }
    let variable = names.fresh(stem);
    (variable.clone(), Some(equation(&variable, argument)))
}

/// The pattern that the opening equations among `goals` give a variable, or else the term itself.
pub(crate) fn pattern_of<'a>(term: &'a Term, goals: &'a [Term]) -> &'a Term {
    let equations =
        goals.iter().map_while(|goal| goal.parts().filter(|parts| parts.0 == "=" && parts.1.len() == 2));
    let mut sides = equations.flat_map(|(_, sides)| [(&sides[0], &sides[1]), (&sides[1], &sides[0])]);
    let found = sides.find(|&(var, pattern)| {
        term.is_var() && var == term && !pattern.is_var() && pattern.chain().is_none()
    });
    found.map_or(term, |(_, pattern)| pattern)
}

/// The event that a negated goal starts by looking for among those `since` the cause.
fn negated_event<'a>(goal: &'a Term, since: &Term) -> Option<&'a Term> {
    let Some(("not" | "\\+", [inner])) = goal.parts() else { return None };
    match inner.conjuncts()[0].parts()? {
        ("member" | "memberchk", [event, list]) if list == since => Some(event),
        ("=", [list, chain]) if list == since => chain.chain()?.get(1)?.args().first(),
        _ => None,
    }
}

impl Rule {
    fn new(clause: &Clause) -> Result<Rule, Diagnostic> {
        if let Some(cut) = cut_in(&clause.body) {
            let error =
                Diagnostic::error(cut.span.or(clause.span), "a cut here would prune other causal rules");
            return Err(error.with_help("use `once(Goal)`, or move the cut into a helper predicate"));
        }
        let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
        let (past, opening) = as_fresh_variable(&clause.head, 1, "HE", &mut names);
        let (since, closing) = as_fresh_variable(&clause.head, 3, "HEF", &mut names);
        let future = clause.head.args()[3].variables();
        let mut prediction = goals_of(&clause.body);
        let cut = prediction.iter().position(|goal| future.iter().any(|var| goal.mentions(var)));
        let test: Vec<Term> =
            closing.into_iter().chain(prediction.split_off(cut.unwrap_or(prediction.len()))).collect();
        prediction.splice(..0, opening);

        let is_priority = |goal: &Term| goal.indicator() == Some(("priority", 1));
        if let Some(late) = test
            .iter()
            .chain(prediction.iter().filter(|goal| is_priority(goal)).skip(1))
            .find(|goal| is_priority(goal))
        {
            let message =
                "a rule may have one `priority`, before any goal that looks at the events since its cause";
            return Err(Diagnostic::error(late.span.or(clause.span), message));
        }
        let mut priority = Term::count(0);
        if let Some(goal) = prediction.iter_mut().find(|goal| is_priority(goal)) {
            priority = names.fresh("Priority");
            *goal = Term::app("is", [priority.clone(), goal.args()[0].clone()]).at(goal.span);
        }
        let cause = clause.head.args()[0].clone();
        let effect = clause.head.args()[2].clone();
        Ok(Rule {
            span: clause.span,
            dialect: clause.dialect,
            cause,
            past,
            effect,
            since,
            priority,
            prediction,
            test,
        })
    }

    /// What is known of the causing event without running the rule.
    pub fn cause_pattern(&self) -> &Term {
        pattern_of(&self.cause, &self.prediction)
    }

    /// What is known of the effect without running the rule.
    pub fn effect_pattern(&self) -> &Term {
        pattern_of(&self.effect, &self.prediction)
    }

    /// What the rule may cause. Where its effect is a variable, the lists and facts that could bind it are read.
    pub fn possible_effects<'a>(&'a self, clauses: &'a [Clause]) -> Vec<&'a Term> {
        let effect = self.effect_pattern();
        let binder =
            self.prediction.iter().chain(&self.test).find(|goal| effect.is_var() && goal.mentions(effect));
        let sources = binder.and_then(|binder| {
            match (binder.parts()?, binder.args().iter().position(|argument| argument == effect)?) {
                (("member", [_, list]), 0) => list.as_list(),
                (("=", sides), index) => Some(vec![&sides[1 - index]]),
                ((name, arguments), index) => Some(
                    clauses
                        .iter()
                        .filter(|clause| clause.defines(name, arguments.len()))
                        .map(|clause| &clause.head.args()[index])
                        .collect(),
                ),
            }
        });
        sources.filter(|sources| !sources.is_empty()).unwrap_or_else(|| vec![effect])
    }

    /// The events that the test looks for under a negation, as `unless` does.
    pub fn falsifiers(&self) -> impl Iterator<Item = &Term> {
        self.test
            .iter()
            .filter_map(|goal| negated_event(goal, &self.since))
            .filter(|&event| *event != self.effect)
    }

    /// Those, and the ones that `prediction_unfalsified/4` looks for when this effect is predicted.
    pub fn falsifiers_of<'a>(&'a self, effect: &Term, clauses: &'a [Clause]) -> Vec<&'a Term> {
        let is_standard =
            self.test.iter().any(|goal| goal.indicator() == Some(("prediction_unfalsified", 4)));
        let mut found: Vec<&Term> = self.falsifiers().collect();
        for clause in
            clauses.iter().filter(|clause| is_standard && clause.defines("prediction_unfalsified", 4))
        {
            let goals = goals_of(&clause.body);
            let head = clause.head.args();
            let fits = |index: usize, event: &Term| {
                pattern_of(&head[index], &goals)
                    .indicator()
                    .is_none_or(|own| event.is_var() || Some(own) == event.indicator())
            };
            if fits(0, self.cause_pattern()) && fits(2, effect) {
                found.extend(
                    clause.body.conjuncts().into_iter().filter_map(|goal| negated_event(goal, &head[3])),
                );
            }
        }
        found
    }

    /// Whether the prediction leaves some of the effect for the test to bind.
    pub(crate) fn is_open(&self) -> bool {
        let is_known =
            |var: &&Term| self.prediction.iter().chain([&self.cause]).any(|goal| goal.mentions(var));
        !self.effect.variables().iter().all(is_known)
    }

    /// The same rule, in which a goal that computes the time stamp calls `missing_time/1` if a function fails.
    pub(crate) fn reporting_missing_times(&self) -> Rule {
        let mut rule = self.clone();
        let mut needed: Vec<&Term> = self.effect_pattern().args().last().map_or(Vec::new(), Term::variables);
        for (index, goal) in self.prediction.iter().enumerate().rev() {
            let (result, expression) = match goal.parts() {
                Some(("is", [result, expression])) => (result, expression.clone()),
                Some(("sample", [distribution, key, result])) => {
                    (result, goal.with_args([distribution, key].map(Term::clone)))
                }
                _ => continue,
            };
            if !needed.contains(&result) {
                continue;
            }
            needed.extend(goal.variables());
            if self.dialect.functions && calls_function(&expression) {
                let report = Term::app("missing_time", [expression]);
                let solved = Term::app("->", [goal.clone(), Term::atom("true")]);
                rule.prediction[index] = Term::app(";", [solved, report]).at(goal.span);
            }
        }
        rule
    }

    /// Every term of the rule, for choosing fresh names.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        [&self.cause, &self.past, &self.effect, &self.since]
            .into_iter()
            .chain(&self.prediction)
            .chain(&self.test)
    }

    /// The rule as a clause that the program itself can call.
    pub(crate) fn as_clause(&self) -> Clause {
        let head = Term::app("causal_connection", self.terms().take(4).cloned());
        let body = Term::conjunction(self.terms().skip(4).cloned());
        Clause { head, body, span: self.span, dialect: self.dialect }
    }
}

/// The program's rules in order, with the paper's standard rule last if it is called for.
pub(crate) fn rules(clauses: &[Clause]) -> Result<Vec<Rule>, Diagnostic> {
    let predictions: Vec<&Clause> =
        clauses.iter().filter(|clause| clause.defines("causality_predicted", 3)).collect();
    let written = clauses.iter().filter(|clause| clause.defines("causal_connection", 4)).cloned();
    let all = written.chain(standard_rule(clauses, &predictions));
    all.flat_map(|clause| unfold(clause, &predictions)).map(|clause| Rule::new(&clause)).collect()
}

fn standard_rule(clauses: &[Clause], predictions: &[&Clause]) -> Option<Clause> {
    let first = predictions.first()?;
    let mut goals = clauses.iter().flat_map(|clause| clause.body.subterms());
    if goals.any(|goal| goal.indicator() == Some(("causality_predicted", 3))) {
        return None;
    }
    let arguments = ["E", "HE", "F", "HEF"].map(Term::var);
    let prediction = Term::app("causality_predicted", arguments[..3].iter().cloned());
    let has_test = clauses.iter().any(|clause| clause.defines("prediction_unfalsified", 4));
    let test = has_test.then(|| Term::app("prediction_unfalsified", arguments.clone()));
    let body = Term::conjunction(std::iter::once(prediction).chain(test));
    Some(Clause { head: Term::app("causal_connection", arguments), body, ..Clause::clone(first) })
}

/// Turns a rule that opens with `causality_predicted(E, HE, F)` into one rule per clause of that predicate,
/// so that each is tried only on its own kind of event, and errors point at it.
fn unfold(rule: Clause, predictions: &[&Clause]) -> Vec<Clause> {
    let goals = goals_of(&rule.body);
    let variables = rule.head.variables();
    let opening = Term::app("causality_predicted", rule.head.args()[..3].iter().cloned());
    let is_standard =
        goals.first() == Some(&opening) && variables.len() == 4 && rule.head.args().iter().all(Term::is_var);
    if !is_standard
        || predictions.is_empty()
        || predictions.iter().any(|clause| cut_in(&clause.body).is_some())
    {
        return vec![rule];
    }
    let one = |prediction: &&Clause| {
        let mut names = VariableNames::avoiding([&prediction.head, &prediction.body]);
        let (past, equation) = as_fresh_variable(&prediction.head, 1, "HE", &mut names);
        let [cause, _, effect] = [0, 1, 2].map(|index| prediction.head.args()[index].clone());
        let mut renamed: Vec<(&Term, Term)> = variables.iter().copied().zip([cause, past, effect]).collect();
        let others = std::iter::once(variables[3])
            .chain(rule.body.variables())
            .filter(|var| !variables[..3].contains(var));
        renamed.extend(others.map(|var| (var, names.fresh(var.as_var().map_or("X", |name| name)))));
        let rename = |term: &Term| {
            term.rewrite(&mut |inner| renamed.iter().find(|pair| pair.0 == inner).map(|pair| pair.1.clone()))
        };
        let body = equation.into_iter().chain([prediction.body.clone()]).chain(goals[1..].iter().map(rename));
        Clause { head: rename(&rule.head), body: Term::conjunction(body), ..Clause::clone(prediction) }
    };
    predictions.iter().map(one).collect()
}
