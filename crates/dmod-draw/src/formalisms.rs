//! Event graphs, coupled models, activity diagrams and machines, each in its usual notation.

use dmod_syntax::Term;
use dmod_translate::{ActivityDiagram, Devs, Edge, EdgeKind, End, EventGraph, Machine, Timing, vertex_key};
use hashbrown::HashMap;

use crate::{Arrow, Diagram, Node, Shape, text, wrapped};

/// Coupled models are opened, level by level, for as long as no more components than this are shown.
const MAX_COMPONENTS: usize = 120;

pub(crate) fn event_graph(graph: &EventGraph) -> Diagram {
    let (mut diagram, mut nodes) = (Diagram::default(), HashMap::new());
    for vertex in &graph.vertices {
        let key = vertex_key(&vertex.pattern);
        let node = Node {
            title: text(&vertex.pattern),
            is_initial: key == vertex_key(&graph.initial),
            ..Node::default()
        };
        let node = *nodes.entry(key).or_insert_with(|| diagram.add(node));
        let mut changes: Vec<String> = vertex
            .assignments
            .iter()
            .map(|(variable, value)| format!("{} := {},", text(variable), text(value)))
            .collect();
        if let Some(last) = changes.last_mut() {
            last.replace_range(last.len() - 1.., "}");
            changes[0].insert(0, '{');
        }
        diagram.nodes[node].details.extend(changes.iter().flat_map(|change| wrapped(change)));
    }
    for edge in &graph.edges {
        let (from, to, is_conditional) =
            (nodes[&vertex_key(&edge.from)], nodes[&vertex_key(&edge.to)], !edge.condition.is_true());
        diagram.arrows.push(Arrow {
            from,
            to,
            label: edge_label(edge),
            is_conditional,
            cancels: edge.kind != EdgeKind::Schedule,
            ..Arrow::default()
        });
    }
    diagram
}

/// The delay, then `(condition)`, `[attributes]` and the priority.
fn edge_label(edge: &Edge) -> Vec<String> {
    let attributes: Vec<String> = edge.to.args().iter().map(text).collect();
    let parts = [
        (edge.delay.as_i64() != Some(0)).then(|| text(&edge.delay)),
        (!edge.condition.is_true()).then(|| format!("({})", text(&edge.condition))),
        (!attributes.is_empty()).then(|| format!("[{}]", attributes.join(", "))),
        (edge.priority.as_i64() != Some(0)).then(|| format!("priority {}", text(&edge.priority))),
        (edge.kind == EdgeKind::CancelNext).then(|| "next only".to_owned()),
    ];
    parts.iter().flatten().flat_map(|part| wrapped(part)).collect()
}

pub(crate) fn activity_diagram(model: &ActivityDiagram) -> Diagram {
    let mut diagram = Diagram::default();
    let mut queue = |(name, length): &(Term, Term)| {
        let details =
            (length.as_i64() != Some(0)).then(|| format!("{length} at first")).into_iter().collect();
        diagram.add(Node { title: text(name), details, ..Node::default() })
    };
    let queues: HashMap<&Term, usize> =
        model.queues.iter().map(|declared| (&declared.0, queue(declared))).collect();
    for activity in &model.activities {
        let timing = match &activity.timing {
            Timing::Recurring { every: Some(gap), .. } => format!("every {}", text(gap)),
            Timing::Recurring { first: Some(time), .. } => format!("at {}", text(time)),
            Timing::Recurring { .. } => "from input".to_owned(),
            Timing::After(wait) => format!("after {}", text(wait)),
            Timing::Lasting(duration) => format!("takes {}", text(duration)),
        };
        let node = diagram.add(Node {
            title: text(&activity.name),
            details: wrapped(&timing),
            shape: Shape::Box,
            ..Node::default()
        });
        for (list, takes) in [(&activity.from, true), (&activity.to, false)] {
            for (index, name) in
                list.iter().enumerate().filter(|(index, name)| !list[..*index].contains(name))
            {
                let (count, (from, to)) = (
                    list[index..].iter().filter(|&other| other == name).count(),
                    if takes { (queues[name], node) } else { (node, queues[name]) },
                );
                diagram.arrows.push(Arrow {
                    from,
                    to,
                    label: (count > 1).then(|| format!("×{count}")).into_iter().collect(),
                    ..Arrow::default()
                });
            }
        }
    }
    diagram
}

/// Where a component is in the diagram: one node, or if it is opened a group with a node for each port.
#[derive(Clone, Copy)]
enum Drawn {
    Node(usize),
    Group(usize),
}

struct Hierarchy<'a> {
    diagram: Diagram,
    drawn: HashMap<usize, Drawn>,
    ports: HashMap<(usize, &'a Term, bool), usize>,
}

pub(crate) fn coupled_model(devs: &Devs) -> Diagram {
    let mut picture = Hierarchy { diagram: Diagram::default(), drawn: HashMap::new(), ports: HashMap::new() };
    let (mut level, mut opened) = (vec![(0, None)], Vec::new());
    while !level.is_empty() {
        let below: usize = level.iter().map(|&(index, _)| devs.components[index].parts.len()).sum();
        let has_room =
            picture.drawn.is_empty() || picture.drawn.len() + level.len() + below <= MAX_COMPONENTS;
        for (index, group) in std::mem::take(&mut level) {
            let component = &devs.components[index];
            let (name, kind) = (text(&component.name), text(&component.kind.with_blanks()));
            let drawn = if has_room && !component.parts.is_empty() {
                picture
                    .diagram
                    .groups
                    .push((if index == 0 || name == kind { kind } else { format!("{name}: {kind}") }, group));
                level.extend(
                    component.parts.iter().map(|&part| (part, Some(picture.diagram.groups.len() - 1))),
                );
                opened.push(index);
                Drawn::Group(picture.diagram.groups.len() - 1)
            } else {
                let inside =
                    (!component.parts.is_empty()).then(|| format!("{} parts", component.parts.len()));
                let (title, details) =
                    if index == 0 || name == kind { (kind, Vec::new()) } else { (name, wrapped(&kind)) };
                Drawn::Node(picture.diagram.add(Node {
                    title,
                    details: details.into_iter().chain(inside).collect(),
                    shape: Shape::Box,
                    group,
                    ..Node::default()
                }))
            };
            picture.drawn.insert(index, drawn);
        }
    }
    for within in opened {
        for (from, to) in devs.components[within].couplings() {
            let ((from, leaving), (to, entering)) =
                (picture.end(devs, within, from, true), picture.end(devs, within, to, false));
            picture.diagram.arrows.push(Arrow { from, to, ports: [leaving, entering], ..Arrow::default() });
        }
    }
    picture.diagram
}

impl<'a> Hierarchy<'a> {
    /// The node for one end of a coupling, and the place of its port if it is a box.
    fn end(
        &mut self,
        devs: &Devs,
        within: usize,
        (place, port): &'a End,
        is_source: bool,
    ) -> (usize, Option<usize>) {
        let (owner, is_output) = (
            place.map_or(within, |place| devs.components[within].parts[place]),
            is_source == place.is_some(),
        );
        let known = self.ports.entry((owner, port, is_output));
        match self.drawn[&owner] {
            Drawn::Group(group) => (
                *known.or_insert_with(|| {
                    self.diagram.add(Node {
                        title: text(port),
                        shape: Shape::Port,
                        group: Some(group),
                        ..Node::default()
                    })
                }),
                None,
            ),
            Drawn::Node(node) => {
                let side = &mut self.diagram.nodes[node].ports[usize::from(is_output)];
                let place = known.or_insert_with(|| {
                    side.push(text(port));
                    side.len() - 1
                });
                (node, Some(*place))
            }
        }
    }
}

pub(crate) fn machine(machine: &Machine) -> Diagram {
    let mut diagram = Diagram::default();
    for (from, state) in machine.states.iter().enumerate() {
        let output =
            (state.output.as_atom() != Some("none")).then(|| format!("output {}", text(&state.output)));
        let rest = (state.ticks != Some(1))
            .then(|| state.ticks.map_or("passive".to_owned(), |ticks| format!("rests {ticks}")));
        diagram.add(Node {
            title: text(&state.name),
            details: output.into_iter().chain(rest).collect(),
            is_initial: from == 0,
            ..Node::default()
        });
        for (&input, row) in &state.rows {
            for (to, probability) in row {
                let parts = [
                    (input > 0).then(|| text(&machine.inputs[input])),
                    (row.len() > 1).then(|| probability.to_string()),
                ];
                diagram.arrows.push(Arrow {
                    from,
                    to: *to,
                    label: parts.into_iter().flatten().collect(),
                    ..Arrow::default()
                });
            }
        }
    }
    diagram
}
