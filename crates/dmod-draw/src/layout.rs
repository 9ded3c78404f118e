//! Sizes and places for a diagram's parts. Dagre ranks the nodes and routes the arrows between them.

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use unicode_width::UnicodeWidthStr;

use crate::{Arrow, Diagram, Node, Shape};

pub(crate) const TITLE_SIZE: f64 = 14.0;
pub(crate) const LABEL_SIZE: f64 = 11.5;
pub(crate) const LINE: f64 = 14.5;
const PORT_PITCH: f64 = 18.0;
/// How far an arrow goes straight from a port.
const LEAD: f64 = 16.0;
const LOOP_HEIGHT: f64 = 36.0;

pub(crate) type Point = [f64; 2];

#[derive(Clone, Copy, Default)]
pub(crate) struct Frame {
    pub centre: Point,
    pub size: Point,
}

pub(crate) struct Route {
    /// The control points of a spline.
    pub points: Vec<Point>,
    pub label: Point,
}

pub(crate) struct Layout {
    /// The outline of each node, without the details below it.
    pub nodes: Vec<Frame>,
    pub routes: Vec<Route>,
    pub groups: Vec<Frame>,
}

/// A generous guess, since the reader's fonts are not known.
fn width(text: &str, size: f64) -> f64 {
    text.width() as f64 * size * 0.55
}

pub(crate) fn block(lines: &[String]) -> Point {
    [lines.iter().map(|line| width(line, LABEL_SIZE)).fold(0.0, f64::max), lines.len() as f64 * LINE]
}

fn outline(node: &Node) -> Point {
    let (title, details) = (width(&node.title, TITLE_SIZE), block(&node.details));
    match node.shape {
        Shape::Round => [(title + 26.0).max(58.0), 58.0],
        Shape::Port => [width(&node.title, LABEL_SIZE) + 16.0, 20.0],
        Shape::Step => [width(&node.title, LABEL_SIZE).max(details[0]) + 20.0, details[1] + LINE + 12.0],
        Shape::Box => {
            let margin = node.ports.iter().map(|side| block(side)[0]).fold(4.0, f64::max) + 12.0;
            let ports = node.ports.iter().map(Vec::len).max().unwrap_or(0) as f64;
            [title.max(details[0]) + 2.0 * margin, (details[1] + 40.0).max(ports * PORT_PITCH + 14.0)]
        }
    }
}

/// Where a port is on the left (0) or right (1) side of a box.
pub(crate) fn port_point(node: &Node, frame: Frame, side: usize, place: usize) -> Point {
    let offset = place as f64 - (node.ports[side].len() as f64 - 1.0) / 2.0;
    [frame.centre[0] + frame.size[0] * (side as f64 - 0.5), frame.centre[1] + offset * PORT_PITCH]
}

pub(crate) fn place(diagram: &Diagram) -> Layout {
    let graph = ranked(diagram);
    let frame = |name: String| {
        graph.node(&name).map_or(Frame::default(), |at| Frame {
            centre: [at.x.unwrap_or(0.0), at.y.unwrap_or(0.0)],
            size: [at.width, at.height],
        })
    };
    let placed = |(index, node): (usize, &Node)| Frame { size: outline(node), ..frame(index.to_string()) };
    let nodes: Vec<Frame> = diagram.nodes.iter().enumerate().map(placed).collect();
    let route = |(index, arrow): (usize, &Arrow)| {
        let [from, to] = ranked_ends(arrow);
        match graph.edge(&from, &to, Some(&index.to_string())) {
            Some(edge) => route_along(edge, diagram, &nodes, arrow),
            None => {
                self_loop(nodes[arrow.from], loops_height(&diagram.arrows[..index], arrow.from), &arrow.label)
            }
        }
    };
    let routes = diagram.arrows.iter().enumerate().map(route).collect();
    let groups = (0..diagram.groups.len()).map(|index| frame(format!("g{index}"))).collect();
    Layout { nodes, routes, groups }
}

/// The names of an arrow's ends, the one that should be read first leading.
fn ranked_ends(arrow: &Arrow) -> [String; 2] {
    let ends = if arrow.goes_back { [arrow.to, arrow.from] } else { [arrow.from, arrow.to] };
    ends.map(|node| node.to_string())
}

/// The diagram as Dagre lays it out, without the arrows from a node to itself.
fn ranked(diagram: &Diagram) -> Graph<NodeLabel, EdgeLabel> {
    let mut graph = Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    let sized = |[width, height]: Point| Some(NodeLabel { width, height, ..NodeLabel::default() });
    for (index, (_, parent)) in diagram.groups.iter().enumerate() {
        graph.set_node(format!("g{index}"), sized([0.0; 2]));
        graph.set_parent(&format!("g{index}"), parent.map(|parent| format!("g{parent}")).as_deref());
    }
    for (index, node) in diagram.nodes.iter().enumerate() {
        graph.set_node(index.to_string(), sized(room(diagram, index)));
        graph.set_parent(&index.to_string(), node.group.map(|group| format!("g{group}")).as_deref());
    }
    for (index, arrow) in diagram.arrows.iter().enumerate().filter(|(_, arrow)| arrow.from != arrow.to) {
        let ([width, height], weight) = (block(&arrow.label), if arrow.cancels { 1 } else { 2 });
        let label = EdgeLabel {
            width,
            height,
            weight,
            labelpos: LabelPos::Left,
            label_offset: 6.0,
            ..EdgeLabel::default()
        };
        let [from, to] = ranked_ends(arrow);
        graph.set_edge(from, to, Some(label), Some(&index.to_string()));
    }
    let ranksep = if diagram.groups.is_empty() { 70.0 } else { 24.0 };
    let options = LayoutOptions {
        rankdir: if diagram.is_downward { RankDir::TB } else { RankDir::LR },
        nodesep: 30.0,
        edgesep: 30.0,
        ranksep,
        ..LayoutOptions::default()
    };
    dagre::layout(&mut graph, Some(options));
    graph
}

fn route_along(edge: &EdgeLabel, diagram: &Diagram, nodes: &[Frame], arrow: &Arrow) -> Route {
    let (label, [width, _]) = ([edge.x.unwrap_or(0.0), edge.y.unwrap_or(0.0)], block(&arrow.label));
    let interior = edge.points.iter().skip(1).take(edge.points.len().saturating_sub(2));
    let heading = (nodes[arrow.to].centre[0] - nodes[arrow.from].centre[0]).signum();
    // An arrow runs level under its label, so that it does not cross it.
    let bend = |point: &dagre::Point| match (point.x - label[0]).abs() < 1.0
        && width > 0.0
        && !diagram.is_downward
    {
        true => [-0.5, -0.4, 0.4, 0.5]
            .map(|along| [point.x + heading * along * width.max(60.0), point.y])
            .to_vec(),
        false => vec![[point.x, point.y]],
    };
    let is_direct = edge.points.len() <= 3 && arrow.ports.iter().all(Option::is_some);
    let mut bends = if is_direct { Vec::new() } else { interior.flat_map(bend).collect() };
    if arrow.goes_back {
        bends.reverse();
    }
    Route { points: attached(diagram, nodes, arrow, bends), label }
}

fn loops(arrows: &[Arrow], node: usize) -> impl Iterator<Item = &Arrow> {
    arrows.iter().filter(move |arrow| arrow.from == node && arrow.to == node)
}

fn loops_height(arrows: &[Arrow], node: usize) -> f64 {
    loops(arrows, node).map(|arrow| LOOP_HEIGHT + block(&arrow.label)[1]).sum()
}

/// The space for a node, with its loops above and its details below. The node is at its centre.
fn room(diagram: &Diagram, index: usize) -> Point {
    let node = &diagram.nodes[index];
    let (own, below) =
        (outline(node), if node.shape == Shape::Round { block(&node.details) } else { [0.0; 2] });
    let widest = loops(&diagram.arrows, index)
        .map(|arrow| block(&arrow.label)[0])
        .fold(own[0].max(below[0]), f64::max);
    if node.ports.iter().any(|side| !side.is_empty()) {
        return [own[0] + 2.0 * LEAD, own[1] + 2.0 * LEAD];
    }
    [widest, own[1] + 2.0 * loops_height(&diagram.arrows, index).max(below[1])]
}

/// A loop above a node, outside those that are there already.
fn self_loop(node: Frame, inner_height: f64, label: &[String]) -> Route {
    let ([x, y], spread) = (node.centre, 26.0 + inner_height * 0.75);
    let top = y - node.size[1] / 2.0 - LOOP_HEIGHT - inner_height;
    let (left, right) = ([x - spread, top], [x + spread, top]);
    let points = vec![edge_of(node, Shape::Round, left), left, right, edge_of(node, Shape::Round, right)];
    Route { points, label: [x, top - block(label)[1] / 2.0 - 3.0] }
}

/// Where the line from a node's centre toward a point leaves its outline.
fn edge_of(node: Frame, shape: Shape, toward: Point) -> Point {
    let [dx, dy] = [0, 1].map(|axis| toward[axis] - node.centre[axis]);
    let [across, down] = [2.0 * dx / node.size[0], 2.0 * dy / node.size[1]];
    let scale =
        if shape == Shape::Round { across.hypot(down) } else { across.abs().max(down.abs()) }.max(1e-9);
    [node.centre[0] + dx / scale, node.centre[1] + dy / scale]
}

fn attached(diagram: &Diagram, nodes: &[Frame], arrow: &Arrow, bends: Vec<Point>) -> Vec<Point> {
    let ending = |index: usize, port: Option<usize>, side: usize, next: Point| {
        let (node, frame) = (&diagram.nodes[index], nodes[index]);
        let Some(place) = port else { return vec![edge_of(frame, node.shape, next)] };
        let (at, outward) = (port_point(node, frame, side, place), 2.0 * side as f64 - 1.0);
        let mut points = vec![at, [at[0] + LEAD * outward, at[1]]];
        // An arrow that goes back has to go round the box.
        if (next[0] - at[0]) * outward < 0.0 {
            let round = frame.centre[1] + (frame.size[1] / 2.0 + LEAD).copysign(next[1] - frame.centre[1]);
            points.extend([
                [at[0] + LEAD * outward, round],
                [at[0], round],
                [at[0] - frame.size[0] * outward, round],
            ]);
        }
        points
    };
    let first =
        ending(arrow.from, arrow.ports[0], 1, bends.first().copied().unwrap_or(nodes[arrow.to].centre));
    let last = ending(arrow.to, arrow.ports[1], 0, bends.last().copied().unwrap_or(nodes[arrow.from].centre));
    first.into_iter().chain(bends).chain(last.into_iter().rev()).collect()
}
