//! Pictures of models, and the [`Report`] of a run.
//!
//! Each kind of model becomes a [`Diagram`], which is then written as DOT or laid out as SVG.

mod dot;
mod formalisms;
mod layout;
mod processes;
mod report;
mod rules;
mod svg;

use dmod_syntax::{Operators, Style, Term, format_term};
use dmod_translate::Formalism;

pub use report::{Recording, Report};
pub use rules::of_rules;

/// Laying out more nodes and arrows than this takes long, and gives nothing that can be read.
pub const MAX_SVG_ELEMENTS: usize = 800;

#[derive(Default)]
pub struct Diagram {
    nodes: Vec<Node>,
    arrows: Vec<Arrow>,
    /// Each box around nodes: its title, and the box that it lies in.
    groups: Vec<(String, Option<usize>)>,
    /// Whether it reads from top to bottom, and not from left to right.
    is_downward: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Shape {
    /// An event, a vertex, a queue or a state. Its details stand below it.
    #[default]
    Round,
    /// An activity or a component. Its details stand inside it.
    Box,
    /// A step of a process. Its details are the further lines of its title.
    Step,
    /// A port of a coupled model.
    Port,
}

#[derive(Default)]
struct Node {
    title: String,
    details: Vec<String>,
    shape: Shape,
    is_initial: bool,
    group: Option<usize>,
    /// The ports on the left of a box, and those on its right.
    ports: [Vec<String>; 2],
}

#[derive(Default)]
struct Arrow {
    from: usize,
    to: usize,
    /// The ports that it leaves and enters by, as places in their lists.
    ports: [Option<usize>; 2],
    label: Vec<String>,
    /// Drawn with the usual wave across it.
    is_conditional: bool,
    /// Drawn dashed.
    cancels: bool,
    /// Whether it closes a loop, and so should run against the direction of reading.
    goes_back: bool,
}

impl Diagram {
    pub fn of_formalism(model: &Formalism) -> Diagram {
        match model {
            Formalism::EventGraph(graph) => formalisms::event_graph(graph),
            Formalism::Processes(model) => processes::flow_chart(model),
            Formalism::Machine(machine) => formalisms::machine(machine),
            Formalism::Devs(devs) => formalisms::coupled_model(devs),
            Formalism::ActivityDiagram(diagram) => formalisms::activity_diagram(diagram),
        }
    }

    fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn to_dot(&self) -> String {
        dot::write(self)
    }

    /// Nothing if the diagram has more than [`MAX_SVG_ELEMENTS`] nodes and arrows.
    pub fn to_svg(&self) -> Option<String> {
        (self.nodes.len() + self.arrows.len() <= MAX_SVG_ELEMENTS)
            .then(|| svg::write(self, &layout::place(self)))
    }
}

/// A term as it appears in a label: with the signs of mathematics, and a draw as just its distribution.
fn text(term: &Term) -> String {
    let plain = term.rewrite(&mut |inner| match inner.parts()? {
        ("sample", [distribution, _]) => Some(distribution.clone()),
        _ => None,
    });
    let written = format_term(
        &plain,
        Operators::dmod(),
        Style { max_depth: Some(10), quoted: false, ..Style::READABLE },
    );
    let signs = [
        (" =:= ", " = "),
        (" =\\= ", " ≠ "),
        (" == ", " = "),
        (" \\== ", " ≠ "),
        (" =< ", " ≤ "),
        (" >= ", " ≥ "),
    ];
    signs.iter().fold(written, |written, (sign, symbol)| written.replace(sign, symbol))
}

/// Breaks a label into lines at spaces, and cuts it if it is very long.
fn wrapped(label: &str) -> Vec<String> {
    const WIDTH: usize = 36;
    const MAX_LINES: usize = 4;
    let mut lines: Vec<String> = Vec::new();
    for word in label.split_whitespace() {
        let has_room =
            |line: &&mut String| !line.ends_with(" &") && line.chars().count() + word.chars().count() < WIDTH;
        match lines.last_mut().filter(has_room) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.chars().take(2 * WIDTH).collect()),
        }
    }
    if lines.len() > MAX_LINES {
        lines.truncate(MAX_LINES);
        lines[MAX_LINES - 1] += " …";
    }
    lines
}
