//! `sample/3`.

use dmod_logic::{Builder, Cell, Error, Functor, Heap, Machine};
use dmod_syntax::{Number, Term};

use crate::distribution::{Distribution, NAMES, Shape};
use crate::draws::Draws;
use crate::recipe::{self, NOTHING_LEFT, Sampler};
use crate::stream::Stream;
use crate::truncated::Bounds;

/// Finds the draws of the run that a machine belongs to.
type Source = fn(&mut Machine) -> &mut Draws;

pub fn define_sample(builder: &mut Builder, source: Source) {
    let shapes = NAMES.map(|(name, arity, shape)| (builder.atoms().functor(name, arity), shape));
    builder.native("sample", 3, move |m, a| {
        shape_of(m, &shapes, a[0])?;
        let stream = Stream::for_key(source(m).seed, &m.heap, a[1], &m.atoms)?;
        let mut call = Call { m, source, shapes: &shapes, distribution: a[0], key: a[1], stream };
        match recipe::sample(&mut call, a[0]) {
            Ok(value) => m.unify(a[2], value),
            Err(None) => Ok(false),
            Err(Some(error)) => Err(error),
        }
    });
}

fn shape_of(m: &Machine, shapes: &[(Functor, Shape)], term: Cell) -> Result<Shape, Error> {
    let functor = m.heap.functor(term);
    shapes.iter().find(|known| Some(known.0) == functor).map(|known| known.1).ok_or_else(|| unknown(m, term))
}

#[cold]
fn unknown(m: &Machine, distribution: Cell) -> Error {
    let term = m.term(distribution);
    let name = dmod_syntax::nearest(term.parts().map_or("", |parts| parts.0), NAMES.map(|known| known.0));
    let known = NAMES.iter().find(|known| Some(known.0) == name);
    let hint = known.map_or(String::new(), |known| format!(": did you mean `{}/{}`?", known.0, known.1));
    Error::system(&format!("`{}` is no distribution{hint}", term.abridged()))
}

struct Call<'a> {
    m: &'a mut Machine,
    source: Source,
    shapes: &'a [(Functor, Shape)],
    distribution: Cell,
    key: Cell,
    stream: Stream,
}

impl Call<'_> {
    fn shown(&self, term: Cell, numbers: &[Number]) -> String {
        let written = self.m.term(term);
        if written.args().len() == numbers.len() {
            written.with_args(numbers.iter().cloned().map(Term::number)).abridged()
        } else {
            written.abridged()
        }
    }
}

impl Sampler for Call<'_> {
    /// Nothing if a function in an argument fails.
    type Stop = Option<Error>;

    fn heap(&mut self) -> &mut Heap {
        &mut self.m.heap
    }

    fn shape(&mut self, term: Cell) -> Result<Shape, Self::Stop> {
        Ok(shape_of(self.m, self.shapes, term)?)
    }

    fn evaluate(&mut self, term: Cell) -> Result<Number, Self::Stop> {
        self.m.evaluate(term)?.ok_or(None)
    }

    fn elements(&mut self, list: Cell) -> Result<Vec<Cell>, Self::Stop> {
        Ok(self.m.list_arg(list)?)
    }

    fn impossible(&mut self, term: Cell, numbers: &[Number], requirement: &str) -> Self::Stop {
        Some(Error::system(&format!("`{}` is impossible: {requirement}", self.shown(term, numbers))))
    }

    fn draw(
        &mut self,
        distribution: &Distribution<'_>,
        bounds: Option<&Bounds>,
    ) -> Result<Number, Self::Stop> {
        if (self.source)(self.m).script.is_some() {
            let (hash, key) = (self.stream.up_to(u64::MAX), self.m.term(self.key));
            let script = (self.source)(self.m).script.get_or_insert_default();
            return script.draw(hash, key, distribution, bounds).map_err(|refusal| {
                Some(Error::system(&format!("`{}` {refusal}", self.shown(self.distribution, &[]))))
            });
        } else if let Some(bounds) = bounds {
            let drawn = bounds.draw(distribution, &mut self.stream);
            return drawn.ok_or_else(|| self.impossible(self.distribution, &[], NOTHING_LEFT));
        }
        distribution.draw(&mut self.stream).ok_or_else(|| {
            let shown = self.shown(self.distribution, &distribution.arguments);
            Some(Error::system(&format!("the draw from `{shown}` is too large for a float")))
        })
    }
}
