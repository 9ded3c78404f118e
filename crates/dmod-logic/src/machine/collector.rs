//! A sliding garbage collector. It keeps cells in order of age, as choice points and the trail require.
//!
//! Only what the running query has built is moved, so whoever started it may hold on to older terms.

use super::Machine;
use super::choices::FRAME_HEADER;
use crate::compile::Instruction;
use crate::store::{Object, Tag};
use crate::{Cell, Error, Heap};

/// The heap may grow by at least this many cells (2 MiB) between collections.
pub(super) const MIN_GROWTH: usize = 1 << 18;
const CALLS_BETWEEN_CHECKS: u32 = 4096;

/// A set of addresses from `base` on, which can tell how many members precede one.
struct Marks {
    base: usize,
    words: Vec<u64>,
    before: Vec<usize>,
}

impl Marks {
    fn new(base: usize, end: usize) -> Marks {
        Marks { base, words: vec![0; (end - base) / 64 + 1], before: Vec::new() }
    }

    /// Adds an address, and says whether it was both in range and new.
    fn insert(&mut self, address: usize) -> bool {
        let Some(offset) = address.checked_sub(self.base) else { return false };
        let (word, bit) = (&mut self.words[offset / 64], 1 << (offset % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    fn members(&self) -> impl Iterator<Item = usize> {
        self.words.iter().enumerate().flat_map(move |(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|&rest| rest != 0)
                .map(move |rest| self.base + 64 * index + rest.trailing_zeros() as usize)
        })
    }

    fn count(&mut self) {
        let mut total = self.base;
        let running = |word: &u64| {
            let count = word.count_ones() as usize;
            total += count;
            total - count
        };
        self.before = self.words.iter().map(running).collect();
    }

    /// Where an address will be once the members have slid down to `base`.
    fn moved(&self, address: usize) -> usize {
        let Some(offset) = address.checked_sub(self.base) else { return address };
        self.before[offset / 64]
            + (self.words[offset / 64] & ((1 << (offset % 64)) - 1)).count_ones() as usize
    }
}

struct Collection {
    cells: Marks,
    objects: Marks,
    pending: Vec<Cell>,
}

impl Collection {
    fn mark(&mut self, heap: &Heap, root: Cell) {
        self.pending.push(root);
        while let Some(cell) = self.pending.pop() {
            if cell.is(Tag::Object) {
                self.objects.insert(cell.index());
            } else if cell.is_pointer() && cell.index() >= self.cells.base {
                let addresses = (cell.index()..cell.index() + heap.extent(cell)).rev();
                let newly_marked = addresses.filter(|&address| self.cells.insert(address));
                self.pending.extend(
                    newly_marked.map(|address| heap.cells[address]).filter(|cell| !cell.is_immediate()),
                );
            }
        }
    }

    fn moved(&self, cell: Cell) -> Cell {
        match cell.tag() {
            Tag::Object => cell.with_index(self.objects.moved(cell.index())),
            _ if cell.is_pointer() => cell.with_index(self.cells.moved(cell.index())),
            _ => cell,
        }
    }

    fn slide(&self, heap: &mut Heap) {
        for (to, from) in (self.cells.base..).zip(self.cells.members()) {
            heap.cells[to] = self.moved(heap.cells[from]);
        }
        heap.cells.truncate(self.cells.moved(heap.cells.len()));
        for (to, from) in (self.objects.base..).zip(self.objects.members()) {
            heap.objects.swap(to, from);
        }
        heap.objects.truncate(self.objects.moved(heap.objects.len()));
    }
}

impl Machine {
    /// Collects garbage if it is time, and checks for interrupts and the memory limit.
    #[cold]
    #[inline(never)]
    pub(super) fn housekeeping(&mut self, arity: usize) -> Result<(), Error> {
        self.fuel = CALLS_BETWEEN_CHECKS;
        self.poll()?;
        if self.heap.cells.len() <= self.heap.collect_at && self.reserve(0).is_ok() {
            return Ok(());
        }
        self.collect(arity);
        self.plan_collection();
        // Without some room to spare, a query would do nothing but collect.
        let own_objects = &self.heap.objects[self.choices[0].objects_top as usize..];
        self.reserve(own_objects.iter().map(Object::bytes).sum::<usize>() + self.memory_limit / 8)
    }

    /// Waits for the heap to grow in proportion to what a collection costs.
    pub(super) fn plan_collection(&mut self) {
        let own_cells = self.heap.cells.len() - self.choices[self.floor - 1].heap_top as usize;
        let work = own_cells + self.frame.max(self.protected) + self.heap.objects.len();
        self.heap.collect_at = self.heap.cells.len() + work.max(MIN_GROWTH);
    }

    fn collect(&mut self, arity: usize) {
        self.trim_stack();
        self.tidy_trail();
        let own = self.choices[self.floor - 1];
        let mut collection = Collection {
            cells: Marks::new(own.heap_top as usize, self.heap.cells.len()),
            objects: Marks::new(own.objects_top as usize, self.heap.objects.len()),
            pending: Vec::new(),
        };
        let (slots, trail) = (self.live_slots(), own.trail_top as usize..self.heap.trail.len());
        // A trailed cell older than the query is a root; a newer one must survive to be reset.
        let trailed = self.heap.trail[trail.clone()].iter().map(|&address| address as usize);
        let trailed = trailed.flat_map(|address| [Cell::new(Tag::Var, address), self.heap.cells[address]]);
        for root in self.registers[..arity]
            .iter()
            .copied()
            .chain(slots.members().map(|at| self.stack[at]))
            .chain(trailed)
        {
            collection.mark(&self.heap, root);
        }
        collection.cells.count();
        collection.objects.count();

        for register in self.registers[..arity].iter_mut() {
            *register = collection.moved(*register);
        }
        for at in slots.members() {
            self.stack[at] = collection.moved(self.stack[at]);
        }
        for entry in &mut self.heap.trail[trail] {
            if *entry < own.heap_top {
                self.heap.cells[*entry as usize] = collection.moved(self.heap.cells[*entry as usize]);
            }
            *entry = collection.cells.moved(*entry as usize) as u32;
        }
        for choice in &mut self.choices[self.floor..] {
            choice.heap_top = collection.cells.moved(choice.heap_top as usize) as u32;
            choice.objects_top = collection.objects.moved(choice.objects_top as usize) as u32;
        }
        collection.slide(&mut self.heap);
        self.cut(self.choices.len());
    }

    /// Drops the trail entries that a cut has made needless.
    fn tidy_trail(&mut self) {
        let trail = &mut self.heap.trail;
        let mut kept = self.choices[self.floor - 1].trail_top as usize;
        for index in self.floor - 1..self.choices.len() {
            let end = self.choices.get(index + 1).map_or(trail.len(), |next| next.trail_top as usize);
            let choice = &mut self.choices[index];
            for at in std::mem::replace(&mut choice.trail_top, kept as u32) as usize..end {
                trail[kept] = trail[at];
                kept += usize::from(trail[at] < choice.heap_top);
            }
        }
        trail.truncate(kept);
    }

    /// The stack cells that belong to the query's choice points, or to frames that it can return to.
    fn live_slots(&self) -> Marks {
        let mut slots = Marks::new(self.choices[self.floor - 1].stack_top as usize, self.stack.len());
        let choices = &self.choices[self.floor..];
        for slot in choices.iter().flat_map(|choice| choice.saved..choice.stack_top) {
            slots.insert(slot as usize);
        }
        for start in choices.iter().map(|choice| choice.frame as usize).chain([self.frame]) {
            for (frame, resume) in self.frames(start) {
                let Instruction::Resume { registers } = self.code.instructions[resume] else { break };
                if !slots.insert(frame - 1) {
                    break;
                }
                for slot in frame - FRAME_HEADER - usize::from(registers.length)..frame - FRAME_HEADER {
                    slots.insert(slot);
                }
            }
        }
        slots
    }
}
