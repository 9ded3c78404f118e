//! Compiles alternatives, and follows which variables are ground after them.

use dmod_syntax::{Name, Term};

use super::compiler::{Compiler, Compiling, Scope, Source, Stop};
use crate::instruction::{Operation, Slot};
use crate::layout::Step;

/// One way through a branch.
pub(super) struct Arm {
    steps: Vec<Step>,
    /// Unless it cannot reach its end.
    scope: Option<Scope>,
    learned: Vec<(Operation, Slot)>,
}

/// Compiles what follows the goal of an arm.
pub(super) type Ending<'a, 'l> = fn(&mut Compiler<'a, 'l>, &Term, &mut Scope) -> Compiling<()>;

impl<'a, 'l> Compiler<'a, 'l> {
    /// The steps that `compile` emits, kept apart.
    pub fn arm(
        &mut self,
        scope: &Scope,
        compile: impl FnOnce(&mut Self, &mut Scope) -> Compiling<()>,
    ) -> Arm {
        let outer = std::mem::take(&mut self.steps);
        let known = self.known.len();
        let mut scope = scope.clone();
        let ends = self.deeper(|this| compile(this, &mut scope)).is_ok();
        Arm {
            steps: std::mem::replace(&mut self.steps, outer),
            scope: ends.then_some(scope),
            learned: self.known.split_off(known),
        }
    }

    pub fn either(&mut self, goals: &[Term], scope: &mut Scope, compile: Ending<'a, 'l>) -> Compiling<()> {
        let arms =
            goals.iter().map(|goal| self.arm(scope, |this, scope| compile(this, goal, scope))).collect();
        self.alternatives(arms, None, scope)
    }

    pub fn alternatives(
        &mut self,
        mut arms: Vec<Arm>,
        label: Option<usize>,
        scope: &mut Scope,
    ) -> Compiling<()> {
        arms.retain(|arm| !matches!(arm.steps[..], [Step::Do(Operation::Fail, _)]));
        if arms.is_empty() {
            return self.fail();
        }
        self.merge(arms, scope, |arms| Step::Either { arms, label })
    }

    /// `( Test -> Then ; Otherwise )`
    pub fn choose(
        &mut self,
        test: impl FnOnce(&mut Self, &mut Scope) -> Compiling<()>,
        [then, otherwise]: [&Term; 2],
        scope: &mut Scope,
        compile: Ending<'a, 'l>,
    ) -> Compiling<()> {
        let Arm { steps: test, scope: tested, learned } =
            self.arm(&Scope { cut: None, ..scope.clone() }, test);
        let then = match tested {
            Some(tested) => self.arm(&Scope { cut: scope.cut, ..tested }, |this, scope| {
                this.known.extend(learned);
                compile(this, then, scope)
            }),
            None => Arm { steps: Vec::new(), scope: None, learned },
        };
        let otherwise = if test.is_empty() { &Term::atom("fail") } else { otherwise };
        let arms = vec![then, self.arm(scope, |this, scope| compile(this, otherwise, scope))];
        self.merge(arms, scope, |mut arms| {
            let otherwise = arms.pop().unwrap_or_default();
            let then = arms.pop().unwrap_or_default();
            Step::If { test, then, otherwise }
        })
    }

    /// The list of a template's instances, for each solution of a goal.
    pub fn gather(&mut self, template: &Term, goal: &Term, scope: &Scope) -> Compiling<Source> {
        let start = self.own_slot(Step::Do, Operation::Gathered)?;
        let each = self.arm(&Scope { cut: None, ..scope.clone() }, |this, scope| {
            this.goal(goal, scope)?;
            let instance = this.build(template, scope).and_then(|instance| this.slot(instance))?;
            this.stop(Operation::Gather(instance))
        });
        self.emit(Step::Either { arms: vec![each.steps, Vec::new()], label: None });
        self.own_slot(Step::Do, Operation::Gathering(start)).map(Source::Slot)
    }

    /// Emits a branch. A variable is ground afterwards if every arm that reaches its end binds it.
    fn merge(
        &mut self,
        mut arms: Vec<Arm>,
        scope: &mut Scope,
        branch: impl FnOnce(Vec<Vec<Step>>) -> Step,
    ) -> Compiling<()> {
        let ends = arms.iter().flat_map(|arm| &arm.scope);
        let mut bound: Vec<Name> = ends
            .flat_map(|end| end.variables.keys())
            .filter(|&name| !scope.variables.contains_key(name))
            .cloned()
            .collect();
        bound.sort();
        bound.dedup();
        for name in bound {
            let joined = self.joined(&name, &mut arms)?;
            scope.variables.insert(name, joined);
        }
        let mut ending: Vec<&mut Arm> = arms.iter_mut().filter(|arm| arm.scope.is_some()).collect();
        if let [only] = &mut ending[..] {
            self.known.append(&mut only.learned);
        }
        let outcome = if ending.is_empty() { Err(Stop) } else { Ok(()) };
        match branch(arms.into_iter().map(|arm| arm.steps).collect()) {
            Step::Either { mut arms, .. } if arms.len() == 1 && !arms[0].iter().any(Step::cuts) => {
                self.steps.append(&mut arms[0])
            }
            Step::If { test, then, .. } if test.is_empty() => self.steps.extend(then),
            step => self.emit(step),
        }
        outcome
    }

    /// What stands for a variable after some arms, which are made to put it in one slot if they differ.
    fn joined(&mut self, name: &Name, arms: &mut [Arm]) -> Compiling<Option<Source>> {
        let sources: Option<Vec<Source>> =
            arms.iter().flat_map(|arm| &arm.scope).map(|end| *end.variables.get(name)?).collect();
        let Some(sources) = sources else { return Ok(None) };
        if sources.iter().all(|&source| source == sources[0]) {
            return Ok(Some(sources[0]));
        }
        let to = self.take_slots(1)?;
        for (arm, source) in arms.iter_mut().filter(|arm| arm.scope.is_some()).zip(sources) {
            let outer = std::mem::replace(&mut self.steps, std::mem::take(&mut arm.steps));
            let known = self.known.len();
            if let Ok(from) = self.slot(source) {
                self.emit(Step::Do(Operation::Copy(from), to));
            }
            self.known.truncate(known);
            arm.steps = std::mem::replace(&mut self.steps, outer);
        }
        Ok(Some(Source::Slot(to)))
    }
}
