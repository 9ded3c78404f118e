//! `sample/3`.

use dmod_logic::{Atom, Builder, Cell, Error, Machine, Outcome};

use dmod_syntax::{Number, Term};
use smallvec::SmallVec;

use crate::distribution::{Distribution, NAMES, Shape};
use crate::draws::Draws;
use crate::stream::Stream;

/// Finds the draws of the run that a machine belongs to.
type Source = fn(&mut Machine) -> &mut Draws;

pub fn define_sample(builder: &mut Builder, source: Source) {
    let shapes = NAMES.map(|(name, arity, shape)| (builder.atoms().functor(name, arity), shape));
    builder.native("sample", 3, move |m, a| {
        let functor = m.heap.functor(a[0]);
        let shape = shapes.iter().find(|known| Some(known.0) == functor).ok_or_else(|| unknown(m, a[0]))?.1;
        sample(m, source, shape, a)
    });
}

#[cold]
fn unknown(m: &Machine, distribution: Cell) -> Error {
    let term = m.term(distribution);
    let name = dmod_syntax::nearest(term.parts().map_or("", |parts| parts.0), NAMES.map(|known| known.0));
    let known = NAMES.iter().find(|known| Some(known.0) == name);
    let hint = known.map_or(String::new(), |known| format!(": did you mean `{}/{}`?", known.0, known.1));
    Error::system(&format!("`{}` is no distribution{hint}", term.abridged()))
}

fn impossible(m: &Machine, distribution: Cell, numbers: &[Number], requirement: &str) -> Error {
    let written = m.term(distribution);
    let shown = if written.args().len() == numbers.len() {
        written.with_args(numbers.iter().cloned().map(Term::number))
    } else {
        written
    };
    Error::system(&format!("`{}` is impossible: {requirement}", shown.abridged()))
}

fn sample(m: &mut Machine, source: Source, shape: Shape, a: &[Cell]) -> Outcome {
    let stream = Stream::for_key(source(m).seed, &m.heap, a[1], &m.atoms)?;
    if shape == Shape::Empirical {
        let list = m.heap.args(a[0])[0];
        let (length, end) = m.heap.skip_list(list);
        let range = [Number::Int(0), Number::Int(length as i64 - 1)];
        let index = Distribution::new(Shape::Integer, range[..].into()).ok().filter(|_| end == Cell::NIL);
        let index = index.map(|index| outcome(m, source, a, &index, stream)).transpose()?;
        let value = index.and_then(|index| m.heap.element(list, index.to_f64() as usize));
        return m.unify(
            a[2],
            value.ok_or_else(|| impossible(m, a[0], &[], "it needs a list that is not empty"))?,
        );
    }
    let (values, expressions) =
        if shape == Shape::Discrete { weighted(m, a[0])? } else { (Vec::new(), m.heap.args(a[0]).into()) };
    let mut numbers = SmallVec::<[Number; 3]>::new();
    for expression in expressions {
        let Some(number) = m.evaluate(expression)? else { return Ok(false) };
        numbers.push(number);
    }
    let distribution = Distribution::new(shape, numbers[..].into());
    let distribution = distribution.map_err(|requirement| {
        impossible(m, a[0], &numbers[..if values.is_empty() { numbers.len() } else { 0 }], requirement)
    })?;
    let drawn = outcome(m, source, a, &distribution, stream)?;
    match drawn {
        Number::Int(index) if shape == Shape::Discrete => m.unify(a[2], values[index as usize]),
        _ => m.unify_number(a[2], drawn),
    }
}

fn outcome(
    m: &mut Machine,
    source: Source,
    a: &[Cell],
    distribution: &Distribution<'_>,
    mut stream: Stream,
) -> Result<Number, Error> {
    if source(m).script.is_none() {
        return distribution.draw(&mut stream).ok_or_else(|| {
            let shown = m.term(a[0]).with_args(distribution.arguments.iter().cloned().map(Term::number));
            Error::system(&format!("the draw from `{}` is too large for a float", shown.abridged()))
        });
    }
    let key = m.term(a[1]);
    let script = source(m).script.get_or_insert_default();
    script
        .draw(stream.up_to(u64::MAX), key, distribution.shape, &distribution.arguments)
        .map_err(|refusal| Error::system(&format!("`{}` {refusal}", m.term(a[0]).abridged())))
}

/// The values and the weights of `discrete([Value:Weight, ...])`.
fn weighted(m: &mut Machine, distribution: Cell) -> Result<(Vec<Cell>, SmallVec<[Cell; 3]>), Error> {
    let items = m.list_arg(m.heap.args(distribution)[0])?;
    let pairs: Option<Vec<[Cell; 2]>> =
        items.into_iter().map(|item| m.heap.args_of(item, Atom::COLON)).collect();
    let pairs = pairs.ok_or_else(|| {
        impossible(
            m,
            distribution,
            &[],
            "write each item as `Value:Weight`, with parentheses around arithmetic",
        )
    })?;
    Ok(pairs.into_iter().map(|[value, weight]| (value, weight)).unzip())
}
