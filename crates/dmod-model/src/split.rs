//! A rule as the queued algorithm runs it: a prediction that yields a closure, and a test over that closure.

use dmod_logic::goal_arguments;
use dmod_syntax::{Term, VariableNames, descend};

use crate::core_clauses::Core;
use crate::rule::Rule;

/// Which of the library's predicates the program has not replaced, so that their meaning is known.
#[derive(Clone, Copy)]
pub(crate) struct Builtins {
    pub member: bool,
    pub value: bool,
    serial: bool,
    heard: bool,
}

/// A top-level `not member(Pattern, HEF)`. The queue can watch for it, so that the test need not.
pub(crate) struct Guard {
    pub pattern: Term,
    /// What must be ground after the prediction for the pattern not to depend on earlier goals of the test.
    pub needs: Term,
    /// The pattern's variables that the prediction does not mention.
    pub blanks: Vec<Term>,
}

pub(crate) struct Split {
    /// `HE*[E]`, handed to the prediction ready-made.
    pub through_cause: Term,
    /// `HE*[E]*HEF`, handed to the test ready-made.
    pub whole: Term,
    pub prediction: Vec<Term>,
    pub effect: Term,
    /// The variables that the effect and the test take from the prediction, as one term.
    pub closure: Term,
    pub guards: Vec<Guard>,
    pub test: Vec<Term>,
    pub unguarded_test: Vec<Term>,
    pub names: VariableNames,
}

fn mention(terms: &[Term], var: &Term) -> bool {
    terms.iter().any(|term| term.mentions(var))
}

impl Builtins {
    pub fn of(core: &Core) -> Builtins {
        let is_builtin = |name, arity| {
            !core.clauses.iter().any(|clause| clause.defines(name, arity)) && !core.is_dynamic(name, arity)
        };
        Builtins {
            member: is_builtin("member", 2) && is_builtin("memberchk", 2),
            value: is_builtin("value", 3),
            serial: is_builtin("serial", 4),
            heard: is_builtin("entity_heard", 3),
        }
    }

    /// Whether a goal is `serial/4`, which reads only the length of a history.
    pub fn is_serial(self, goal: &Term) -> bool {
        self.serial && goal.indicator() == Some(("serial", 4))
    }
}

impl Split {
    /// The variables that hold the history before the cause or up to it, with any other names that they are given.
    pub fn earlier_histories(&self, rule: &Rule) -> Vec<Term> {
        let mut names = vec![rule.past.clone(), self.through_cause.clone()];
        for goal in self.prediction.iter().flat_map(Term::subterms) {
            if let Some(("=", sides @ [a, b])) = goal.parts()
                && (names.contains(a) || names.contains(b))
            {
                names.extend(sides.iter().filter(|side| side.is_var()).cloned());
            }
        }
        names
    }

    pub fn new(rule: &Rule, builtins: Builtins) -> Split {
        let mut names = VariableNames::avoiding(rule.terms());
        let through_cause = names.fresh("ThroughCause");
        let whole = names.fresh("Whole");
        let shorten = |term: &Term| with_ready_histories(term, rule, &through_cause, &whole);
        let mut prediction: Vec<Term> = rule.prediction.iter().map(shorten).collect();
        let mut test: Vec<Term> = rule.test.iter().map(shorten).collect();
        let mut known = vec![rule.cause.clone(), rule.past.clone(), through_cause.clone()];
        known.extend(prediction.iter().cloned());

        // A concatenation in the effect is built as soon as its parts are known.
        let effect = shorten(&rule.effect).rewrite(&mut |term| {
            term.chain()?;
            let list = names.fresh("List");
            let is_known = term.variables().into_iter().all(|var| mention(&known, var));
            let equation = Term::app("=", [list.clone(), term.clone()]);
            if is_known {
                prediction.push(equation);
                known.push(list.clone());
            } else {
                test.push(equation);
            }
            Some(list)
        });
        let needed = Term::list(std::iter::once(&effect).chain(&test).cloned());
        let closure =
            Term::app("closure", needed.variables().into_iter().filter(|var| mention(&known, var)).cloned());

        let mut guards = Vec::new();
        let mut unguarded_test = Vec::new();
        for goal in &test {
            match guard(goal, rule, &whole, &known, &unguarded_test).filter(|_| builtins.member) {
                Some(guard) => guards.push(guard),
                None => unguarded_test.push(goal.clone()),
            }
        }
        Split { through_cause, whole, prediction, effect, closure, guards, test, unguarded_test, names }
    }

    /// If a goal of the test fails for good once it fails, and asks of each event since the cause only how things stood
    /// just then: the same goal as it looks at the latest event. `HEF = []` is one, and so is an `unless` with a condition.
    pub fn as_lasting(&self, goal: &Term, rule: &Rule) -> Option<Term> {
        let inner = match goal.parts()? {
            ("=", [list, nil]) if *list == rule.since && nil.as_atom() == Some("[]") => {
                return Some(Term::atom("true"));
            }
            ("not" | "\\+", [inner]) => inner.conjuncts(),
            _ => return None,
        };
        let ("=", [list, split]) = inner[0].parts()? else { return None };
        let &[before, one, after] = &split.chain()?[..] else { return None };
        let &[event] = &one.as_list()?[..] else { return None };
        let then = [&self.through_cause, before, one];
        let condition = Term::conjunction(inner[1..].iter().map(|&own| own.clone()))
            .rewrite(&mut |term| term.chain().filter(|parts| parts[..] == then).map(|_| self.whole.clone()));
        let earlier: Vec<&Term> = self.unguarded_test.iter().take_while(|own| *own != goal).collect();
        let is_given = |var: &Term| self.closure.mentions(var) || *var == rule.since;
        let is_local =
            |var: &Term| var.is_var() && !is_given(var) && !event.mentions(var) && !condition.mentions(var);
        let is_free = |var: &Term| is_given(var) || !earlier.iter().any(|own| own.mentions(var));
        let stands_alone = goal.variables().into_iter().all(is_free) && !goal.mentions(&self.whole);
        let is_plain = is_local(before) && is_local(after) && before != after && !condition.mentions(list);
        let search = Term::conjunction([Term::app("member", [event.clone(), list.clone()]), condition]);
        (*list == rule.since && is_plain && stands_alone).then(|| Term::app("\\+", [search]))
    }

    /// Whether the effect occurs in the instant of the first event since the cause that fits a pattern, and a guard
    /// then ends the prediction. While such an item is pending, no event of an earlier instant can fit.
    pub fn occurs_at_first_match(&self, rule: &Rule, builtins: Builtins) -> bool {
        let [search, clock] = &self.unguarded_test[..] else { return false };
        let Some(("time_history", [whole, now])) = clock.parts() else { return false };
        let (pattern, list) = match (search.parts(), search.args().first().and_then(Term::parts)) {
            (Some(("entity_heard", [pattern, list, _])), _) if builtins.heard => (pattern, list),
            (Some(("once", [_])), Some(("member", [pattern, list]))) if builtins.member => (pattern, list),
            _ => return false,
        };
        let is_open = !search.mentions(now) && !rule.cause.mentions(now) && !mention(&self.prediction, now);
        *list == rule.since
            && !pattern.mentions(list)
            && !pattern.mentions(whole)
            && *whole == self.whole
            && is_open
            && self.effect.args().last() == Some(now)
            && self.guards.iter().any(|guard| guard.pattern.may_match(&self.effect))
    }
}

/// The pattern of `not member(Pattern, HEF)`.
pub fn forbidden_event<'a>(goal: &'a Term, since: &Term) -> Option<&'a Term> {
    let Some(("not" | "\\+", [inner])) = goal.parts() else { return None };
    let Some(("member" | "memberchk", [pattern, list])) = inner.parts() else { return None };
    (list == since && !pattern.mentions(since)).then_some(pattern)
}

fn guard(goal: &Term, rule: &Rule, whole: &Term, known: &[Term], earlier: &[Term]) -> Option<Guard> {
    let pattern = forbidden_event(goal, &rule.since)?;
    let (bound, open): (Vec<&Term>, Vec<&Term>) =
        pattern.variables().into_iter().partition(|var| mention(known, var));
    let is_plain = !pattern.mentions(whole) && pattern.subterms().all(|term| term.chain().is_none());
    let needs = Term::list(bound.into_iter().filter(|_| !earlier.is_empty()).cloned());
    let blanks: Vec<Term> = open.into_iter().cloned().collect();
    (is_plain && !blanks.iter().any(|var| mention(earlier, var))).then(|| Guard {
        pattern: pattern.clone(),
        needs,
        blanks,
    })
}

/// Replaces `HE*[E]` and `HE*[E]*HEF` by the variables that hold them.
fn with_ready_histories(term: &Term, rule: &Rule, through_cause: &Term, whole: &Term) -> Term {
    let is_cause = |list: &Term| matches!(list.as_list().as_deref(), Some(&[only]) if *only == rule.cause || only == rule.cause_pattern());
    term.rewrite(&mut |inner| {
        let (start, rest) = match inner.chain().filter(|_| rule.dialect.functions)?[..] {
            [past, cause, ..] if *past != rule.past || !is_cause(cause) => return None,
            [_, _, since, ref rest @ ..] if *since == rule.since => (whole, rest.to_vec()),
            [_, _, ref rest @ ..] => (through_cause, rest.to_vec()),
            _ => return None,
        };
        // Without a list literal, what is left would be a product.
        let marker = (!rest.is_empty() && !rest.iter().any(|part| part.is_list_literal())).then(Term::nil);
        let rest = rest.into_iter().cloned().chain(marker);
        Some(rest.fold(start.clone(), |front, part| Term::app("*", [front, part])).at(inner.span))
    })
}

/// The goals as one body, in which `value/3` of a ground parameter is a native call and needs no frame.
pub(crate) fn body(goals: &[Term], builtins: Builtins, names: &mut VariableNames) -> Term {
    let goals =
        goals.iter().map(|goal| if builtins.value { with_direct_values(goal, names) } else { goal.clone() });
    Term::conjunction(goals)
}

fn with_direct_values(goal: &Term, names: &mut VariableNames) -> Term {
    match goal.parts() {
        Some(("value", [parameter, value, history])) => {
            let call = |name, parameter: &Term| {
                Term::app(name, [parameter, value, history].map(Term::clone)).at(goal.span)
            };
            if parameter.is_ground() {
                return call("$value", parameter);
            }
            let built = names.anonymous();
            let direct = Term::app("->", [Term::app("ground", [built.clone()]), call("$value", &built)]);
            let either = Term::app(";", [direct, call("value", &built)]);
            Term::app(",", [Term::app("=", [built, parameter.clone()]), either]).at(goal.span)
        }
        // `bagof/3` would take a new variable for a free one.
        Some((name, arguments)) if !matches!(name, "bagof" | "setof") => {
            let goals = goal_arguments(name, arguments.len());
            let each = |(index, argument): (usize, &Term)| match goals.contains(&index) {
                true => descend(|| with_direct_values(argument, names)),
                false => argument.clone(),
            };
            goal.with_args(arguments.iter().enumerate().map(each))
        }
        _ => goal.clone(),
    }
}
