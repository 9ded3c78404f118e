//! Processes as flow charts, with the resources, stores and containers that their steps use.

use dmod_syntax::Term;
use dmod_translate::{Action, Process, Processes, Step};
use hashbrown::HashMap;

use crate::{Arrow, Diagram, Node, Shape, text, wrapped};

struct Chart<'a> {
    diagram: Diagram,
    model: &'a Processes,
    /// By name, with a blank for each argument that varies.
    stations: HashMap<String, usize>,
}

pub(crate) fn flow_chart(model: &Processes) -> Diagram {
    let mut chart = Chart {
        diagram: Diagram { is_downward: true, ..Diagram::default() },
        model,
        stations: HashMap::new(),
    };
    for process in &model.processes {
        chart.process(process);
    }
    chart.diagram
}

/// What a node shows. Those that only steer have nothing.
fn label(node: &dmod_translate::Node) -> Option<String> {
    Some(match &node.action {
        Action::Step(Step::Wait { using: Some(_), .. }) => return None,
        Action::Step(_) | Action::Goals(_) | Action::Call(_) => text(&node.written),
        Action::Branch(_) => format!("{}?", text(&node.written)),
        Action::Guard { guard, .. } => format!("{} {}", guard.parts()?.0, text(&guard.args()[0])),
        Action::Each { .. } => format!("for each {}", text(node.written.args().first()?)),
        Action::Repeat => "forever".to_owned(),
        Action::Return => "end".to_owned(),
        _ => return None,
    })
}

/// Where a failure at a node leads, if it is in the test of a choice.
fn otherwise(process: &Process, index: usize) -> Option<usize> {
    let span = process.nodes[index].written.span;
    let is_around =
        |node: &&dmod_translate::Node| matches!(node.action, Action::Try) && node.written.span.contains(span);
    process.nodes[..index].iter().rfind(is_around)?.other
}

impl Chart<'_> {
    fn process(&mut self, process: &Process) {
        self.diagram.groups.push((text(&process.head), None));
        let group = Some(self.diagram.groups.len() - 1);
        let beginnings = self.beginnings(&process.head);
        let is_initial = !beginnings.is_empty();
        let start =
            self.diagram.add(Node { title: text(&process.head), is_initial, group, ..Node::default() });
        let mut drawn = Vec::new();
        for (index, node) in process.nodes.iter().enumerate() {
            let is_reached =
                index == 0 || process.nodes.iter().any(|other| other.successors().any(|next| next == index));
            drawn.push(label(node).filter(|_| is_reached).map(|label| {
                let mut lines = wrapped(&label).into_iter();
                let shape = if matches!(node.action, Action::Return) { Shape::Port } else { Shape::Step };
                self.diagram.add(Node {
                    title: lines.next().unwrap_or_default(),
                    details: lines.collect(),
                    shape,
                    group,
                    ..Node::default()
                })
            }));
        }
        let is_loop = |to: usize| {
            let mut heads = process.nodes.iter().zip(&drawn).filter(|(_, drawn)| **drawn == Some(to));
            heads.any(|(node, _)| matches!(node.action, Action::Repeat | Action::Each { .. }))
        };
        let mut link = |from: usize, to: Option<usize>, label: &str, cancels: bool| {
            let mut onward = std::iter::successors(to, |&index| process.nodes[index].next);
            if let Some(to) = onward.find_map(|index| drawn[index]) {
                self.diagram.arrows.push(Arrow {
                    from,
                    to,
                    label: wrapped(label),
                    cancels,
                    goes_back: to < from && is_loop(to),
                    ..Arrow::default()
                });
            }
        };
        link(start, Some(0), &beginnings.join(", "), false);
        for (index, node) in process.nodes.iter().enumerate() {
            let Some(from) = drawn[index] else { continue };
            link(from, node.next, if matches!(node.action, Action::Branch(_)) { "yes" } else { "" }, false);
            match node.action {
                Action::Branch(_) => link(from, node.other, "no", false),
                Action::Each { .. } => link(from, node.other, "done", false),
                Action::Guard { .. } => link(from, otherwise(process, index), "acts", true),
                Action::Goals(_) | Action::Call(_) => link(from, otherwise(process, index), "fails", true),
                _ => {}
            }
        }
        for (node, drawn) in process.nodes.iter().zip(drawn) {
            if let (Action::Step(step), Some(drawn)) = (&node.action, drawn) {
                self.stations_of(step, drawn);
            }
        }
    }

    /// How a process comes to start by itself.
    fn beginnings(&self, head: &Term) -> Vec<String> {
        let is_own = |process: &Term| process.indicator() == head.indicator();
        let mut lines = Vec::new();
        if self.model.initial.iter().any(is_own) {
            lines.push("at the start".to_owned());
        }
        for source in self.model.sources.iter().filter(|source| is_own(&source.process)).take(3) {
            let kind = source.timing.parts().map_or("", |parts| parts.0);
            lines.push(format!("{kind} {}", text(&source.timing.args()[0])));
        }
        lines
    }

    fn stations_of(&mut self, step: &Step, drawn: usize) {
        for station in step.stations() {
            let title = if station.is_var() {
                format!("any {}", text(station))
            } else {
                text(&station.with_blanks())
            };
            let node = *self
                .stations
                .entry(title.clone())
                .or_insert_with(|| self.diagram.add(Node { title, ..Node::default() }));
            let gives = matches!(step, Step::Release(_) | Step::Put { .. });
            let (from, to) = if gives { (drawn, node) } else { (node, drawn) };
            self.diagram.arrows.push(Arrow { from, to, ..Arrow::default() });
        }
    }
}
