//! The predicates through which rules read a history.

use dmod_logic::{Atoms, Builder, Cell, Clause, Entry, Error, Heap, Library, Machine, Outcome, is_function};
use dmod_syntax::{Span, Term};

use crate::parameters::{ParameterId, Parameters};
use crate::random::{self, Chance};

const MAX_NAMES: usize = 100;

static LIBRARY: Library = Library::new(include_str!("library.pl"));

/// What a test has read of the present, besides events.
#[derive(Default)]
pub(crate) struct StateReads {
    /// Whether reads of earlier states count too.
    pub past_too: bool,
    /// Each with the length of the history in which it was read.
    pub parameters: Vec<(ParameterId, usize)>,
    pub which_parameters_exist: bool,
    pub clock: bool,
}

/// The state that these predicates keep in their machine.
#[derive(Default)]
pub(crate) struct World {
    pub parameters: Parameters,
    pub chance: Chance,
    pub initially: Option<Entry>,
    pub same_parameter: Option<Entry>,
    /// How many events have had their changes made.
    pub settled: usize,
    /// Present while a test is solved.
    pub reads: Option<StateReads>,
    /// The call that has left an effect without a time stamp, until the run has warned of it.
    pub missing_time: Option<Term>,
}

/// # Panics
/// If the machine was not set up by a simulation.
#[inline]
pub(crate) fn world_and_atoms(machine: &mut Machine) -> (&mut World, &mut Heap, &Atoms) {
    machine.host_and_store().expect("every machine that runs a model has a world")
}

#[inline]
pub(crate) fn world(machine: &mut Machine) -> (&mut World, &mut Heap) {
    let (world, heap, _) = world_and_atoms(machine);
    (world, heap)
}

pub(crate) fn define(builder: &mut Builder) {
    builder.library(&LIBRARY);
    builder.native("$value", 3, value);
    builder.native("$changed", 3, changed);
    builder.native("$view_till", 3, view_till);
    builder.native("time_stamp", 2, |m, a| m.unify(a[1], time_stamp(m, a[0])?));
    builder.native("time_history", 2, time_history);
    builder.native("model_error", 2, |m, a| Err(Error::system(&m.format(a[0], a[1])?)));
    builder.native("missing_time", 1, |m, a| note_missing_time(m, a[0]).map(|()| false));
    builder.native("serial", 4, serial);
    builder.native("history", 1, |m, a| {
        if m.pure || m.heap.tape.first() > 0 {
            return Err(Error::system(
                "`history/1` is for queries: a rule reads its past with `HE` or `past(H)`",
            ));
        }
        let history = m.heap.view(0..m.heap.tape.len());
        m.unify(a[0], history)
    });
    builder.native("$history", 1, |m, a| events(m, Cell::count(0), Cell::count(m.heap.tape.len()), a[0]));
    builder.native("$events", 3, |m, a| events(m, a[0], a[1], a[2]));
    let history = Cell::atom(builder.atoms().intern("$history"));
    builder.native("$brief", 2, move |m, a| {
        m.unify(a[1], if m.heap.view_range(a[0]).is_some() { history } else { a[0] })
    });
    random::define(builder);
}

/// Notes which function of an expression has no solution, if the expression has no value.
#[cold]
pub(crate) fn note_missing_time(m: &mut Machine, expression: Cell) -> Result<(), Error> {
    let (mut culprit, mut suspects) = (None, vec![expression]);
    while let Some(suspect) = suspects.pop() {
        if m.evaluate(suspect)?.is_none() {
            let is_built_in =
                m.heap.functor(suspect).is_some_and(|own| is_function(m.atoms.name(own.name()), own.arity()));
            culprit = Some(m.term(suspect));
            suspects =
                if is_built_in { m.heap.args(suspect).iter().rev().copied().collect() } else { Vec::new() };
        }
    }
    if culprit.is_some() {
        world(m).0.missing_time = culprit;
    }
    Ok(())
}

/// Unifies `list` with a range of the log, if all of it is there.
fn events(m: &mut Machine, start: Cell, end: Cell, list: Cell) -> Outcome {
    let [start, end] =
        [start, end].map(|bound| bound.as_small_int().map_or(usize::MAX, |bound| bound as usize));
    if start < m.heap.tape.first() || start > end || end > m.heap.tape.len() {
        return Ok(false);
    }
    let view = m.heap.view(start..end);
    m.unify(list, view)
}

/// The clauses of `'$declared'(P)`, which enumerates `initially/2` without tripping over a clause that
/// needs its parameter to be given.
pub(crate) fn declared_parameters(clauses: &[Clause]) -> Vec<Clause> {
    let declarations =
        clauses.iter().filter(|clause| clause.defines("initially", 2) || clause.defines("same_parameter", 2));
    let (facts, rules): (Vec<&Clause>, _) = declarations.partition(|clause| clause.is_fact());
    let declared = |parameter: &Term, body, dialect| Clause {
        head: Term::app("$declared", [parameter.clone()]),
        body,
        span: Span::NONE,
        dialect,
    };
    let (parameter, unbound) =
        (Term::var("P"), Term::app("error", [Term::atom("instantiation_error"), Term::var("_#context")]));
    let careful = |rule: &&Clause| {
        declared(
            &rule.head.args()[0],
            Term::app("catch", [rule.body.clone(), unbound.clone(), Term::atom("fail")]),
            rule.dialect,
        )
    };
    let named =
        Term::list(facts.iter().map(|fact| &fact.head.args()[0]).filter(|name| name.is_ground()).cloned());
    rules
        .iter()
        .map(careful)
        .chain([declared(
            &parameter,
            Term::app(
                "$chain",
                [Term::list([Term::var("_#1"), Term::list([parameter.clone()]), Term::var("_#2")]), named],
            ),
            Default::default(),
        )])
        .collect()
}

fn time_stamp(m: &Machine, event: Cell) -> Result<Cell, Error> {
    m.heap.args(event).last().copied().ok_or_else(|| m.type_error("event", event))
}

fn time_history(m: &mut Machine, a: &[Cell]) -> Outcome {
    let latest = match m.heap.view_range(a[0]) {
        Some(range) => {
            let (world, heap) = world(m);
            if let Some(reads) = world.reads.as_mut().filter(|_| range.end == heap.tape.len()) {
                reads.clock = true;
            } else if range.end < heap.tape.len() {
                heap.tape.note_read(range.end);
            }
            Some(heap.load_entry(range.end - 1))
        }
        None => m.list_arg(a[0])?.pop(),
    };
    latest.map_or(Ok(false), |event| m.unify(a[1], time_stamp(m, event)?))
}

/// `serial(HE, Index, Count, Serial)`: a number of its own for each of the `Count` things that an event may cause.
fn serial(m: &mut Machine, a: &[Cell]) -> Outcome {
    let serial = serial_number(
        m.heap.view_range(a[0]).map_or_else(|| m.heap.skip_list(a[0]).0, |range| range.len()),
        a[1],
        a[2],
    );
    m.unify_number(
        a[3],
        serial.ok_or_else(|| Error::system("one event causes more than its serial numbers allow"))?.into(),
    )
}

#[inline]
pub(crate) fn serial_number(position: usize, index: Cell, count: Cell) -> Option<i64> {
    let (index, count) = (index.as_small_int()?, count.as_small_int()?);
    (0..count).contains(&index).then(|| (position as i64).saturating_mul(count).saturating_add(index + 1))
}

fn view_till(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (Some(limit), Some(range)) = (m.heap.as_number(a[0]), m.heap.view_range(a[1])) else {
        return Ok(false);
    };
    let end = crate::log::end_of_time(&m.heap.tape, range.clone(), &limit);
    m.heap.tape.note_read(end);
    let view = m.heap.view(range.start..end);
    m.unify(a[2], view)
}

/// How many events a history has, if it is a start of the log whose changes have been made.
#[inline]
fn prefix_length(world: &World, heap: &Heap, history: Cell) -> Option<usize> {
    let length = match heap.view_range(history) {
        Some(range) => (range.start == 0).then_some(range.end),
        None if history == Cell::NIL => Some(0),
        None if heap.tape.forgetful => None,
        None => heap.end_on_tape(history, 0),
    };
    length.filter(|&length| length <= world.settled)
}

impl World {
    /// The value of a ground parameter, or else its timeline if its initial value is not known yet. Nothing if the
    /// history is no start of the log.
    #[inline(never)]
    pub fn value(&mut self, heap: &mut Heap, name: Cell, history: Cell) -> Option<Result<Cell, ParameterId>> {
        let (length, id) = (prefix_length(self, heap, history)?, self.parameters.id(heap, name));
        if let Some(reads) = self.reads.as_mut().filter(|reads| reads.past_too || length == heap.tape.len()) {
            reads.parameters.push((id, length));
        }
        Some(self.parameters[id].value_within(length).map(|found| heap.load_shared(found)).ok_or(id))
    }
}

fn value(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (world, heap) = world(m);
    match world.value(heap, a[0], a[2]) {
        Some(Ok(found)) => m.unify(a[1], found),
        Some(Err(id)) if find_initial(m, id)? => value(m, a),
        Some(Err(_)) => Err(Error::existence("parameter", m.term(a[0]))),
        None => value_by_definition(m, a),
    }
}

fn name_of(m: &mut Machine, id: ParameterId) -> Cell {
    let (world, heap) = world(m);
    heap.load_shared(world.parameters[id].name())
}

/// Follows `same_parameter/2` from a parameter to the end, and has every name on the way lead straight there.
fn redirect_second_name(m: &mut Machine, mut id: ParameterId) -> Outcome {
    let Some(same) = world(m).0.same_parameter else { return Ok(false) };
    let mut passed: Vec<(Cell, ParameterId)> = Vec::new();
    loop {
        let (name, found) = (name_of(m, id), m.heap.new_var());
        if !m.once(same, &[name, found])? || !m.heap.is_ground(found) {
            break;
        }
        let (world, heap) = world(m);
        let other = world.parameters.id(heap, heap.deref(found));
        if other == id || passed.iter().any(|earlier| earlier.1 == other) {
            break;
        } else if passed.len() == MAX_NAMES {
            return Err(Error::system(&format!("`same_parameter/2` leads through over {MAX_NAMES} names")));
        }
        passed.push((name, std::mem::replace(&mut id, other)));
    }
    let (world, heap) = world(m);
    passed.iter().for_each(|&(name, own)| world.parameters.redirect(heap, name, own, id));
    Ok(!passed.is_empty())
}

/// Asks `same_parameter/2` whether a parameter is another by a second name, or else asks `initially/2` for its
/// first value. Says whether either had an answer.
#[cold]
pub(crate) fn find_initial(m: &mut Machine, id: ParameterId) -> Outcome {
    if redirect_second_name(m, id)? {
        return Ok(true);
    }
    let name = name_of(m, id);
    let (Some(initially), found) = (world(m).0.initially, m.heap.new_var()) else { return Ok(false) };
    if !m.once(initially, &[name, found])? {
        return Ok(false);
    }
    if !m.heap.is_ground(found) {
        return Err(Error::system(&format!(
            "the initial value of `{}` is not ground",
            m.term(name).abridged()
        )));
    }
    let (world, heap) = world(m);
    world.parameters.set_initial(id, heap.share(found));
    Ok(true)
}

#[cold]
fn value_by_definition(m: &mut Machine, a: &[Cell]) -> Outcome {
    if !m.heap.is_list(a[2]) {
        return Err(m.list_error(a[2]));
    }
    let functor = m.atoms.functor("$value_by_definition", 3);
    let goal = m.heap.compound(functor, a);
    m.once_of(goal)
}

/// `'$changed'(Pattern, H, Parameters)`. Fails if `H` is no start of the log.
fn changed(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (world, heap) = world(m);
    let Some(length) = prefix_length(world, heap, a[1]) else { return Ok(false) };
    if let Some(reads) = &mut world.reads {
        reads.which_parameters_exist = true;
    }
    let timelines = world.parameters.changed_within(length, heap.functor(a[0]));
    let names: Vec<Cell> = timelines.map(|timeline| heap.load(timeline.name().packed())).collect();
    m.unify_list(a[2], &names)
}
