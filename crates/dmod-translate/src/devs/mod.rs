//! Zeigler's DEVS, classic and parallel.
//!
//! The hierarchy is flattened here, once, so that the work of a transition depends on neither the number of
//! components nor their depth. The rules are the same for every model, and read its structure from facts.

mod replicas;
mod routes;
mod structure;

use dmod_logic::{Clause, calls_function};
use dmod_syntax::{Diagnostic, Span, Term, VariableNames, suggestion};
use hashbrown::HashSet;

pub use self::structure::{Component, Devs, End};
use crate::translation::{Prepare, Translation, check_arities, insist};

const RELATIONS: [(&str, usize); 9] = [
    ("top", 1),
    ("component", 3),
    ("coupling", 3),
    ("initial_state", 2),
    ("time_advance", 3),
    ("output", 3),
    ("internal", 3),
    ("external", 5),
    ("confluent", 4),
];

impl Devs {
    pub(crate) fn translate(
        span: Span,
        is_parallel: bool,
        clauses: Vec<Clause>,
        prepare: Prepare<'_>,
        out: &mut Translation,
    ) -> Option<Devs> {
        check_arities(&clauses, &RELATIONS, out);
        if let Some(clause) = clauses.iter().find(|clause| clause.defines("initial", 1)) {
            out.error(clause.span, "a DEVS model needs no initial event: it starts at time 0", None);
        }
        let mut devs =
            Devs::flatten(span, &clauses, prepare).map_err(|errors| out.diagnostics.extend(errors)).ok()?;
        let place_of = |name: &str, arity| {
            clauses.iter().find(|clause| clause.defines(name, arity)).map(|clause| clause.span)
        };
        out.clauses.extend(clauses.iter().cloned());
        for (name, arity) in RELATIONS[5..].iter().filter(|(name, arity)| place_of(name, *arity).is_none()) {
            out.rule(
                Term::app(*name, (0..*arity).map(|index| Term::var(format!("_#{index}")))),
                [Term::atom("fail")],
                Span::NONE,
            );
        }
        for clause in clauses.iter().filter(|clause| {
            clause.defines("initially", 2) && clause.head.args()[0].indicator() == Some(("state", 1))
        }) {
            out.error(
                clause.span,
                "a component's first state comes from `initial_state/2`, and cannot be set as a parameter",
                None,
            );
        }
        let count = Term::count(devs.atomic().count());
        let rules = if is_parallel { include_str!("parallel.dmod") } else { include_str!("classic.dmod") };
        out.template(rules, span, &[("COUNT", &count)]);
        for (text, relation) in include_str!("shared.dmod").split("\n\n\n").zip([None, Some(6), Some(7)]) {
            out.template(
                text,
                relation.and_then(|index| place_of(RELATIONS[index].0, RELATIONS[index].1)).unwrap_or(span),
                &[("TOP", &devs.components[0].label)],
            );
        }
        unknown_types(&clauses, out);
        replicas::warn_of_shared_draws(&devs, &clauses, prepare, out);
        time_advances(&clauses, out);
        devs.ports(span, out);
        devs.facts(span, out).map_err(|error| out.diagnostics.push(error)).ok()?;
        devs.drop_blueprints();
        Some(devs)
    }

    /// The rules that turn events into inputs of the top model, and its outputs into events.
    fn ports(&self, span: Span, out: &mut Translation) {
        let feeding = "
            % An input goes to the components that its port leads to.
            changes(E, HE, aux_inbox(To), Old*[]*New) if
                E = EVENT & IS_INPUT & devs_delivery(self, [PORT = Value], To, New) & value(aux_inbox(To), Old, HE).
            changes(E, HE, aux_round, -1) if E = EVENT & IS_INPUT & time_history(HE) < T.
            causal_connection(E, HE, transition(To, Step, T), _) if
                E = EVENT & IS_INPUT & devs_delivery(self, [PORT = Value], To, New) & devs_was_idle(To, New, HE*[E]) &
                devs_after_input(HE*[E], Step) & devs_transitions_after(Step, Base) & devs_atomic(To, Rank, _) & priority(Base + Rank).";
        let rest = ["Value", "Serial", "T"].map(Term::var);
        let is_outside = Term::app("<", [rest[1].clone(), Term::count(0)]);
        if self.components[0].parts.is_empty() {
            let port = Term::var("Port");
            let taken_apart = Term::app(
                "=..",
                [Term::var("E"), Term::list(std::iter::once(port.clone()).chain(rest.clone()))],
            );
            let is_input = crate::all([
                taken_apart,
                Term::app("\\==", [port.clone(), Term::atom("transition")]),
                is_outside.clone(),
            ]);
            out.template(
                feeding,
                span,
                &[("EVENT", &Term::var("_#")), ("IS_INPUT", &is_input), ("PORT", &port)],
            );
        }
        let rounds = "% The latest round of this instant whose transitions have begun.
            changes(outputs(_, _, Step, _), _, aux_round, Before) if Before is Step - 1.
            changes(transition(_, Step, _), _, aux_round, Step).";
        if self.components[0].parts.is_empty() || !self.ports_of_top(true).is_empty() {
            out.template(rounds, span, &[]);
        }
        for port in self.ports_of_top(true) {
            out.template(
                feeding,
                span,
                &[("EVENT", &port.extended(rest.clone())), ("IS_INPUT", &is_outside), ("PORT", port)],
            );
        }
        if self.components[0].parts.is_empty() || !self.ports_of_top(false).is_empty() {
            out.template(
                "% An output of the top model is an event, named after its port.
                 causal_connection(outputs(C, Bag, _, T), HE, Output, _) if
                     findall(Port = V, (member(Out = V, Bag) & devs_leaves(C, Out, Port)), Leaving) &
                     nth0(Index, Leaving, Port = Value) & serial(HE, Index, 1000000, Serial) &
                     Port =.. Name & Output =.. Name*[Value, Serial, T] & priority(-2147483648).",
                span,
                &[],
            );
        }
    }
}

/// Warns of behaviour for what is no type, such as the name of a component.
fn unknown_types(clauses: &[Clause], out: &mut Translation) {
    let types_in = |relations: &'static [(&str, usize)]| {
        let own = clauses
            .iter()
            .filter(|clause| clause.head.indicator().is_some_and(|own| relations.contains(&own)));
        own.map(|clause| &clause.head.args()[0])
    };
    let known: HashSet<_> = types_in(&[("initial_state", 2)]).map(Term::indicator).collect();
    let is_unknown =
        |kind: &&Term| !kind.is_var() && !known.contains(&None) && !known.contains(&kind.indicator());
    for kind in types_in(&RELATIONS[4..]).filter(is_unknown) {
        let message = format!(
            "`{}` is no type with an initial state, so this clause is never used",
            kind.with_blanks().abridged()
        );
        let named =
            clauses.iter().find(|clause| clause.defines("component", 3) && clause.head.args()[1] == *kind);
        let help = named.map(|clause| {
            format!("that is a component's name; its type is `{}`", clause.head.args()[2].abridged())
        });
        let nearest = || suggestion(kind.parts()?.0, known.iter().flatten().map(|known| known.0));
        out.diagnostics
            .push(Diagnostic::warning(kind.span, message).with_optional_help(help.or_else(nearest)));
    }
}

/// `time_advance/3` with its value computed and checked, clause by clause so that an error has its line.
fn time_advances(clauses: &[Clause], out: &mut Translation) {
    let own: Vec<&Clause> = clauses.iter().filter(|clause| clause.defines("time_advance", 3)).collect();
    if own.is_empty() {
        out.rule(
            Term::app("devs_time_advance", ["_#1", "_#2", "_#3", "_#4"].map(Term::var)),
            [Term::atom("fail")],
            Span::NONE,
        );
    }
    for clause in own {
        let [kind, state, advance] = [0, 1, 2].map(|index| clause.head.args()[index].clone());
        let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
        let [component, delay] = ["Component", "Delay"].map(|name| names.fresh(name));
        if advance.as_number().is_some_and(|number| number.is_negative()) {
            out.error(advance.span, "the time advance is negative", None);
        }
        let test = Term::app(">=", [delay.clone(), Term::count(0)]);
        let message = "the time advance of the component `~w` in state `~q` is negative: ~w";
        let check = insist(test, message, [component.clone(), state.clone(), delay.clone()], advance.span);
        let mut computed = Term::app("is", [delay.clone(), advance.clone()]).at(advance.span);
        if calls_function(&advance) {
            computed =
                crate::choose(computed, Term::atom("true"), Term::app("missing_time", [advance.clone()]));
        }
        let goals = [clause.body.clone(), computed];
        let goals = goals.into_iter().chain(advance.as_number().is_none().then_some(check));
        out.rule(Term::app("devs_time_advance", [component, kind, state, delay]), goals, clause.span);
    }
}
