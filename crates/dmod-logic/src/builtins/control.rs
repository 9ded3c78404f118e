//! Exceptions, collecting solutions, the cache, and the clock.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Instant, SystemTime};

use dmod_syntax::{Number, Span};

use crate::arithmetic::Binary;
use crate::store::Buffer;
use crate::{Builder, Cell, Error, Exception, Machine, Outcome};

/// The solutions that a `findall/3` or a sum has gathered so far.
pub(crate) struct Bag {
    /// How many choice points there were when it was opened.
    level: usize,
    solutions: Buffer,
    roots: Vec<usize>,
    sum: Number,
    bytes: usize,
}

pub(super) fn define(builder: &mut Builder) {
    builder.native("throw", 1, throw);
    builder.native("$caught", 1, caught);
    builder.native("$body", 2, |m, a| m.as_body(a[0]).and_then(|body| m.unify(a[1], body)));
    builder.native("halt", 1, |m, a| {
        m.effect("halt")?;
        Err(Exception::Halted(m.int_arg(a[0])?.clamp(0, 255) as i32).into())
    });
    builder.native("$soft_cut", 1, |m, a| m.count_arg(a[0]).map(|level| m.soft_cut(level)).map(|()| true));
    builder.native("$open_bag", 1, open_bag);
    builder.native("$add_to_bag", 1, add_to_bag);
    builder.native("$close_bag", 1, close_bag);
    builder.native("$add_to_sum", 1, add_to_sum);
    builder
        .native("$close_sum", 1, |m, a| m.bags.pop().map_or(Ok(false), |bag| m.unify_number(a[0], bag.sum)));
    builder.native("$recall", 2, recall);
    builder.native("$remember", 2, |m, a| {
        let (goal, answers) = (m.heap.record(a[0]), m.heap.record(a[1]));
        m.cache.add(goal, answers, &m.heap);
        Ok(true)
    });
    builder.native("get_time", 1, |m, a| {
        m.effect("read the wall clock")?;
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        m.unify(a[0], Cell::float(since_epoch.as_secs_f64()))
    });
    // What a clock of `statistics/2` showed when it was last read. It is given what it shows now.
    builder.native("$last_reading", 3, |m, a| {
        static READINGS: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
        let last = READINGS[m.count_arg(a[0])? % 2].swap(m.count_arg(a[1])?, Ordering::Relaxed);
        m.unify(a[2], Cell::count(last))
    });
    builder.native("$seconds", 1, |m, a| {
        static FIRST_ASKED: LazyLock<Instant> = LazyLock::new(Instant::now);
        m.effect("read the wall clock")?;
        m.unify(a[0], Cell::float(FIRST_ASKED.elapsed().as_secs_f64()))
    });
}

fn throw(m: &mut Machine, a: &[Cell]) -> Outcome {
    if a[0].is_var() {
        return Err(Error::instantiation());
    }
    Err(Exception::Thrown(m.heap.record(a[0]), Span::NONE).into())
}

/// Fails on plain backtracking. During a throw, takes the ball or passes it on.
fn caught(m: &mut Machine, a: &[Cell]) -> Outcome {
    let Some(error) = m.in_flight.take() else { return Ok(false) };
    if let Exception::Thrown(ball, _) = error.exception() {
        let ball = m.heap.load(ball.packed());
        if m.heap.unify(a[0], ball) {
            return Ok(true);
        }
    }
    Err(error)
}

fn open_bag(m: &mut Machine, a: &[Cell]) -> Outcome {
    m.partial_list_arg(a[0])?;
    let level = m.choice_count();
    m.bags.push(Bag {
        level,
        solutions: Buffer::default(),
        roots: Vec::new(),
        sum: Number::Int(0),
        bytes: 0,
    });
    Ok(true)
}

fn add_to_bag(m: &mut Machine, a: &[Cell]) -> Outcome {
    let Some(bag) = m.bags.last_mut() else { return Ok(false) };
    let (cells, objects) = (bag.solutions.cells.len(), bag.solutions.objects.len());
    bag.roots.push(cells);
    m.heap.pack(a[0], &mut bag.solutions);
    let added =
        crate::Packed { cells: &bag.solutions.cells[cells..], objects: &bag.solutions.objects[objects..] };
    let bytes = added.bytes() + 3 * size_of::<Cell>();
    bag.bytes += bytes;
    m.bag_bytes += bytes;
    m.reserve(0).map(|()| true)
}

fn close_bag(m: &mut Machine, a: &[Cell]) -> Outcome {
    let Some(mut bag) = m.bags.pop() else { return Ok(false) };
    m.bag_bytes -= bag.bytes;
    // With a second cell, even a lone atom is copied to the heap rather than returned as it is.
    bag.solutions.cells.extend([Cell::NIL; 2]);
    let base = m.heap.cells.len();
    m.heap.load(bag.solutions.packed());
    let list =
        bag.roots.iter().rev().fold(Cell::NIL, |rest, root| m.heap.cons(m.heap.cells[base + root], rest));
    m.unify(a[0], list)
}

fn add_to_sum(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (Some(bag), Some(addend)) = (m.bags.last_mut(), m.heap.as_number(a[0])) else { return Ok(false) };
    bag.sum = Binary::Add.apply(&bag.sum, &addend)?;
    Ok(true)
}

fn recall(m: &mut Machine, a: &[Cell]) -> Outcome {
    let goal = m.heap.record(a[0]);
    let Some(answers) = m.cache.find(goal.packed(), &m.heap) else { return Ok(false) };
    let answers = m.heap.load(answers.packed());
    m.unify(a[1], answers)
}

impl Machine {
    /// Drops the bags that a throw has unwound past.
    pub(crate) fn drop_bags(&mut self, level: usize) {
        while let Some(bag) = self.bags.pop_if(|bag| bag.level >= level) {
            self.bag_bytes -= bag.bytes;
        }
    }
}
