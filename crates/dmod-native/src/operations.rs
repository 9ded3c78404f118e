//! The operations that make at most one term out of their operands, and decide nothing but success or failure. The
//! interpreter runs them here, and so does machine code, but for the usual cases of a few.

use dmod_logic::{Cell, Machine, Unary};
use dmod_random::{Lookahead, Stream};
use dmod_state::{ParameterId, State};

use crate::code::Code;
use crate::instruction::Operation;
use crate::numbers::Evaluator;

/// What the operations of one run keep, besides the machine.
#[derive(Default)]
pub(crate) struct Context {
    /// For each draw, the stream that has absorbed the constant start of its key, and what has been drawn ahead.
    pub streams: Vec<(Stream, Lookahead)>,
    /// Where the `HEF` of the present test starts.
    pub since: usize,
    /// The solutions so far of each `findall/3` and of each subroutine that is under way.
    pub gathered: Vec<Cell>,
    /// How much machine code has worked since it was entered, in turns of a loop.
    pub turns: usize,
}

/// Why an operation has no result.
#[derive(Clone, Copy)]
pub(crate) enum Miss {
    Fails,
    GivesUp,
    /// Only the engine can find this parameter's initial value. The operation can then be tried again.
    Needs(ParameterId),
}

fn holds(condition: bool) -> Result<Cell, Miss> {
    if condition { Ok(Cell::NIL) } else { Err(Miss::Fails) }
}

/// The operands are in the order of [`Operation::operands`].
#[inline(always)]
pub(crate) fn apply(
    operation: &Operation,
    operands: &[Cell],
    code: &Code,
    context: &mut Context,
    machine: &mut Machine,
) -> Result<Cell, Miss> {
    use Miss::{Fails, GivesUp};
    let Machine { heap, atoms, .. } = machine;
    let numbers = Evaluator { atoms, code };
    match (operation, operands) {
        (Operation::Copy(_), &[term]) => Ok(term),
        (Operation::Fresh, _) => Ok(heap.new_var()),
        (&Operation::Build(functor, _), _) => Ok(heap.compound(functor, operands)),
        (Operation::Same(..), &[a, b]) => holds(heap.same(a, b)),
        (Operation::Differ(..), &[a, b]) => holds(!heap.same(a, b)),
        (Operation::Stamp(_), &[event]) => {
            Ok(heap.parts(event).and_then(|parts| parts.1.last().copied()).unwrap_or(Cell::NIL))
        }
        (Operation::Length(_), &[list]) => heap.length(list).map(Cell::count).ok_or(GivesUp),
        (&Operation::LengthUpTo(_, most), &[list]) => {
            heap.length(list).map(|length| Cell::count(length.min(most))).ok_or(GivesUp)
        }
        (Operation::Join(..), &[front, back]) => heap.join_lists(front, back).ok_or(GivesUp),
        (Operation::Primitive(primitive, _), &[a, b, c]) => {
            primitive.apply(heap, atoms, a, b, c).ok_or(GivesUp)?.ok_or(Fails)
        }
        (&Operation::LookUp(_, table), &[key]) => code.tables[table as usize].get(key, heap).ok_or(Fails),

        (Operation::Evaluate(_), &[x]) if x.as_exact_f64().is_some() => Ok(x),
        (Operation::Evaluate(_), &[x]) => numbers.unary(heap, Unary::Plus, x).ok_or(GivesUp),
        (&Operation::Unary(function, _), &[x]) => numbers.unary(heap, function, x).ok_or(GivesUp),
        (&Operation::Binary(function, ..), &[a, b]) => numbers.binary(heap, function, a, b).ok_or(GivesUp),
        (&Operation::Compare(comparison, ..), &[a, b]) => {
            holds(numbers.compare(heap, comparison, a, b).ok_or(GivesUp)?)
        }
        (Operation::Sample(draw), _) => {
            numbers.sample(heap, &mut context.streams[draw.site], draw, operands).ok_or(GivesUp)
        }

        (Operation::Gathered, _) => Ok(Cell::count(context.gathered.len())),
        (Operation::Gather(_) | Operation::Answer(_), &[term]) => {
            context.gathered.push(term);
            Err(Fails)
        }
        (Operation::Gathering(_), &[start]) => {
            let list = heap.list(&context.gathered[start.as_count()..]);
            context.gathered.truncate(start.as_count());
            Ok(list)
        }
        _ => read(operation, operands, context.since, machine),
    }
}

/// The operations that read the history or its parameters.
#[inline(always)]
fn read(operation: &Operation, operands: &[Cell], since: usize, machine: &mut Machine) -> Result<Cell, Miss> {
    use Miss::{Fails, GivesUp, Needs};
    let (state, heap, atoms) = State::with_store(machine);
    let length = |less: u8| state.settled - usize::from(less);
    match (operation, operands) {
        (&Operation::History(less), _) => Ok(heap.view(0..length(less))),
        (&Operation::HistoryLength(less), _) => Ok(Cell::count(length(less))),
        (&Operation::Clock(less), _) if length(less) == 0 => Err(Fails),
        (&Operation::Clock(less), _) => Ok(state.read_clock(heap, length(less))),
        (&Operation::Serial { less, count, offset }, _) => {
            let serial = (length(less) as i64)
                .checked_mul(count.into())
                .and_then(|base| base.checked_add(offset.into()));
            serial.map(|serial| heap.int(serial)).ok_or(GivesUp)
        }
        (Operation::Heard(_), &[pattern]) => {
            dmod_queues::heard(heap, atoms, pattern, since).ok_or(GivesUp)?.ok_or(Fails)
        }
        (Operation::Since, _) => Ok(Cell::count(since)),
        (Operation::NothingSince, _) => {
            heap.tape.note_read(since);
            holds(since == heap.tape.len())
        }
        (Operation::Parameter(_), &[name]) => Ok(Cell::count(state.parameters.id(heap, name))),
        (&Operation::Member(_, family), &[key]) => {
            Ok(Cell::count(state.parameters.member(heap, family as usize, key)))
        }
        (Operation::Present(_), &[id]) => {
            state.parameters[id.as_count()].load_within(usize::MAX, heap).ok_or(Needs(id.as_count()))
        }
        (Operation::NoteRead(_), &[id]) => {
            state.note_read(id.as_count());
            Ok(Cell::NIL)
        }
        (Operation::Value(..), &[name, history]) => {
            state.value(heap, name, history).ok_or(GivesUp)?.map_err(Needs)
        }
        _ => Err(GivesUp),
    }
}

/// The head and the tail of a list that is gone through. A history that a variable holds is left to the engine, which
/// has an index to search it with.
pub(crate) fn next_element(list: Cell, machine: &mut Machine) -> Result<[Cell; 2], Miss> {
    match machine.heap.view_range(list) {
        _ if list == Cell::NIL => Err(Miss::Fails),
        None => machine.heap.open_list(list).ok_or(Miss::GivesUp),
        Some(_) => Err(Miss::GivesUp),
    }
}
