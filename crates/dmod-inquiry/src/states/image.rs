//! All that a run needs to go on from a point, as bytes.

use dmod_history::{Failure, Kind, Prediction, Run, Situation};
use dmod_logic::Cell;
use dmod_state::{Cause, ParameterId};

use super::codec::{Codec, read_count, read_quantity, write_count, write_quantity};

/// Saves and loads the images of one run.
pub(crate) struct Images<'a> {
    pub(super) codec: Codec<'a>,
    /// The run as it was last described. Its events and values are left to [`Images::save`].
    pub(super) situation: Situation,
    /// The parameters that have been changed, with the numbers that all runs know them by, and in that order.
    pub(super) changed: Vec<(u32, ParameterId)>,
}

fn write_cause(cause: Cause, kept: &[usize], out: &mut Vec<u8>) {
    match cause {
        Cause::Rule { position, rule } => {
            write_count(u64::from(rule) + 1, out);
            write_count((kept.len() - kept.partition_point(|&own| own <= position)) as u64, out);
        }
        Cause::Outside(index) => [0, index as u64].into_iter().for_each(|count| write_count(count, out)),
        Cause::Initial => out.extend([0, 0]),
    }
}

/// A cause comes to lie just before those of the kept events that followed it.
fn read_cause(length: usize, input: &mut &[u8]) -> Cause {
    match [(); 2].map(|()| read_count(input) as usize) {
        [0, index] => Cause::Outside(index),
        [rule, followers] => Cause::Rule { position: length - 1 - followers, rule: rule as u32 - 1 },
    }
}

impl<'a> Images<'a> {
    pub fn new(codec: Codec<'a>) -> Images<'a> {
        Images { codec, situation: Situation::default(), changed: Vec::new() }
    }

    pub(super) fn list_changed(&mut self, run: &Run) {
        self.changed.clear();
        self.changed
            .extend(run.parameters().trail().iter().map(|&id| (self.codec.parameter_number(id, run), id)));
        self.changed.sort_unstable_by_key(|own| own.0);
        self.changed.dedup();
    }

    /// Takes in the run as it stands. If a prediction holds more than an image can, gives the index of its rule.
    pub fn describe(&mut self, run: &mut Run) -> Result<Option<usize>, Failure> {
        self.list_changed(run);
        run.describe(&mut self.situation)
    }

    /// The image of a run that has just been described. `kept` has the positions of the events that are still needed.
    pub fn save(&mut self, run: &Run, kept: &[usize]) -> Box<[u8]> {
        let Images { codec, situation, changed } = self;
        let (heap, out) = (run.heap(), &mut Vec::with_capacity(256));
        let counts = [kept.len(), changed.len(), situation.predictions.len(), situation.facts.len()];
        for count in [situation.length, situation.length - situation.predicted, situation.outside]
            .into_iter()
            .chain(counts)
        {
            write_count(count as u64, out);
        }
        let mut write = |term: Cell, out: &mut Vec<u8>| {
            codec.begin_term();
            codec.write(heap.node(term), run.atoms(), out);
        };
        for &position in kept {
            write(run.tape().get(position), out);
        }
        for &(number, id) in &*changed {
            write_count(number.into(), out);
            write(run.parameters()[id].present().unwrap_or(Cell::NIL), out);
        }
        for prediction in &situation.predictions {
            write_cause(prediction.cause, kept, out);
            out.push(prediction.kind as u8 * 2 + u8::from(prediction.is_single));
            write(prediction.term, out);
            write(prediction.guards, out);
            write_quantity(&prediction.time, out);
            write_quantity(&prediction.priority, out);
        }
        for &fact in &situation.facts {
            write(fact, out);
        }
        out[..].into()
    }

    /// An empty image is that of a run with no events.
    pub fn load(&mut self, run: &mut Run, mut image: &[u8]) -> Result<(), Failure> {
        run.clear();
        if image.is_empty() {
            return Ok(());
        }
        let input = &mut image;
        let [length, unpredicted, outside, events, values, predictions, facts] =
            [(); 7].map(|()| read_count(input) as usize);
        let Images { codec, situation, .. } = self;
        situation.length = length;
        situation.predicted = length - unpredicted;
        situation.outside = outside;
        situation.events.clear();
        situation.events.extend((0..events).map(|_| codec.read(input, run.machine())));
        situation.values.clear();
        for _ in 0..values {
            let id = codec.parameter(read_count(input) as usize, run)?;
            let value = codec.read(input, run.machine());
            situation.values.push((id, run.machine().heap.condensed(value)));
        }
        situation.predictions.clear();
        situation.predictions.extend((0..predictions).map(|_| read_prediction(length, input, codec, run)));
        situation.facts.clear();
        situation.facts.extend((0..facts).map(|_| codec.read(input, run.machine())));
        run.resume(situation)
    }
}

fn read_prediction(length: usize, input: &mut &[u8], codec: &mut Codec<'_>, run: &mut Run) -> Prediction {
    let cause = read_cause(length, input);
    let form = read_count(input) as usize;
    codec.begin_term();
    let [term, guards] = [(); 2].map(|()| codec.read(input, run.machine()));
    let [time, priority] = [(); 2].map(|()| read_quantity(input));
    let kind = [Kind::Ready, Kind::Timed, Kind::Open][form / 2];
    Prediction { cause, kind, term, guards, time, priority, is_single: form % 2 == 1, answer: None }
}
