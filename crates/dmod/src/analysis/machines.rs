//! Machines and finite event graphs as probabilistic automata.

use std::fmt;
use std::sync::atomic::Ordering;

use dmod_analysis::{Covering, TimedChain};
use dmod_inquiry::{Chain, ChainPlan};
use dmod_syntax::{Term as Tree, standard_order};
use dmod_translate::{Formalism, Machine};

use crate::{Diagnostic, Error, Frame, Program, Result, Term};

/// A finite probabilistic automaton with exact probabilities.
///
/// ```
/// let coin = dmod::Program::from_text(
///     ":- formalism(event_graph). initial(toss). initially(side, 0).
///      vertex(toss, [side := sample(bernoulli(1r3))]). edge(toss, toss, [delay(1)]).",
/// )?;
/// let shares = coin.automaton(Some(&"side".into()), dmod::Automaton::MAX_STATES)?.limit()?;
/// assert_eq!(shares[1], (1.into(), "1r3".parse()?));
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone)]
pub struct Automaton {
    program: Program,
    inner: dmod_analysis::Automaton,
    max_states: usize,
    warnings: Vec<Diagnostic>,
}

/// The long-run share of time that each output has, in floats.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shares {
    /// Each output whose share is not zero, in the standard order of terms.
    pub rows: Vec<(Term, f64)>,
    /// No share is further than this from the exact one.
    pub error: f64,
    /// As for [`Automaton::warnings`].
    pub warnings: Vec<Diagnostic>,
}

impl Shares {
    /// The usual bound on the states of an event graph.
    pub const MAX_STATES: usize = 4_000_000;
}

/// Whether one machine maps onto another. It displays as a verdict, and then the evidence.
#[derive(Clone, Debug)]
pub enum Mapping {
    /// Each state of the first with its image.
    Found(Vec<(Term, Term)>),
    /// There is no such map, for this reason.
    Impossible(String),
    /// The search gave up.
    Undecided,
}

impl Mapping {
    fn new(covering: Covering) -> Mapping {
        match covering {
            Covering::Found(mut pairs) => {
                pairs.sort_by(|a, b| standard_order(&a.0, &b.0));
                Mapping::Found(pairs.into_iter().map(|(state, image)| (Term(state), Term(image))).collect())
            }
            Covering::Impossible(reason) => Mapping::Impossible(reason),
            Covering::Undecided => Mapping::Undecided,
        }
    }
}

impl fmt::Display for Mapping {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Mapping::Found(pairs) => out.write_str("yes").and_then(|()| pairs.iter().try_for_each(|(state, image)| write!(out, "\n{state} -> {image}"))),
            Mapping::Impossible(reason) => write!(out, "no\n{reason}"),
            Mapping::Undecided => out.write_str("unknown\nthe second has many states that behave alike, and the search among them gave up; try its minimal form"),
        }
    }
}

impl Program {
    fn machine(&self) -> Option<&Machine> {
        if let Some(Formalism::Machine(machine)) = &self.0.formalism { Some(machine) } else { None }
    }

    /// Whether the program is a specification with `:- formalism(machine).`
    pub fn is_machine(&self) -> bool {
        self.machine().is_some()
    }

    /// Runs an analysis that the loader's canceller can stop.
    fn analyse<T>(
        &self,
        analysis: impl FnOnce(&dyn Fn() -> bool) -> std::result::Result<T, String>,
    ) -> Result<T> {
        let flag = self.0.loader.canceller.flag();
        analysis(&|| flag.load(Ordering::Relaxed)).map_err(|refusal| {
            if flag.swap(false, Ordering::Relaxed) { Error::Cancelled } else { Error::request(refusal) }
        })
    }

    /// The associated automaton of a machine, or the automaton of a finite event graph, with one step for each unit
    /// of time. The observed parameter is its output; for a machine that is `state` or, by default, `output`.
    pub fn automaton(&self, observed: Option<&Term>, max_states: usize) -> Result<Automaton> {
        let Some(machine) = self.machine() else {
            let (chain, warnings) = self.chain(observed, true, max_states)?;
            let inner =
                self.analyse(|is_cancelled| dmod_analysis::Automaton::of_chain(chain, is_cancelled))?;
            return Ok(Automaton { program: self.clone(), inner, max_states, warnings });
        };
        if let Some(parameter) = observed {
            self.simulation(&Frame::new()).check_parameter(parameter)?;
        }
        let mut inner = dmod_analysis::Automaton::of_machine(machine);
        if observed.and_then(Term::name) == Some("state") {
            for state in &mut inner.states {
                state.output = state.name.clone();
            }
        }
        Ok(Automaton { program: self.clone(), inner, max_states, warnings: Vec::new() })
    }

    /// As [`Automaton::limit`], in floats. That reaches far larger chains.
    pub fn limit_in_floats(&self, observed: Option<&Term>, max_states: usize) -> Result<Shares> {
        let (chain, warnings) = if self.is_machine() {
            (TimedChain::of_automaton(&self.automaton(observed, max_states)?.inner), Vec::new())
        } else {
            self.chain(observed, false, max_states)
                .map(|(chain, warnings)| (TimedChain::of_chain(chain), warnings))?
        };
        let dmod_analysis::Shares { rows, error } = self.analyse(|is_cancelled| chain.limit(is_cancelled))?;
        Ok(Shares {
            rows: rows.into_iter().map(|(output, share)| (Term(output), share)).collect(),
            error,
            warnings,
        })
    }

    fn chain(
        &self,
        observed: Option<&Term>,
        has_names: bool,
        max_states: usize,
    ) -> Result<(Chain, Vec<Diagnostic>)> {
        let frame = Frame::new().until(f64::INFINITY)?.canceller(&self.0.loader.canceller);
        if let Some(parameter) = observed {
            self.simulation(&frame).check_parameter(parameter)?;
        }
        let graph = self.graph().map_err(|_| {
            Error::request("this needs a model whose formalism is `machine` or `event_graph`")
        })?;
        let facts = graph.facts();
        let structure = facts.iter().filter(|fact| fact.indicator() != Some(("measure", 2)));
        if let Some(clock) = structure.flat_map(Tree::subterms).find(|term| term.as_atom() == Some("clock")) {
            let refusal = dmod_syntax::Diagnostic::error(
                clock.span,
                "a model that reads `clock` is no finite automaton",
            );
            return Err(Error::Request(self.diagnostic(&refusal)));
        }
        let observed = observed.map(|parameter| &parameter.0);
        let start = &|| self.simulation(&frame).run;
        let plan = ChainPlan { start, observed, sharing: &graph.sharing_groups(), has_names, max_states };
        let chain = Chain::of(&plan).map_err(|failure| self.error(failure))?;
        let mut warnings = self.run_warnings(&chain.warnings);
        warnings.extend(graph.race(&chain.ties).map(|race| self.diagnostic(&race)));
        Ok((chain, warnings))
    }

    /// Looks for a homomorphism from this ergodic or sequential machine onto another. A regular one maps states
    /// and seeds separately.
    pub fn morphism(&self, other: &Program, is_regular: bool) -> Result<Mapping> {
        let (a, b) = self
            .machine()
            .zip(other.machine())
            .ok_or_else(|| Error::request("this needs two models with `:- formalism(machine).`"))?;
        self.analyse(|_| dmod_analysis::morphism(a, b, is_regular)).map(Mapping::new)
    }
}

impl Automaton {
    /// The usual bound on the states of an event graph.
    pub const MAX_STATES: usize = 250_000;

    /// The warnings of the runs that it was made from, and one if another order of a tie could change it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Each state that it may start in, with its probability.
    pub fn start(&self) -> Vec<(Term, Term)> {
        self.inner
            .start
            .iter()
            .map(|(state, probability)| {
                (Term(self.inner.states[*state].name.clone()), Term(Tree::number(probability.clone())))
            })
            .collect()
    }

    /// Each `[from, input, to, probability]` that is not zero, in the standard order of terms.
    pub fn transitions(&self) -> Vec<[Term; 4]> {
        let states = &self.inner.states;
        let mut rows = Vec::new();
        let mut order: Vec<usize> = (0..states.len()).collect();
        order.sort_by(|&a, &b| standard_order(&states[a].name, &states[b].name));
        for state in order.into_iter().map(|index| &states[index]) {
            let start = rows.len();
            for (&input, row) in &state.rows {
                rows.extend(row.iter().map(|(to, probability)| {
                    [
                        state.name.clone(),
                        self.inner.inputs[input].clone(),
                        states[*to].name.clone(),
                        Tree::number(probability.clone()),
                    ]
                    .map(Term)
                }));
            }
            rows[start..].sort_by(|a, b| {
                standard_order(&a[1].0, &b[1].0).then_with(|| standard_order(&a[2].0, &b[2].0))
            });
        }
        rows
    }

    /// Looks for a map onto another automaton that keeps outputs, time advances and probabilities.
    pub fn covers(&self, other: &Automaton) -> Result<Mapping> {
        if self.program.is_machine() && other.program.is_machine() {
            return Ok(Mapping::new(self.inner.covering(&other.inner)));
        }
        let [a, b] = [self, other]
            .map(|automaton| automaton.inner.unit_by_unit(automaton.max_states).map_err(Error::request));
        Ok(Mapping::new(a?.covering(&b?)))
    }

    /// The smallest automaton that this one covers.
    pub fn minimized(&self) -> Automaton {
        Automaton {
            inner: self.inner.minimized(),
            program: self.program.clone(),
            warnings: self.warnings.clone(),
            ..*self
        }
    }

    /// The exact long-run share of time that each output has when there is no input. Zeros are left out.
    pub fn limit(&self) -> Result<Vec<(Term, Term)>> {
        let shares = self.program.analyse(|is_cancelled| self.inner.limit(is_cancelled))?;
        Ok(shares.into_iter().map(|(output, share)| (Term(output), Term(Tree::number(share)))).collect())
    }

    /// The text of a `machine` file for it, unless its first state is drawn at random.
    pub fn to_machine(&self) -> Result<String> {
        let [(initial, _)] = &self.start()[..] else {
            return Err(Error::request("the model draws its first state, which a machine cannot do"));
        };
        let states = &self.inner.states;
        let transitions = self.transitions();
        let outputs = states
            .iter()
            .filter(|state| state.output.as_atom() != Some("none"))
            .map(|state| Tree::app("output", [state.name.clone(), state.output.clone()]));
        let ticks = |ticks: Option<u64>| ticks.map_or(Tree::atom("inf"), |ticks| Tree::count(ticks as usize));
        let is_timed = states.iter().any(|state| state.ticks != Some(1));
        let advances = states
            .iter()
            .filter(|_| is_timed)
            .map(|state| Tree::app("time_advance", [state.name.clone(), ticks(state.ticks)]));
        let arity = if transitions.iter().all(|row| row[3].0.as_i64() == Some(1)) { 3 } else { 4 };
        let transitions = transitions
            .into_iter()
            .map(|row| Tree::app("transition", row.into_iter().take(arity).map(|cell| cell.0)));
        let facts: Vec<Tree> = [Tree::app("initial_state", [initial.0.clone()])]
            .into_iter()
            .chain(outputs)
            .chain(advances)
            .chain(transitions)
            .collect();
        let is_exact = self.program.0.core.dialect.exact_division;
        Ok(self.program.listing_of("machine", &[], facts.into_iter().map(|fact| (fact, is_exact)).collect()))
    }
}
