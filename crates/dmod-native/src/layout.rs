//! Lays a rule's steps out as instructions, each with the address to go to when it fails.
//!
//! Within a routine nothing is recursive, so no stack is needed. Only after alternatives can the place to go back to depend on
//! the way that was taken, and then a slot holds it. See Proebsting, "Simple translation of goal-directed
//! evaluation", 1997.

use dmod_logic::Cell;
use hashbrown::HashMap;

use crate::instruction::{Address, Instruction, Operation, Slot};

/// What a routine is compiled to first: a tree of operations, each with the slot for its result.
pub(crate) enum Step {
    Do(Operation, Slot),
    /// An operation that is run again whenever what follows it fails.
    Repeat(Operation, Slot),
    /// Goes on through each arm in turn. A `Cut` with this label skips the rest.
    Either {
        arms: Vec<Vec<Step>>,
        label: Option<usize>,
    },
    If {
        test: Vec<Step>,
        then: Vec<Step>,
        otherwise: Vec<Step>,
    },
    Cut(usize),
}

impl Step {
    pub fn cuts(&self) -> bool {
        match self {
            Step::Either { arms, .. } => arms.iter().flatten().any(Step::cuts),
            Step::If { then, otherwise, .. } => then.iter().chain(otherwise).any(Step::cuts),
            _ => matches!(self, Step::Cut(_)),
        }
    }
}

/// The label of the cuts in a subroutine's own clause.
pub(crate) const CLAUSE_CUT: usize = 0;

/// Stands for an address until all of them are known.
type Label = Address;

const FINISH: Label = 0;
const FINISH_AFTER_CUT: Label = 1;

/// The instruction that ends an arm, and where to go if what follows the arm fails.
type Exit = (usize, Label);

struct Layout<'a> {
    code: Vec<Instruction>,
    addresses: Vec<Address>,
    /// For the label of each predicate's cuts, where its call fails to.
    cuts: HashMap<usize, Label>,
    slots: &'a mut Vec<Cell>,
}

/// The instructions for a procedure or for a subroutine's clause, to be placed from `start` on. They may take more slots.
pub(crate) fn lay_out(
    steps: Vec<Step>,
    start: Address,
    is_clause: bool,
    slots: &mut Vec<Cell>,
) -> Vec<Instruction> {
    let cuts = HashMap::from([(CLAUSE_CUT, FINISH_AFTER_CUT)]);
    let mut layout = Layout { code: Vec::new(), addresses: vec![0; 2], cuts, slots };
    layout.steps(steps, FINISH);
    layout.place(FINISH);
    if is_clause {
        layout.emit(Operation::Return { is_cut: false }, 0, FINISH);
        layout.place(FINISH_AFTER_CUT);
        layout.emit(Operation::Return { is_cut: true }, 0, FINISH);
    } else {
        layout.emit(Operation::Finish, 0, FINISH);
    }
    let Layout { mut code, addresses, .. } = layout;
    for instruction in &mut code {
        instruction.otherwise = addresses[instruction.otherwise as usize];
    }

    for instruction in &mut code {
        instruction.otherwise += start;
        if let Operation::Leave(label) = &mut instruction.operation {
            *label = start + addresses[*label as usize];
        }
    }
    code
}

impl Layout<'_> {
    fn label(&mut self) -> Label {
        self.addresses.push(self.code.len() as Address);
        (self.addresses.len() - 1) as Label
    }

    fn place(&mut self, label: Label) {
        self.addresses[label as usize] = self.code.len() as Address;
    }

    fn emit(&mut self, operation: Operation, to: Slot, otherwise: Label) {
        self.code.push(Instruction::new(operation, to, otherwise));
    }

    /// Emits steps that fail to `back`. If they can reach their end, says where what follows them fails to.
    fn steps(&mut self, steps: Vec<Step>, back: Label) -> Option<Label> {
        steps.into_iter().try_fold(back, |back, step| match step {
            Step::Do(operation, to) => {
                let goes_on = operation.goes_on();
                self.emit(operation, to, back);
                goes_on.then_some(back)
            }
            Step::Repeat(operation, to) => {
                let again = self.label();
                self.emit(operation, to, back);
                Some(again)
            }
            Step::Cut(label) => self.cuts.get(&label).copied(),
            Step::Either { arms, label } => {
                if let Some(label) = label {
                    self.cuts.insert(label, back);
                }
                self.either(arms, back)
            }
            Step::If { test, then, otherwise } => self.choose(test, then, otherwise, back),
        })
    }

    fn arm(&mut self, steps: Vec<Step>, back: Label) -> Option<Exit> {
        let back = self.steps(steps, back)?;
        self.emit(Operation::Fail, 0, back);
        Some((self.code.len() - 1, back))
    }

    fn either(&mut self, mut arms: Vec<Vec<Step>>, back: Label) -> Option<Label> {
        let last = arms.pop()?;
        let mut exits = Vec::new();
        for arm in arms {
            let next = self.label();
            exits.extend(self.arm(arm, next));
            self.place(next);
        }
        exits.extend(self.arm(last, back));
        self.join(&exits)
    }

    fn choose(
        &mut self,
        test: Vec<Step>,
        then: Vec<Step>,
        otherwise: Vec<Step>,
        back: Label,
    ) -> Option<Label> {
        let shortcut = matches!(otherwise[..], [Step::Do(Operation::Fail, _)]).then_some(back);
        let other = shortcut.unwrap_or_else(|| self.label());
        let mut exits = Vec::from_iter(self.steps(test, other).and_then(|_| self.arm(then, back)));
        if shortcut.is_none() {
            self.place(other);
            exits.extend(self.arm(otherwise, back));
        }
        self.join(&exits)
    }

    /// Leads the exits of some arms to what comes next.
    fn join(&mut self, exits: &[Exit]) -> Option<Label> {
        let &(last, mut back) = exits.last()?;
        let end = self.label();
        let falls_through = last + 1 == self.code.len();
        for &(at, _) in exits {
            self.code[at].otherwise = end;
        }
        if exits.iter().any(|exit| exit.1 != back) {
            let to = self.slots.len() as Slot;
            self.slots.push(Cell::NIL);
            for &(at, own) in exits {
                self.code[at] = Instruction::new(Operation::Leave(own), to, end);
            }
            back = self.label();
            self.emit(Operation::Resume(to), 0, back);
        } else if falls_through {
            self.code.pop();
        }
        self.place(end);
        Some(back)
    }
}
