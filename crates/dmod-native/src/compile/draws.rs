//! Compiles `sample/3`. The key is hashed piece by piece, and never built.

use dmod_logic::{Binary, Cell};
use dmod_random::{Distribution, KeyPart, Lookahead, Shape};
use dmod_syntax::Term;

use super::compiler::{Compiler, Compiling, Scope, Source};

use crate::instruction::{Draw, Law, Operation, Slot};
use crate::primitives::Primitive;

impl Compiler<'_, '_> {
    pub fn sample(&mut self, distribution: &Term, key: &Term, scope: &mut Scope) -> Compiling<Source> {
        let shape = distribution.indicator().and_then(|(name, arity)| Shape::named(name, arity));
        let items = distribution.args().first().and_then(Term::as_list).filter(|items| !items.is_empty());
        let is_pair = |item: &&Term| item.indicator() == Some((":", 2));
        let (shape, arguments, values): (_, Vec<Term>, Vec<&Term>) = match (shape, items) {
            (Some(Shape::Empirical), Some(items)) => {
                (Shape::Integer, vec![Term::count(0), Term::count(items.len() - 1)], items)
            }
            (Some(Shape::Discrete), Some(items)) if items.iter().all(is_pair) => {
                let weights = items.iter().map(|item| item.args()[1].clone()).collect();
                (Shape::Discrete, weights, items.iter().map(|item| &item.args()[0]).collect())
            }
            (Some(Shape::Empirical | Shape::Discrete | Shape::Truncated) | None, _) => {
                let given = self.build(distribution, scope).and_then(|given| self.slot(given))?;
                return self.draw(Law::Given(given), key, scope);
            }
            (Some(shape), _) => (shape, distribution.args().to_vec(), Vec::new()),
        };
        let law = self.law(shape, &arguments, scope)?;
        let drawn = self.draw(law, key, scope)?;
        if values.is_empty() {
            return Ok(drawn);
        }
        let values = self.build(&Term::app("values", values.into_iter().cloned()), scope)?;
        let place =
            Operation::Binary(Binary::Add, self.slot(drawn)?, self.slot(Source::Constant(Cell::count(1)))?);
        let place = self.compute(place)?;
        self.apply(Primitive::Argument, &[place, values])
    }

    fn law(&mut self, shape: Shape, arguments: &[Term], scope: &mut Scope) -> Compiling<Law> {
        // Arguments are evaluated at run time, where division follows the program and not the clause.
        if arguments.iter().any(|term| term.parts().is_some()) && scope.dialect != self.program.code.dialect {
            return self.give_up("has arguments that are read otherwise than its clause");
        }
        let sources: Vec<Source> =
            arguments.iter().map(|argument| self.operand(argument, scope)).collect::<Compiling<_>>()?;
        let numbers = sources.iter().map(|&source| self.constant_number(source)).collect::<Option<Vec<_>>>();
        match numbers.and_then(|numbers| Distribution::new(shape, numbers.into()).ok()) {
            Some(distribution) => Ok(Law::Fixed(distribution)),
            None => Ok(Law::Computed(shape, self.slots_of(&sources)?)),
        }
    }

    fn draw(&mut self, law: Law, key: &Term, scope: &Scope) -> Compiling<Source> {
        let whole = self.build(key, scope)?;
        let mut key = Vec::new();
        self.key_parts(whole, &mut key)?;
        let words: Vec<u64> = key.iter().map_while(KeyPart::as_word).collect();
        key.drain(..words.len());
        let starts = &mut self.program.code.key_starts;
        let mut draw = Draw { law, site: starts.len(), key, may_count: false };
        starts.push(words);
        draw.may_count = matches!(draw.key.last(), Some(KeyPart::Term(_)))
            && draw.operands().len() <= Lookahead::MAX_GIVEN + 1;
        self.compute(Operation::Sample(Box::new(draw)))
    }

    fn key_parts(&mut self, key: Source, parts: &mut Vec<KeyPart<Slot>>) -> Compiling<()> {
        self.number();
        if let Source::Constant(cell) = key
            && let Some(word) = KeyPart::constant(cell, &self.program.atoms)
        {
            parts.push(word);
            return Ok(());
        }
        let Some((functor, arguments)) = self.parts(key) else {
            return self.slot(key).map(|slot| parts.push(KeyPart::Term(slot)));
        };
        parts.push(KeyPart::functor(functor, &self.program.atoms));
        self.deeper(|this| arguments.into_iter().try_for_each(|argument| this.key_parts(argument, parts)))
    }
}
