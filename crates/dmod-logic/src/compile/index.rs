//! Picks a predicate's clauses by whichever bound argument tells them apart.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::code::{Address, Code, SwitchTable};
use super::{FAIL, Instruction, Register};
use crate::{Cell, Functor};

/// The code can double with each argument that is switched on, so only this many are.
const MAX_ARGUMENTS: usize = 4;

pub(super) struct CompiledClause {
    pub address: Address,
    /// What each argument must look like, if the clause says.
    pub keys: Vec<Option<Cell>>,
    /// In a large predicate, the hash of each argument that is compound and ground.
    pub hashes: Vec<Option<u64>>,
}

impl CompiledClause {
    fn hash(&self, argument: usize) -> Option<u64> {
        *self.hashes.get(argument)?
    }
}

/// Emits the code that selects among `clauses`, and returns where it starts.
pub(super) fn index(code: &mut Code, arity: usize, clauses: &[CompiledClause]) -> Address {
    let clauses: Vec<&CompiledClause> = clauses.iter().collect();
    let arguments: Vec<usize> =
        (0..arity).filter(|&at| tells_apart(&clauses, at)).take(MAX_ARGUMENTS).collect();
    Indexer { code, arity: arity as u8 }.select(&clauses, &arguments)
}

fn tells_apart(clauses: &[&CompiledClause], argument: usize) -> bool {
    clauses.windows(2).any(|pair| {
        (pair[0].keys[argument], pair[0].hash(argument)) != (pair[1].keys[argument], pair[1].hash(argument))
    })
}

struct Indexer<'a> {
    code: &'a mut Code,
    arity: u8,
}

type Group<'c> = SmallVec<[&'c CompiledClause; 2]>;

impl Indexer<'_> {
    fn select(&mut self, clauses: &[&CompiledClause], arguments: &[usize]) -> Address {
        let Some((&argument, others)) = arguments.split_first().filter(|_| clauses.len() > 1) else {
            return self.chain(clauses);
        };
        let grouped = tells_apart(clauses, argument).then(|| group(clauses, |clause| clause.keys[argument]));
        let Some((groups, unkeyed)) = grouped.flatten() else { return self.select(clauses, others) };
        let cases =
            groups.iter().map(|(key, group)| (*key, self.select_by_hash(group, argument, others))).collect();
        let (table, var) =
            (SwitchTable::new(cases, self.select(&unkeyed, others)), self.select(clauses, others));
        let list = table.get(Functor::LIST.cell());
        self.code.tables.push(table);
        let table = self.code.tables.len() as u32 - 1;
        self.code.emit(Instruction::Switch { on: argument as Register, list, var, table })
    }

    /// Tells apart clauses whose argument has the same functor, such as `stock(tea)` and `stock(rice)`.
    fn select_by_hash(&mut self, clauses: &[&CompiledClause], argument: usize, others: &[usize]) -> Address {
        let var = self.select(clauses, others);
        if clauses.len() == 1 {
            return var;
        }
        let by_hash = |clause: &CompiledClause| clause.hash(argument).map(Cell::of_hash);
        let Some((groups, unkeyed)) = group(clauses, by_hash).filter(|(groups, _)| groups.len() > 1) else {
            return var;
        };
        let cases = groups.iter().map(|(key, group)| (*key, self.select(group, others))).collect();
        let table = SwitchTable::new(cases, self.select(&unkeyed, others));
        self.code.tables.push(table);
        let table = self.code.tables.len() as u32 - 1;
        self.code.emit(Instruction::SwitchOnHash { on: argument as Register, var, table })
    }

    /// Tries each clause in turn.
    fn chain(&mut self, clauses: &[&CompiledClause]) -> Address {
        let [first, middle @ .., last] = clauses else {
            return clauses.first().map_or(FAIL, |only| only.address);
        };
        let arity = self.arity;
        let start = self.code.emit(Instruction::Try { arity, clause: first.address });
        for clause in middle {
            self.code.emit(Instruction::Retry { arity, clause: clause.address });
        }
        self.code.emit(Instruction::Trust { arity, clause: last.address });
        start
    }
}

/// The clauses that can match each key, and those that match any. Nothing if a switch would not pay.
fn group<'c>(
    clauses: &[&'c CompiledClause],
    key: impl Fn(&CompiledClause) -> Option<Cell>,
) -> Option<(Vec<(Cell, Group<'c>)>, Group<'c>)> {
    let (mut groups, mut unkeyed) = (Vec::<(Cell, Group<'c>)>::new(), Group::new());
    let mut places = HashMap::new();
    for &clause in clauses {
        match key(clause) {
            Some(key) => {
                let place = *places.entry(key).or_insert_with(|| {
                    groups.push((key, unkeyed.clone()));
                    groups.len() - 1
                });
                groups[place].1.push(clause);
            }
            None => {
                unkeyed.push(clause);
                for group in groups.iter_mut() {
                    group.1.push(clause);
                }
            }
        }
        if groups.len() * unkeyed.len() > 4 * clauses.len() + 16 {
            return None;
        }
    }
    Some((groups, unkeyed))
}
