//! Predicates written in Rust by the library's user.

use std::sync::Arc;

use dmod_logic::{Builder, Cell, Clause, Dialect, Error, Machine, Outcome};
use dmod_syntax::{Diagnostic, Term as Tree};

use crate::Term;

type Solve = dyn Fn(&[Term]) -> Result<Vec<Vec<Term>>, Box<dyn std::error::Error>> + Send + Sync;

#[derive(Clone)]
pub(super) struct Foreign {
    pub name: String,
    pub arity: usize,
    pub solve: Arc<Solve>,
}

impl Foreign {
    /// Adds `name(Args...) :- '$rust name'([Args...], Solutions), '$chain'([_, [[Args...]], _], Solutions)`.
    pub fn define(&self, builder: &mut Builder) -> Result<(), Diagnostic> {
        let hidden = format!("$rust {}/{}", self.name, self.arity);
        let foreign = self.clone();
        builder.native(&hidden, 2, move |machine, arguments| foreign.call(machine, arguments));
        let arguments: Vec<Tree> = (0..self.arity).map(|index| Tree::var(format!("A{index}"))).collect();
        let list = Tree::list(arguments.clone());
        let solutions = Tree::var("Solutions");
        let choose = Tree::app(
            "$chain",
            [
                Tree::list([Tree::var("Before"), Tree::list([list.clone()]), Tree::var("After")]),
                solutions.clone(),
            ],
        );
        let body = Tree::app(",", [Tree::app(hidden, [list, solutions]), choose]);
        builder
            .add(Clause::new(&Tree::app(":-", [Tree::app(&self.name, arguments), body]), Dialect::default()))
    }

    fn call(&self, machine: &mut Machine, cells: &[Cell]) -> Outcome {
        let arguments: Vec<Term> =
            machine.list_arg(cells[0])?.into_iter().map(|cell| Term(machine.term(cell))).collect();
        let complaint = |what: &str| Error::system(&format!("`{}/{}` {what}", self.name, self.arity));
        let solutions = (self.solve)(&arguments).map_err(|error| match error.downcast_ref() {
            Some(crate::Error::Request(cause)) => complaint(&format!("failed: {}", cause.message())),
            _ => complaint(&format!("failed: {error}")),
        })?;
        if solutions.iter().any(|solution| solution.len() != self.arity) {
            return Err(complaint("gave a solution with the wrong number of arguments"));
        }
        machine.unify_term(cells[1], &Term::from(solutions).0)
    }
}
