//! The moves from a state. A move is one choice with one outcome for each draw, and then some events that had no rival.

use dmod_history::{Choice, Failure, Run, Situation};
use dmod_model::relevance::Layout;
use dmod_random::{Memory, Plan};
use dmod_syntax::{Span, Term};

use super::codec::{Codec, Symbols, write_count, write_number};
use super::frontier::{Expander, Outbox, Seed};
use super::key::Keys;
use super::routes::Path;
use crate::target::{Judge, Target};

/// A move has at most this many events, or as many as there are predictions. A key costs about as much as those.
const STRIDE: usize = 64;

/// What a search has found that it must keep in its states, though the layout did not say so.
#[derive(Clone, Copy, Default)]
pub(super) struct Refinements {
    /// A time has been rounded.
    pub clock: bool,
    /// A key has been drawn with twice.
    pub keys: bool,
    /// One event has been predicted as `e(2)` and as `e(2.0)`, and the first prediction decides.
    pub order: bool,
    /// Predictions that were deferred have proved to be of their cause's instant.
    pub instant: bool,
}

/// What all the workers of a search share.
pub(super) struct Terms<'a> {
    pub start: &'a (dyn Fn() -> Run + Sync),
    pub layout: &'a Layout,
    pub symbols: Symbols,
    pub refinements: Refinements,
    pub target: &'a Target,
    pub outcomes: &'a [Term],
    pub counts_rows: bool,
    pub may_reduce: bool,
    /// For each kind of event, whether a move may end before that has made its predictions. They are the same whatever its
    /// arguments are, so they are then made once for the state, and not for each way there.
    pub may_defer: Vec<bool>,
}

#[derive(Clone, Default)]
pub(super) struct Carried {
    pub memory: Memory,
    /// Whether partial-order reduction has been tried on this instant, in vain.
    pub is_irreducible: bool,
}

pub(super) enum Finding {
    State,
    /// With whether it was found in a crossing, which may have passed over a shorter one.
    Witness(bool),
    /// Nothing more occurs, and these are the outcomes.
    End(Term),
    /// More could occur, but for the limit on events.
    Unfinished,
    Row(Box<[u8]>),
    Crossed,
    Warning(Vec<dmod_history::Topic>),
    Failure(Failure),
    Refinement(Refinements),
    /// A prediction of this clause holds more than a state can.
    Obstacle(Span),
    OutOfMemory,
}

impl From<Failure> for Finding {
    fn from(failure: Failure) -> Finding {
        Finding::Failure(failure)
    }
}

pub(super) struct Note {
    pub finding: Finding,
    pub path: Path,
    pub memory: Memory,
}

pub(super) type Out<'o, 'a> = Outbox<'o, Mover<'a>>;

/// What is kept beside one run.
pub(super) struct Desk<'a> {
    pub terms: &'a Terms<'a>,
    pub keys: Keys<'a>,
    /// The move so far.
    pub path: Path,
}

pub(super) struct Mover<'a> {
    pub run: Run,
    pub desk: Desk<'a>,
    judge: Judge,
    /// The run that crosses wide instants, once one has been needed.
    pub spare: Option<(Run, Desk<'a>)>,
}

fn memory_of(run: &mut Run) -> Memory {
    run.own_script().map(|script| script.memory.clone()).unwrap_or_default()
}

impl<'a> Desk<'a> {
    pub fn new(terms: &'a Terms<'a>, run: &mut Run) -> Result<Desk<'a>, Failure> {
        let keys = Keys::new(Codec::new(&terms.symbols), terms.layout, terms.refinements.order, run)?;
        Ok(Desk { terms, keys, path: Path::new() })
    }

    pub fn report(&self, finding: Finding, run: &mut Run, out: &mut Out<'_, 'a>) {
        out.note(run.len(), Note { finding, path: self.path.clone(), memory: memory_of(run) });
    }

    fn refinement(&self, add: impl FnOnce(&mut Refinements)) -> Finding {
        let mut refinements = self.terms.refinements;
        add(&mut refinements);
        Finding::Refinement(refinements)
    }

    /// Looks whether the latest event has shown the keys to leave out too much, or has raised a warning.
    pub fn check(&self, run: &mut Run, out: &mut Out<'_, 'a>) -> Result<(), Finding> {
        let warnings = run.take_warnings();
        if !warnings.is_empty() {
            self.report(Finding::Warning(warnings.iter().map(|own| own.topic).collect()), run, out);
        }
        if self.terms.layout.clock.is_none() && run.has_rounded_time() {
            return Err(self.refinement(|more| more.clock = true));
        }
        self.check_keys(run)
    }

    /// Within one step, a translator uses a key twice only where it does so in every state.
    fn check_keys(&self, run: &mut Run) -> Result<(), Finding> {
        let is_translated = run.model().serial_numbers;
        let is_telling = |(key, is_old): &(Term, bool)| {
            *is_old || !is_translated || !matches!(key.indicator(), Some(("draw" | "step", _)))
        };
        if !self.terms.refinements.keys
            && run.own_script().is_some_and(|script| script.reused_keys.iter().any(is_telling))
        {
            return Err(self.refinement(|more| more.keys = true));
        }
        Ok(())
    }

    fn choices(&self, run: &mut Run) -> Result<Vec<Choice>, Finding> {
        let choices = run.choices()?;
        if !self.terms.refinements.order && choices.iter().any(|choice| choice.has_other_stamp) {
            return Err(self.refinement(|more| more.order = true));
        }
        self.check_keys(run).map(|()| choices)
    }

    /// Ends a move. Says whether its state is new.
    pub fn arrive(
        &mut self,
        run: &mut Run,
        is_irreducible: bool,
        out: &mut Out<'_, 'a>,
    ) -> Result<bool, Finding> {
        let mut is_in_instant = run.may_stay_in_instant();
        // Whatever the tests draw belongs to this move.
        if (is_in_instant && self.terms.layout.counts_instant) || run.own_script().is_some() {
            let now = run.now().as_ref().map(dmod_model::Quantity::of);
            is_in_instant = self.choices(run)?.first().is_some_and(|next| Some(&next.time) == now.as_ref());
        }
        if let Some(rule) = self.keys.images.describe(run)? {
            return Err(Finding::Obstacle(run.model().rules[rule].span));
        } else if !self.keys.write(run, is_in_instant && self.terms.layout.counts_instant)? {
            return Err(self.refinement(|more| more.clock = true));
        }
        self.check_keys(run)?;
        let memory = memory_of(run);
        for key in memory.keys().filter(|_| self.terms.refinements.keys) {
            write_count(key, &mut self.keys.key);
            for end in memory.interval(key) {
                write_number(&end.into(), &mut self.keys.key);
            }
        }
        let meeting = out.meet(&self.keys.key, run.len());
        if meeting.is_new() {
            let carried = Carried { memory, is_irreducible: is_irreducible && is_in_instant };
            let note = Note { finding: Finding::State, path: self.path.clone(), memory: Memory::default() };
            out.send(meeting, Some(Seed { image: self.keys.image(run), carried }), run.len(), note);
        }
        if out.is_full() { Err(Finding::OutOfMemory) } else { Ok(meeting.is_new()) }
    }
}

impl Expander for Mover<'_> {
    type Carried = Carried;
    type Note = Note;

    fn expand(&mut self, seed: &Seed<Carried>, depth: usize, out: &mut Outbox<'_, Self>) {
        self.desk.path.clear();
        if let Err(finding) = self.make_moves(seed, out) {
            let note = Note { finding, path: self.desk.path.clone(), memory: memory_of(&mut self.run) };
            out.note(self.run.len().max(depth), note);
        }
    }
}

impl<'a> Mover<'a> {
    pub fn new(terms: &'a Terms<'a>) -> Result<Mover<'a>, Failure> {
        let mut run = (terms.start)();
        Ok(Mover {
            desk: Desk::new(terms, &mut run)?,
            judge: Judge::new(terms.target.clone(), &mut run)?,
            run,
            spare: None,
        })
    }

    fn choices(&mut self) -> Result<Vec<Choice>, Finding> {
        let mut choices = self.desk.choices(&mut self.run)?;
        self.judge.narrow(&mut choices, &self.run);
        Ok(choices)
    }

    fn begin(&mut self, carried: &Carried, plan: Plan) {
        if let Some(script) = self.run.own_script() {
            script.begin(carried.memory.clone(), plan);
        }
    }

    fn make_moves(&mut self, seed: &Seed<Carried>, out: &mut Out<'_, 'a>) -> Result<(), Finding> {
        self.run.machine().poll().map_err(|_| Failure::Interrupted)?;
        self.desk.keys.images.load(&mut self.run, &seed.image)?;
        self.begin(&seed.carried, Plan::new());
        self.run.settle()?;
        if self.was_deferred_wrongly() {
            return Err(self.desk.refinement(|more| more.instant = true));
        }
        let choices = self.choices()?;
        self.desk.check(&mut self.run, out)?;
        if choices.is_empty() || self.run.is_full() {
            return self.end(choices.is_empty(), out);
        }
        let snapshot = (choices.len() > 1 || self.run.own_script().is_some()).then(|| self.run.snapshot());
        let mut carried = seed.carried.clone();
        let start = self.run.len();
        for (index, choice) in choices.iter().enumerate() {
            let mut next = Some(Plan::new());
            while let Some(plan) = next {
                if let Some(snapshot) = snapshot.as_ref().filter(|_| self.run.len() > start) {
                    self.run.restore(snapshot);
                }
                self.begin(&carried, plan);
                self.desk.path = Path::from_slice(&[index as u32]);
                // The initial event may itself be drawn.
                let drawn = if start == 0 { self.run.choices()?.pop() } else { None };
                self.take(drawn.as_ref().unwrap_or(choice), choices.len() > 1)?;
                if let Some(snapshot) =
                    snapshot.as_ref().filter(|_| index == 0 && self.is_worth_measuring(&carried))
                {
                    match self.cross_if_wide(seed, choices.len(), out)? {
                        Some(true) => return Ok(()),
                        crossed => carried.is_irreducible = crossed.is_some(),
                    }
                    self.run.restore(snapshot);
                    self.take(choice, true)?;
                }
                self.go_on(choices.len() > 1, &carried, out)?;
                next = self.run.own_script().and_then(|script| script.next_plan());
            }
        }
        Ok(())
    }

    fn take(&mut self, choice: &Choice, had_rivals: bool) -> Result<(), Failure> {
        self.run.take_without_predicting(choice)?;
        if self.desk.terms.may_defer[self.run.latest_kind()] && self.is_at_stop(had_rivals) {
            Ok(())
        } else {
            self.run.settle()
        }
    }

    /// The key of such a state has left out the events of its instant.
    fn was_deferred_wrongly(&self) -> bool {
        let Situation { length, predicted, .. } = self.desk.keys.images.situation;
        !self.run.is_empty() && predicted < length && self.run.has_predicted_for_now()
    }

    /// A cycle is noticed soonest if each turn of it stops at the same points: between instants, where a key costs little.
    fn is_at_stop(&mut self, had_rivals: bool) -> bool {
        self.run.pending_count() <= STRIDE
            && (had_rivals || self.desk.terms.layout.clock.is_none())
            && !self.run.may_stay_in_instant()
    }

    fn is_worth_measuring(&mut self, carried: &Carried) -> bool {
        self.desk.terms.may_reduce && !carried.is_irreducible && self.run.may_stay_in_instant()
    }

    fn end(&mut self, is_whole: bool, out: &mut Out<'_, 'a>) -> Result<(), Finding> {
        let run = &mut self.run;
        let finding = if self.judge.is_met_at_end(run)? {
            Finding::Witness(false)
        } else if is_whole {
            Finding::End(crate::target::row_of(self.desk.terms.outcomes, run)?)
        } else {
            Finding::Unfinished
        };
        self.desk.report(finding, run, out);
        Ok(())
    }

    /// Follows the first event of a move with those that belong to it.
    fn go_on(&mut self, had_rivals: bool, carried: &Carried, out: &mut Out<'_, 'a>) -> Result<(), Finding> {
        for count in 1.. {
            out.steps += 1;
            self.desk.check(&mut self.run, out)?;
            if self.judge.is_met_by_event(&self.run) {
                self.desk.report(Finding::Witness(false), &mut self.run, out);
                break;
            }
            let next = self.sole_choice(count, had_rivals)?;
            // What holds in a state has been looked at when that was first met.
            let is_new = next.is_some() || self.desk.arrive(&mut self.run, carried.is_irreducible, out)?;
            if is_new && self.desk.terms.counts_rows {
                let row = self.desk.keys.row(&mut self.run)?;
                self.desk.report(Finding::Row(row), &mut self.run, out);
            }
            if is_new && self.judge.is_met_by_state(&mut self.run)? {
                self.desk.report(Finding::Witness(false), &mut self.run, out);
                break;
            }
            let Some(next) = next else { break };
            self.take(&next, had_rivals)?;
        }
        Ok(())
    }

    /// The next event, if it belongs to a move that has so many already.
    fn sole_choice(&mut self, count: usize, had_rivals: bool) -> Result<Option<Choice>, Finding> {
        if count >= STRIDE.max(self.run.pending_count()) || self.run.is_full() || self.is_at_stop(had_rivals)
        {
            return Ok(None);
        }
        let mut choices = self.choices()?;
        let has_branched = self.run.own_script().is_some_and(|script| script.has_branched());
        Ok(choices.pop().filter(|_| choices.is_empty() && !has_branched))
    }
}
