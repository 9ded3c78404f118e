//! The bytes by which states are compared. Two runs with equal keys have the same futures.

use std::ops::Range;

use dmod_history::{Failure, Kind, Prediction, Run};
use dmod_logic::{Cell, Node};
use dmod_model::Watching;
use dmod_model::relevance::{Family, Layout, Numbers, Order, PositionId};
use dmod_state::{Cause, ParameterId};
use dmod_syntax::Number;
use hashbrown::HashSet;

use super::codec::{Codec, write_count, write_number, write_quantity, write_small};
use super::image::Images;
use super::reduce::Reducer;

/// What is known of one parameter.
#[derive(Clone, Copy)]
struct Parameter {
    family: Family,
    /// Whether its name has a number that counts only in relation to others.
    is_relative: bool,
    is_dated: bool,
    has_exact_numbers: bool,
    is_visible: bool,
}

/// Terms whose order does not matter.
#[derive(Default)]
struct Bag {
    bytes: Vec<u8>,
    items: Vec<Range<usize>>,
}

impl Bag {
    #[inline]
    fn end_item(&mut self) {
        self.items.push(self.items.last().map_or(0, |last| last.end)..self.bytes.len());
    }

    fn pour_into(&mut self, is_sorted: bool, out: &mut Vec<u8>) {
        if is_sorted {
            self.items.sort_unstable_by(|a, b| self.bytes[a.clone()].cmp(&self.bytes[b.clone()]));
        }
        write_count(self.items.len() as u64, out);
        for item in self.items.drain(..) {
            out.extend_from_slice(&self.bytes[item]);
        }
        self.bytes.clear();
    }
}

/// Makes the keys and the images of one run.
pub(super) struct Keys<'a> {
    pub images: Images<'a>,
    reducer: Reducer<'a>,
    /// Whether the order in which predictions were made counts.
    keeps_order: bool,
    parameters: Vec<Option<Parameter>>,
    dated: Vec<ParameterId>,
    /// The positions of the events that count from the present instant, and of those that count from any time.
    instant: Range<usize>,
    past: Vec<usize>,
    bag: Bag,
    pub key: Vec<u8>,
}

impl<'a> Keys<'a> {
    pub fn new(
        codec: Codec<'a>,
        layout: &'a Layout,
        keeps_order: bool,
        run: &mut Run,
    ) -> Result<Keys<'a>, Failure> {
        Ok(Keys {
            images: Images::new(codec),
            reducer: Reducer::new(layout),
            keeps_order,
            parameters: Vec::new(),
            dated: layout.dated.iter().map(|name| run.parameter(name)).collect::<Result<_, _>>()?,
            instant: 0..0,
            past: Vec::new(),
            bag: Bag::default(),
            key: Vec::new(),
        })
    }

    /// Makes the key of a run that has just been described. Says whether its times add up exactly, or else are kept exactly.
    pub fn write(&mut self, run: &mut Run, instant_counts: bool) -> Result<bool, Failure> {
        self.learn_parameters(run)?;
        self.reducer.begin(run.now().unwrap_or(Number::Int(0)), run.len());
        self.instant = if instant_counts { run.instant() } else { run.len()..run.len() };
        self.choose_past(run);
        self.write_parts(run);
        if self.reducer.begin_ranking() {
            self.write_parts(run);
        }
        Ok(!std::mem::take(&mut self.reducer.has_rounding))
    }

    /// The image that goes with the latest key.
    pub fn image(&mut self, run: &Run) -> Box<[u8]> {
        let answered = self.images.situation.predictions.iter().filter(|own| own.answer.is_some());
        let heard_from = answered
            .filter_map(|own| own.cause.position())
            .min()
            .map(|cause| run.instant().start.max(cause + 1));
        // Even if the instant is over, its events keep some tests from yielding them again.
        let occurred = if self.reducer.layout.counts_instant { run.instant().start } else { usize::MAX };
        let recent = occurred.min(heard_from.unwrap_or(usize::MAX)).min(run.len() - 1);
        let kept: Vec<usize> =
            self.past.iter().copied().filter(|&own| own < recent).chain(recent..run.len()).collect();
        self.images.save(run, &kept)
    }

    /// The values of the visible parameters, as they are.
    pub fn row(&mut self, run: &mut Run) -> Result<Box<[u8]>, Failure> {
        self.images.list_changed(run);
        self.learn_parameters(run)?;
        let mut row = Vec::new();
        for &(number, id) in &self.images.changed {
            let timeline = &run.parameters()[id];
            if let Some(value) =
                timeline.present().filter(|_| self.parameters[id].is_some_and(|own| own.is_visible))
                && !timeline.is_at_rest(run.heap())
            {
                write_count(number.into(), &mut row);
                self.images.codec.write(run.heap().node(value), run.atoms(), &mut row);
            }
        }
        Ok(row.into())
    }

    fn learn_parameters(&mut self, run: &mut Run) -> Result<(), Failure> {
        for id in self.images.changed.iter().map(|own| own.1).chain(self.dated.iter().copied()) {
            if self.parameters.get(id).is_some_and(Option::is_some) {
                continue;
            }
            let name = run.parameter_name(id);
            let (functor, arity) = name.indicator().unwrap_or_default();
            let exact = Family { name: Layout::EXACT, value: Layout::EXACT };
            let family = self.reducer.layout.families.get(&(functor.into(), arity)).copied().unwrap_or(exact);
            // This finds its initial value. One that cannot be found is a mistake only if a rule asks for it.
            if let Err(Failure::Interrupted) = run.parameter(&name) {
                return Err(Failure::Interrupted);
            }
            let before = self.reducer.relative;
            let tools = (&mut self.images.codec, run.atoms());
            self.reducer.write(run.parameters()[id].name(run.heap()), family.name, tools, &mut Vec::new());
            self.parameters.resize(self.parameters.len().max(id + 1), None);
            self.parameters[id] = Some(Parameter {
                family,
                is_relative: self.reducer.relative > before,
                is_dated: self.dated.contains(&id),
                has_exact_numbers: self.reducer.layout.positions[family.value].numbers == Numbers::Exact,
                is_visible: run.model().is_visible(functor, arity),
            });
        }
        Ok(())
    }

    fn choose_past(&mut self, run: &Run) {
        let layout = self.reducer.layout;
        self.past.clear();
        let mut seen = HashSet::new();
        for position in
            (run.first_kept()..run.len()).filter(|_| !layout.positions[layout.past].arguments.is_empty())
        {
            let event = run.heap().entry(position);
            if event
                .functor()
                .and_then(|kind| self.reducer.arguments_at(layout.past, kind, run.atoms()))
                .is_some()
            {
                let mut bytes = Vec::new();
                self.reducer.write(event, layout.past, (&mut self.images.codec, run.atoms()), &mut bytes);
                if layout.past_order == Order::Sequence || seen.insert(bytes) {
                    self.past.push(position);
                }
            }
        }
    }

    fn write_parts(&mut self, run: &Run) {
        let layout = self.reducer.layout;
        self.key.clear();
        match run.now().unwrap_or(Number::Int(0)) {
            now if layout.clock.is_some() => write_number(&now, &mut self.key),
            now => self.key.push(u8::from(now.is_float()) + 2 * u8::from(now.is_integer())),
        }
        let outside = self.images.situation.outside;
        if layout.counts_events || outside < run.frame().outside.len() {
            write_count(run.len() as u64 + 1, &mut self.key);
        } else {
            self.key.push(0);
        }
        let is_deferred = self.images.situation.predicted < run.len();
        write_count(if is_deferred { run.latest_kind() as u64 + 1 } else { 0 }, &mut self.key);
        self.write_values(run);
        for index in 0..self.images.situation.predictions.len() {
            self.write_prediction(index, run);
            self.bag.end_item();
        }
        self.bag.pour_into(!self.keeps_order, &mut self.key);
        for index in 0..self.images.situation.facts.len() {
            self.add_item(run.heap().node(self.images.situation.facts[index]), layout.facts, run);
        }
        self.bag.pour_into(true, &mut self.key);
        for position in self.instant.clone() {
            self.add_item(run.heap().entry(position), layout.events, run);
        }
        self.bag.pour_into(true, &mut self.key);
        for index in 0..self.past.len() {
            self.add_item(run.heap().entry(self.past[index]), layout.past, run);
        }
        self.bag.pour_into(layout.past_order == Order::Set, &mut self.key);
    }

    fn add_item(&mut self, term: Node<'_>, position: PositionId, run: &Run) {
        self.reducer.write(term, position, (&mut self.images.codec, run.atoms()), &mut self.bag.bytes);
        self.bag.end_item();
    }

    fn write_values(&mut self, run: &Run) {
        let Keys { images: Images { codec, changed, .. }, reducer, parameters, bag, key, .. } = self;
        let (heap, atoms) = (run.heap(), run.atoms());
        for &(number, id) in &*changed {
            let timeline = &run.parameters()[id];
            let Some((own, value)) = parameters[id].zip(timeline.present()) else { continue };
            if own.family.value == Layout::BLANK
                || own.is_dated
                || (!reducer.layout.counts_changes && timeline.is_at_rest(heap))
            {
                continue;
            } else if own.is_relative {
                reducer.write(timeline.name(heap), own.family.name, (codec, atoms), &mut bag.bytes);
                reducer.write(heap.node(value), own.family.value, (codec, atoms), &mut bag.bytes);
                bag.end_item();
            } else {
                write_count(u64::from(number) + 1, key);
                match value.as_small_int().filter(|_| own.has_exact_numbers) {
                    Some(small) => write_small(small, key),
                    None => reducer.write(heap.node(value), own.family.value, (codec, atoms), key),
                }
            }
        }
        key.push(0);
        bag.pour_into(true, key);
        for &id in &self.dated {
            if let Some((own, value)) =
                parameters[id].zip(run.parameters()[id].value_within(usize::MAX, heap))
            {
                reducer.write(value, own.family.value, (codec, atoms), key);
            }
        }
    }

    fn write_prediction(&mut self, index: usize, run: &Run) {
        let Keys { images: Images { codec, situation, .. }, reducer, bag: Bag { bytes: out, .. }, .. } = self;
        let Prediction { cause, kind, term, guards, ref time, ref priority, is_single, answer } =
            situation.predictions[index];
        let layout = reducer.layout;
        let has_guards = |&rule: &usize| !matches!(&run.model().compiled_rules[rule].watching, Watching::Subjects(own) if own.is_empty());
        // A ready event with no guards is the same whichever rule has predicted it.
        let rule = cause.rule().filter(|rule| kind != Kind::Ready || has_guards(rule));
        let origin =
            if let Cause::Outside(row) = cause { 2 * row + 1 } else { rule.map_or(0, |rule| 2 * rule + 2) };
        write_count(
            (origin * 12 + kind as usize * 4 + usize::from(is_single) * 2 + usize::from(answer.is_some()))
                as u64,
            out,
        );
        write_quantity(priority, out);
        if kind == Kind::Timed {
            reducer.write_number(
                &time.to_number(),
                if layout.clock.is_some() { Numbers::Exact } else { Numbers::Time },
                out,
            );
        }
        codec.begin_term();
        let mut write =
            |term: Cell, position| reducer.write(run.heap().node(term), position, (codec, run.atoms()), out);
        write(term, rule.filter(|_| kind != Kind::Ready).map_or(layout.events, |rule| layout.items[rule][0]));
        if let Some(rule) = rule {
            write(guards, layout.items[rule][1]);
        }
        if let Some(event) = answer {
            write(event, layout.events);
        }
    }
}
