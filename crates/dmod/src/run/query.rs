//! Goals, and their answers.

use std::fmt;

use dmod_logic::{Cell, Scope, Variables, expand_goal};
use dmod_syntax::{Name, Operators, Style, Term as Tree, VariableNames, format_term};
use dmod_translate::Reading;
use hashbrown::HashMap;

use crate::{Result, Simulation, Term};

/// One solution of a goal. It displays as `X = 1, Y = [a,b]`, or as `true`; a precision abridges the values.
#[derive(Clone, Debug)]
pub struct Answer {
    bindings: Vec<(Name, Term)>,
    operators: Operators,
}

impl Answer {
    /// The value of a variable. Those that start with `_`, and those that are left free, have none.
    pub fn get(&self, variable: &str) -> Option<&Term> {
        self.bindings().find(|binding| binding.0 == variable).map(|binding| binding.1)
    }

    /// Each variable that has a value, in the order of the goal.
    pub fn bindings(&self) -> impl Iterator<Item = (&str, &Term)> {
        self.bindings.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let style = Style { priority: 699, number_vars: true, max_depth: out.precision(), ..Style::QUOTED };
        let lines: Vec<String> = self
            .bindings()
            .map(|(name, value)| format!("{name} = {}", format_term(&value.0, &self.operators, style)))
            .collect();
        out.write_str(&if lines.is_empty() { "true".to_owned() } else { lines.join(", ") })
    }
}

/// The solutions of a goal, each found when it is asked for. An error is the last item.
///
/// ```
/// let mut simulation = dmod::Program::from_text("")?.simulation(&dmod::Frame::new());
/// let squares = simulation.query("between(1, inf, N), Square is N * N")?;
/// let third = squares.skip(2).next().unwrap()?;
/// assert_eq!(third.to_string(), "N = 3, Square = 9");
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct Answers<'a> {
    simulation: &'a mut Simulation,
    scope: Option<Scope>,
    /// Until the first solution is looked for.
    goal: Option<Cell>,
    variables: Vec<(Name, Cell)>,
    finished: bool,
}

impl Simulation {
    /// Asks a goal, given as text. In it, `history(H)` is the history so far, and `value(P)` a present value.
    pub fn query(&mut self, goal: &str) -> Result<Answers<'_>> {
        let goal = Term::read(goal, self.run.machine().syntax())?;
        self.solve(&goal)
    }

    /// Asks a goal, given as a term.
    pub fn solve(&mut self, goal: &Term) -> Result<Answers<'_>> {
        let settled = self.run.finish_changes();
        self.checked(settled)?;
        let expanded = self.program.expand(&goal.0);
        let machine = self.run.machine();
        let scope = machine.open();
        let mut cells = Variables::new();
        let built = machine.heap.build(&expanded, &mut machine.atoms, &mut cells);
        machine.hold();
        machine.pure = false;
        let shown =
            goal.0.variables().into_iter().filter_map(Tree::as_var).filter(|name| !name.starts_with('_'));
        let variables = shown.filter_map(|name| Some((name.clone(), *cells.get(name)?))).collect();
        let mut answers =
            Answers { simulation: self, scope: Some(scope), goal: None, variables, finished: false };
        answers.goal = Some(built.map_err(|error| answers.error(&error))?);
        Ok(answers)
    }
}

impl crate::Program {
    /// A goal in the program's language as a Prolog goal.
    fn expand(&self, goal: &Tree) -> Tree {
        if !self.0.core.dialect.functions {
            return goal.clone();
        } else if !self.is_short_form(goal) {
            return expand_goal(goal);
        }
        let (read, history) = self.on_history(goal);
        expand_goal(&Tree::app(",", [Tree::app("history", [history]), read]))
    }

    /// A short-form goal as one that reads a variable, and that variable. Its events leave out serial numbers.
    pub(crate) fn on_history(&self, goal: &Tree) -> (Tree, Tree) {
        let mut names = VariableNames::avoiding([goal]);
        let goal = goal.rewrite(&mut |inner| {
            let Some(("occurred", [event])) = inner.parts() else { return None };
            Some(inner.with_args([self.with_open_serial(event, &mut names)]))
        });
        let history = names.anonymous();
        (Reading { history: history.clone(), names: &mut names }.goal(&goal), history)
    }

    pub(crate) fn with_open_serial(&self, pattern: &Tree, names: &mut VariableNames) -> Tree {
        match pattern.args() {
            [own @ .., time] if self.0.model.serial_numbers => {
                pattern.with_args(own.iter().cloned().chain([names.anonymous(), time.clone()]))
            }
            _ => pattern.clone(),
        }
    }
}

impl Answers<'_> {
    /// Whether the goal has anything left to try. If not, there are no more solutions.
    pub fn may_have_more(&mut self) -> bool {
        !self.finished && (self.goal.is_some() || self.simulation.run.machine().has_alternatives())
    }

    fn error(&self, error: &dmod_logic::Error) -> crate::Error {
        self.simulation.program.error(self.simulation.run.failure(error))
    }

    /// Names each free variable after a variable of the goal if it is one, else `_A`, `_B` and so on.
    fn answer(&mut self) -> Answer {
        let machine = self.simulation.run.machine();
        let values: Vec<(&Name, Tree)> =
            self.variables.iter().map(|(name, cell)| (name, machine.term(*cell))).collect();
        let mut names: HashMap<Name, Tree> = HashMap::new();
        names.extend(
            values
                .iter()
                .filter_map(|(name, value)| Some((value.as_var()?.clone(), Tree::var((*name).clone())))),
        );
        let mut letters = (0..).map(|n: usize| {
            format!(
                "_{}{}",
                char::from(b'A' + (n % 26) as u8),
                if n < 26 { String::new() } else { (n / 26).to_string() }
            )
        });
        let mut rename = |term: &Tree| {
            Some(
                names
                    .entry(term.as_var()?.clone())
                    .or_insert_with(|| Tree::var(letters.next().unwrap_or_default()))
                    .clone(),
            )
        };
        let renamed = values.into_iter().map(|(name, value)| {
            (name.clone(), Term(if value.is_ground() { value } else { value.rewrite(&mut rename) }))
        });
        Answer {
            bindings: renamed.filter(|(name, value)| value.0.as_var() != Some(name)).collect(),
            operators: machine.syntax().operators.clone(),
        }
    }
}

impl Iterator for Answers<'_> {
    type Item = Result<Answer>;

    fn next(&mut self) -> Option<Result<Answer>> {
        if self.finished {
            return None;
        }
        let machine = self.simulation.run.machine();
        let outcome = match self.goal.take() {
            Some(goal) => machine.first_of(goal),
            None => machine.poll().and_then(|()| machine.again()),
        };
        self.finished = !matches!(outcome, Ok(true));
        outcome.map(|solved| solved.then(|| self.answer())).map_err(|error| self.error(&error)).transpose()
    }
}

impl Drop for Answers<'_> {
    fn drop(&mut self) {
        let machine = self.simulation.run.machine();
        machine.pure = true;
        if let Some(scope) = self.scope.take() {
            machine.close(scope);
        }
    }
}
