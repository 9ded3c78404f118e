//! Compiles calls to the program's own predicates. A small one is written out in place. One that is large or
//! recursive becomes a subroutine, which gives all its answers at once.

use dmod_logic::{Clause, Functor};
use dmod_syntax::Term;

use super::compiler::{Compiler, Compiling, Scope, Source, TOO_LARGE, Target};
use super::program::{Indicator, Mode, Program, Signature};
use crate::code::Subroutine;
use crate::instruction::{Operation, Slot};
use crate::layout::{CLAUSE_CUT, Step};

/// A call that more clauses than this may match is not written out in place.
const MAX_INLINED: usize = 8;
/// So many ground facts are quicker to look up than to try in turn.
const MIN_TABLE: usize = 5;
const MAX_SUBROUTINE_CLAUSES: usize = 1000;
const MAX_INPUTS: usize = 64;

/// An argument of a call: what stands for it, if it is ground.
type Given = Option<Source>;

impl<'a> Compiler<'a, '_> {
    pub fn call(&mut self, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let (name, arity) = goal.indicator().unwrap_or(("", 0));
        let program = &mut *self.program;
        let is_opaque = program.is_opaque(name, arity);
        let Some(&name) = program.names.get(name).filter(|_| !is_opaque) else {
            return self.give_up("is cached, dynamic or written in Rust");
        };
        let predicate = (name, arity);
        program.uses_database |= program.core.is_dynamic(name, arity);
        if program.predicates[&predicate].len() >= MIN_TABLE && program.has_only_ground_facts(predicate) {
            return self.look_up(predicate, goal, scope);
        } else if program.predicates[&predicate].len() > MAX_SUBROUTINE_CLAUSES {
            return self.give_up("has very many clauses that are not ground facts");
        }
        let clauses = program.predicates[&predicate].clone();
        if !are_plain(goal.args(), scope) && !clauses.iter().all(|clause| clause.is_fact()) {
            return self.call_with_partial_terms(&clauses, goal, scope);
        }
        let given = self.given(goal, scope)?;
        let fitting: Vec<&Clause> =
            clauses.into_iter().filter(|clause| self.may_fit(clause, &given)).collect();
        if self.can_inline(&fitting) {
            return self.inline_with(&fitting, goal, &given, scope);
        }
        self.call_subroutine(predicate, goal, &given, scope)
    }

    fn can_inline(&self, clauses: &[&Clause]) -> bool {
        let is_under_way = |&clause: &&Clause| self.inlined.iter().any(|&outer| std::ptr::eq(outer, clause));
        clauses.len() <= MAX_INLINED && !clauses.iter().any(is_under_way) && self.has_room()
    }

    /// An argument that is partly unbound is taken apart, as far as each clause's head shows its structure.
    fn call_with_partial_terms(
        &mut self,
        clauses: &[&'a Clause],
        goal: &Term,
        scope: &mut Scope,
    ) -> Compiling<()> {
        const PARTIAL: &str = "is given a term that is partly unbound";
        let has_chain = |term: &Term| term.subterms().any(|inner| inner.chain().is_some());
        if has_chain(goal) || clauses.iter().any(|clause| has_chain(&clause.head)) {
            return self.give_up(PARTIAL);
        }
        let fitting: Vec<&Clause> =
            clauses.iter().copied().filter(|clause| clause.head.may_match(goal)).collect();
        if !self.can_inline(&fitting) {
            return self.give_up(PARTIAL);
        }
        let label = Some(self.number());
        let inline = |this: &mut Self, clause: &'a Clause, caller: &mut Scope| {
            let (parameters, arguments) = leaves(clause, goal, caller);
            if !are_plain(&arguments, caller) {
                return this.give_up(PARTIAL);
            }
            let given = this.given(&Term::app("arguments", arguments.clone()), caller)?;
            this.inline_clause(clause, label, [&parameters, &arguments], &given, caller)
        };
        let arms = fitting
            .iter()
            .map(|clause| self.arm(scope, |this, caller| inline(this, clause, caller)))
            .collect();
        self.alternatives(arms, label, scope)
    }

    fn given(&mut self, goal: &Term, scope: &Scope) -> Compiling<Vec<Given>> {
        goal.args()
            .iter()
            .map(|term| scope.is_ground(term).then(|| self.build(term, scope)).transpose())
            .collect()
    }

    /// False if the functor of some argument is known to differ from that in the clause's head.
    fn may_fit(&self, clause: &Clause, given: &[Given]) -> bool {
        clause.head.args().iter().zip(given).all(|(parameter, given)| {
            let functor = given.and_then(|source| self.functor(source));
            let own =
                functor.map(|functor| (self.program.atoms.name(functor.name()).as_str(), functor.arity()));
            own.zip(parameter.indicator())
                .is_none_or(|(own, wanted)| own == wanted || parameter.chain().is_some())
        })
    }

    /// Writes out some clauses in place of a goal.
    pub fn inline(&mut self, clauses: &[&'a Clause], goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let given = self.given(goal, scope)?;
        self.inline_with(clauses, goal, &given, scope)
    }

    fn inline_with(
        &mut self,
        clauses: &[&'a Clause],
        goal: &Term,
        given: &[Given],
        scope: &mut Scope,
    ) -> Compiling<()> {
        let label = Some(self.number());
        let inline = |this: &mut Self, clause: &'a Clause, caller: &mut Scope| {
            this.inline_clause(clause, label, [clause.head.args(), goal.args()], given, caller)
        };
        let arms = clauses
            .iter()
            .map(|clause| self.arm(scope, |this, caller| inline(this, clause, caller)))
            .collect();
        self.alternatives(arms, label, scope)
    }

    fn inline_clause(
        &mut self,
        clause: &'a Clause,
        cut: Option<usize>,
        [parameters, arguments]: [&[Term]; 2],
        given: &[Given],
        caller: &mut Scope,
    ) -> Compiling<()> {
        let own = &mut Scope::new(clause.dialect, cut);
        let goal = self.goal.clone();
        self.inlined.push(clause);
        let solved = self.enter(parameters, given, own).and_then(|()| self.goal(&clause.body, own));
        self.inlined.pop();
        self.goal = goal;
        solved?;
        for ((parameter, argument), _) in
            parameters.iter().zip(arguments).zip(given).filter(|(_, given)| given.is_none())
        {
            let has_chain = parameter.subterms().any(|term| own.chain(term).is_some());
            if argument.is_anonymous() && caller.is_unbound(argument) && !has_chain {
                caller.lose_track_of(argument);
            } else {
                let found = self.build(parameter, own)?;
                self.matches(argument, found, caller)?;
            }
        }
        Ok(())
    }

    /// Matches the head of a clause against the ground arguments.
    fn enter(&mut self, parameters: &[Term], given: &[Given], own: &mut Scope) -> Compiling<()> {
        for (parameter, given) in parameters.iter().zip(given) {
            if let Some(source) = *given {
                self.matches(parameter, source, own)?;
            }
        }
        Ok(())
    }

    fn call_subroutine(
        &mut self,
        predicate: Indicator<'a>,
        goal: &Term,
        given: &[Given],
        scope: &mut Scope,
    ) -> Compiling<()> {
        self.is_sure = false;
        let mut modes = Vec::new();
        let mut inputs = Vec::new();
        let mut outputs = Vec::new();
        for (argument, given) in goal.args().iter().zip(given) {
            modes.push(match *given {
                Some(Source::History(less)) => Mode::History(less),
                Some(source) => {
                    inputs.push(self.slot(source)?);
                    Mode::Input
                }
                None if argument.is_anonymous() && scope.is_unbound(argument) => Mode::Ignored,
                None => {
                    outputs.push(argument.clone());
                    Mode::Output
                }
            });
        }
        if inputs.len() > MAX_INPUTS {
            return self.give_up(TOO_LARGE);
        }
        let number = self.program.subroutine(Signature { predicate, modes, is_test: self.is_test });
        let answers = self.own_slot(Step::Do, Operation::Call(number, inputs.into()))?;
        let found = self.own_slot(Step::Repeat, Operation::NextElement(answers))?;
        self.matches(&answer(outputs), Source::Slot(found), scope)?;
        scope.lose_track_of(goal);
        Ok(())
    }
}

/// Whether each argument is ground, or else a variable of its own. Only then can a clause's outputs be matched after
/// its body has been solved, unless it is a fact.
fn are_plain(arguments: &[Term], scope: &Scope) -> bool {
    let is_plain = |(index, term): (usize, &Term)| {
        scope.is_ground(term) || (scope.is_unbound(term) && !arguments[..index].contains(term))
    };
    arguments.iter().enumerate().all(is_plain)
}

/// The parts of a head and of a goal that must unify, given that they may. Partial terms are taken apart, and what
/// stands against a blank is left out.
fn leaves(clause: &Clause, goal: &Term, scope: &Scope) -> (Vec<Term>, Vec<Term>) {
    let is_blank = |term: &Term| {
        term.is_var()
            && clause.head.subterms().chain(clause.body.subterms()).filter(|&own| own == term).count() == 1
    };
    let mut leaves = Vec::new();
    let mut pending: Vec<_> = clause.head.args().iter().zip(goal.args()).rev().collect();
    while let Some((parameter, argument)) = pending.pop() {
        if parameter.is_compound() && argument.is_compound() && !scope.is_ground(argument) {
            pending.extend(parameter.args().iter().zip(argument.args()).rev());
        } else if !is_blank(parameter) {
            leaves.push((parameter.clone(), argument.clone()));
        }
    }
    leaves.into_iter().unzip()
}

/// The outputs of a subroutine as one term.
fn answer(outputs: Vec<Term>) -> Term {
    if let [only] = &outputs[..] { only.clone() } else { Term::app("answer", outputs) }
}

impl<'a> Program<'a> {
    fn subroutine(&mut self, signature: Signature<'a>) -> usize {
        *self.subroutines.entry(signature).or_insert_with_key(|signature| {
            self.wanted_subroutines.push(signature.clone());
            self.code.subroutines.push(Subroutine::default());
            self.code.subroutines.len() - 1
        })
    }
}

pub(super) fn compile_subroutine<'a>(signature: &Signature<'a>, program: &mut Program<'a>) {
    let first_input = signature.modes.iter().position(|&mode| mode == Mode::Input);
    let mut subroutine = Subroutine::default();
    for clause in program.predicates[&signature.predicate].clone() {
        let routine = compile_clause(clause, signature, program);
        let parameter =
            first_input.map(|place| &clause.head.args()[place]).filter(|term| term.chain().is_none());
        let Subroutine { by_functor, others } = &mut subroutine;
        match parameter.and_then(Term::indicator) {
            Some((name, arity)) => {
                let functor = program.atoms.functor(name, arity.min(Functor::MAX_ARITY));
                by_functor.entry(functor).or_insert_with(|| others.clone()).push(routine);
            }
            None => by_functor.values_mut().chain([others]).for_each(|routines| routines.push(routine)),
        }
    }
    let number = program.subroutines[signature];
    program.code.subroutines[number] = subroutine;
}

fn compile_clause<'a>(clause: &'a Clause, signature: &Signature<'a>, program: &mut Program<'a>) -> usize {
    let mut inputs: Slot = 0;
    let mut given = Vec::new();
    let mut outputs = Vec::new();
    for (parameter, mode) in clause.head.args().iter().zip(&signature.modes) {
        given.push(match *mode {
            Mode::Input => Some(Source::Slot(inputs)),
            Mode::History(less) => Some(Source::History(less)),
            Mode::Output | Mode::Ignored => None,
        });
        inputs += Slot::from(*mode == Mode::Input);
        if *mode == Mode::Output {
            outputs.push(parameter.clone());
        }
    }
    let results = [answer(outputs)];
    let mut compiler = Compiler::new(program, Target::Clause, &results, inputs);
    compiler.is_test = signature.is_test;
    compiler.inlined.push(clause);
    compiler.goal = Some(clause.head.clone());
    let scope = &mut Scope::new(clause.dialect, Some(CLAUSE_CUT));
    let _ = compiler
        .enter(clause.head.args(), &given, scope)
        .and_then(|()| compiler.last_goals(&[&clause.body], scope));
    compiler.finish().0
}
