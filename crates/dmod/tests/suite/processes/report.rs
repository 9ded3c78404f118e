//! The data behind the report's animation and histograms. `tests/browser` tries the page itself.

use dmod::{Frame, Program};
use serde_json::Value;

use super::{direct, random};
use crate::{answers, load, seeds};

fn data(program: &Program) -> Value {
    let page = program.report("", &Frame::new().replication(1), None).unwrap();
    let (_, rest) = page.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn rows(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn models() -> impl Iterator<Item = String> {
    seeds(100).map(random::model).filter(|model| direct::run(model).is_ok()).map(|model| model.to_string())
}

#[test]
fn the_mean_of_a_histogram_is_the_measure_of_its_name() {
    let written = ["emergency", "repairs", "shuttle", "call_centre"]
        .map(|name| std::fs::read_to_string(format!("../../programs/{name}.dmod")).unwrap());
    for text in models().chain(written) {
        let program = load(&text);
        let estimates = program.experiment(&Frame::new()).replications(1).run().unwrap().estimates();
        for sample in rows(&data(&program)["samples"]) {
            let values: Vec<f64> = rows(&sample["values"]).iter().map(|own| own.as_f64().unwrap()).collect();
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let measure = estimates.iter().find(|own| own.measure == sample["name"]).unwrap().interval.mean;
            let agrees = measure.map_or(values.is_empty(), |own| (own - mean).abs() < 1e-9);
            assert!(agrees, "{sample} against {measure:?}\n{text}");
        }
    }
}

#[test]
fn the_animation_has_those_whom_the_queues_count() {
    for text in models() {
        let program = load(&text);
        let (data, mut simulation) = (data(&program), program.simulation(&Frame::new()));
        for time in 0..random::UNTIL {
            simulation.step_until(time).unwrap();
            let length = simulation.len() as u64;
            let is_there = |visit: &&Value| {
                visit[1].as_u64() < Some(length) && visit[2].as_u64().is_none_or(|to| to >= length)
            };
            for place in rows(&data["flow"]["places"]).iter().filter(|place| place["kind"] != "step") {
                let name = place["name"].as_str().unwrap();
                let name =
                    name.strip_prefix("room in ").map_or(name.to_owned(), |own| format!("inlet({own})"));
                let queued = rows(&place["queue"]).iter().filter(is_there).count();
                let mut goal = format!("value(queued({name})) =:= {queued}");
                if place["kind"] == "resource" {
                    let units =
                        rows(&place["inside"]).iter().filter(is_there).map(|own| own[3].as_u64().unwrap());
                    goal += &format!(", value(busy({name})) =:= {}", units.sum::<u64>());
                }
                assert_eq!(answers(&mut simulation, &goal), "true", "{goal} at {time}\n{text}");
            }
        }
    }
}
