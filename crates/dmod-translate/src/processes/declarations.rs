//! Initial processes, stations and automatic measures, and what all declarations have in common.

use dmod_logic::{Clause, expand_goal};
use dmod_syntax::{Diagnostic, Term, VariableNames};

use super::Processes;
use super::lexicon::Lexicon;
use super::scope::{Keys, Pass, Scope};
use super::step::Step;
use crate::translation::{Prepare, Translation};
use crate::{Reading, all, has_draws};

/// The most solutions of one declaration that is gone through while the model loads.
const MAX_SOLUTIONS: usize = 100_000;

/// Solves goals about the model's own clauses, which are compiled only once that is needed.
pub(super) struct Solver<'a> {
    prepare: Prepare<'a>,
    solve: Option<crate::Solver<'a>>,
}

impl<'a> Solver<'a> {
    pub fn new(prepare: Prepare<'a>) -> Solver<'a> {
        Solver { prepare, solve: None }
    }

    pub fn solutions(
        &mut self,
        template: &Term,
        goal: &Term,
        limit: usize,
    ) -> Result<Vec<Term>, Vec<Diagnostic>> {
        let solve = match &mut self.solve {
            Some(solve) => solve,
            none => none.insert((self.prepare)(Vec::new())?),
        };
        solve(template, &expand_goal(goal), limit).map_err(|error| vec![error])
    }

    /// The head of a declaration, for each solution of its body.
    pub fn instances(&mut self, clause: &Clause, out: &mut Translation) -> Vec<Term> {
        if clause.is_fact() {
            return vec![clause.head.clone()];
        }
        let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
        let goal = Reading { history: Term::nil(), names: &mut names }.goal(&clause.body);
        if has_draws(&goal) || goal.subterms().any(|term| term.indicator() == Some(("sample", 3))) {
            out.error(
                clause.span,
                "this declaration is solved as the model loads, so its body may not draw",
                None,
            );
        }
        match self.solutions(&clause.head, &goal, MAX_SOLUTIONS + 1) {
            Ok(found) if found.len() <= MAX_SOLUTIONS => {
                return found.iter().map(|head| placed(head, clause)).collect();
            }
            Ok(_) => {
                out.error(clause.span, format!("this declaration has over {MAX_SOLUTIONS} solutions"), None)
            }
            Err(errors) => out.diagnostics.extend(errors),
        }
        Vec::new()
    }
}

/// A term that was computed, with all its parts put down to a clause.
fn placed(term: &Term, clause: &Clause) -> Term {
    term.map_args(|argument| placed(argument, clause)).at(clause.span)
}

/// A scope for what is worked out at time 0.
pub(super) fn scope_at_start<'a>(
    lexicon: &'a Lexicon,
    names: VariableNames,
    history: Term,
    keys: Keys,
) -> Scope<'a> {
    Scope::outside_entities(lexicon, names, [history, Term::count(0)], keys)
}

pub(super) fn keys(drawer: Term, owner: Term, pass: Term) -> Keys {
    Keys { drawer, owner, places: 0, pass: Pass::Given(pass) }
}

/// Adds the goals that go through the solutions of a declaration's body. Gives the place of each, which tells their
/// draws apart.
pub(super) fn each_solution(body: &Term, variables: Term, scope: &mut Scope<'_>) -> Term {
    if body.is_true() {
        return Term::count(1);
    }
    let goal =
        Reading { history: scope.evaluator.history.clone(), names: &mut scope.evaluator.names }.goal(body);
    let solutions = scope.result("Solutions", Term::app("findall", [variables.clone(), goal]));
    let place = scope.fresh("Solution");
    scope.push(Term::app("nth1", [place.clone(), solutions, variables]));
    place
}

pub(super) fn initial(clause: &Clause, lexicon: &Lexicon, out: &mut Translation) {
    let process = &clause.head.args()[0];
    let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
    let history = names.fresh("H");
    let earlier = out.clauses.iter().filter(|earlier| earlier.defines("entity_initial", 2)).count();
    let mut scope = scope_at_start(
        lexicon,
        names,
        history.clone(),
        keys(Term::atom("initial"), Term::count(earlier + 1), Term::nil()),
    );
    let variables = Term::list(process.variables().into_iter().cloned());
    scope.keys.pass = Pass::Given(each_solution(&clause.body, variables, &mut scope));
    if !process.is_ground() {
        let test = Term::app("ground", [process.clone()]);
        scope.push(crate::translation::insist(
            test,
            "the arguments of an initial process must be ground",
            [],
            process.span,
        ));
    }
    let process = scope.process(process);
    let goals = scope.finish(&mut out.diagnostics);
    out.rule(Term::app("entity_initial", [history, process]), goals, clause.span);
}

/// Adds the declaration of a resource, a store or a container, with its numbers computed.
pub(super) fn station(clause: &Clause, lexicon: &Lexicon, out: &mut Translation) {
    let [name, sizes @ ..] = clause.head.args() else { return };
    let names = VariableNames::avoiding([&clause.head, &clause.body]);
    let mut scope = scope_at_start(
        lexicon,
        names,
        Term::nil(),
        keys(name.clone(), Term::atom("station"), Term::count(1)),
    );
    let body = Reading { history: Term::nil(), names: &mut scope.evaluator.names }.goal(&clause.body);
    scope.push(body);
    let mut compute =
        |size: &Term| if size.as_atom() == Some("inf") { size.clone() } else { scope.number(size, "Size") };
    let arguments: Vec<Term> = [name.clone()].into_iter().chain(sizes.iter().map(&mut compute)).collect();
    let body = all(scope.finish(&mut out.diagnostics));
    out.clauses.push(Clause { head: clause.head.with_args(arguments), body, ..clause.clone() });
}

/// A process that only runs as part of others has no entities to measure.
pub(super) fn automatic_measures(model: &Processes, out: &mut Translation) {
    let called = model.called_from(|_| true);
    let mut names: Vec<&str> = Vec::new();
    for (name, arity) in &model.lexicon.processes {
        let indicator = (name.as_str(), *arity);
        let has_entities = !called.contains(&indicator)
            || model.started().any(|process| process.indicator().is_none_or(|own| own == indicator))
            || out.inputs.contains(&(name.clone(), arity + 1));
        if has_entities && !names.contains(&indicator.0) {
            names.push(indicator.0);
        }
    }
    for name in names {
        for measure in ["stay", "finished"] {
            out.fact("measure", [Term::app(measure, [Term::atom(name)]), Term::atom("automatic")]);
        }
    }
    let mut records: Vec<Term> = Vec::new();
    for step in model.steps() {
        if let Step::Record { name, .. } = step {
            let name = model.lexicon.outline(name).with_blanks().without_spans();
            if !records.contains(&name) {
                records.push(name);
            }
        }
    }
    for name in records {
        out.fact("entity_record", [name]);
    }
}
