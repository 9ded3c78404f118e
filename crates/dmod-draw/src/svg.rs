//! A laid-out diagram as SVG.

use std::fmt::Write;

use crate::layout::{Frame, LABEL_SIZE, LINE, Layout, Point, Route, TITLE_SIZE, block, port_point};
use crate::{Arrow, Diagram, Node, Shape};

const INK: &str = "#1f2933";
const MUTED: &str = "#52606d";
const CANCEL: &str = "#b42318";
const MARGIN: f64 = 14.0;

/// Text that stays text in XML or HTML.
pub fn escape(text: &str) -> String {
    let plain = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;");
    plain.replace(|c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

struct Canvas {
    out: String,
    /// The corners of what has been drawn.
    bounds: [Point; 2],
}

pub(crate) fn write(diagram: &Diagram, layout: &Layout) -> String {
    let start = layout.nodes.first().map_or([0.0; 2], |node| node.centre);
    let mut canvas = Canvas { out: String::new(), bounds: [start; 2] };
    for ((title, _), &frame) in diagram.groups.iter().zip(&layout.groups) {
        canvas.rectangle(frame, 6.0, "fill='#3e6b99' fill-opacity='.05' stroke='#9aa5b1'");
        let corner = [0, 1].map(|axis| frame.centre[axis] - frame.size[axis] / 2.0);
        canvas.text(
            title,
            [corner[0] + 8.0, corner[1] + 11.0],
            LABEL_SIZE,
            &format!("fill='{MUTED}' text-anchor='start' font-style='italic'"),
        );
    }
    for (arrow, route) in diagram.arrows.iter().zip(&layout.routes) {
        canvas.arrow(arrow, route);
    }
    for (node, &frame) in diagram.nodes.iter().zip(&layout.nodes) {
        canvas.node(node, frame);
    }
    for (arrow, route) in diagram.arrows.iter().zip(&layout.routes) {
        canvas.lines(&arrow.label, route.label, if arrow.cancels { CANCEL } else { INK });
    }
    let [x, y] = canvas.bounds[0].map(|low| (low - MARGIN).floor());
    let (width, height) =
        ((canvas.bounds[1][0] + MARGIN - x).ceil(), (canvas.bounds[1][1] + MARGIN - y).ceil());
    let marker = |id, colour| {
        format!(
            "<marker id='{id}' viewBox='0 0 10 8' refX='10' refY='4' markerWidth='8' markerHeight='6.4' orient='auto'><path d='M0 0L10 4L0 8z' fill='{colour}'/></marker>"
        )
    };
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='{x} {y} {width} {height}' width='{width}' height='{height}' \
         font-family='Helvetica, Arial, sans-serif' text-anchor='middle' stroke-width='1.2'>\n<defs>{}{}</defs>\n\
         <rect x='{x}' y='{y}' width='{width}' height='{height}' fill='white'/>\n{}</svg>\n",
        marker("causes", INK),
        marker("cancels", CANCEL),
        canvas.out
    )
}

fn blend(weighted: &[(f64, Point)]) -> Point {
    let total: f64 = weighted.iter().map(|point| point.0).sum();
    [0, 1].map(|axis| weighted.iter().map(|(weight, point)| weight * point[axis]).sum::<f64>() / total)
}

/// The cubic pieces of the B-spline that starts and ends at the outer control points.
fn pieces(points: &[Point]) -> Vec<[Point; 4]> {
    let padded = [&[points[0]; 2], points, &[points[points.len() - 1]; 2]].concat();
    let knot = |a, b, c| blend(&[(1.0, a), (4.0, b), (1.0, c)]);
    let third = |near, far| blend(&[(2.0, near), (1.0, far)]);
    padded
        .windows(4)
        .map(|p| [knot(p[0], p[1], p[2]), third(p[1], p[2]), third(p[2], p[1]), knot(p[1], p[2], p[3])])
        .collect()
}

impl Canvas {
    fn cover(&mut self, Frame { centre, size }: Frame) {
        let [low, high] = self.bounds;
        self.bounds = [
            [0, 1].map(|at| low[at].min(centre[at] - size[at] / 2.0)),
            [0, 1].map(|at| high[at].max(centre[at] + size[at] / 2.0)),
        ];
    }

    fn rectangle(
        &mut self,
        frame @ Frame { centre: [x, y], size: [width, height] }: Frame,
        radius: f64,
        style: &str,
    ) {
        self.cover(frame);
        let (x, y) = (x - width / 2.0, y - height / 2.0);
        let _ = writeln!(
            self.out,
            "<rect x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height:.1}' rx='{radius}' {style}/>"
        );
    }

    fn ellipse(&mut self, frame @ Frame { centre: [x, y], size: [width, height] }: Frame, fill: &str) {
        self.cover(frame);
        let _ = writeln!(
            self.out,
            "<ellipse cx='{x:.1}' cy='{y:.1}' rx='{:.1}' ry='{:.1}' fill='{fill}' stroke='{INK}'/>",
            width / 2.0,
            height / 2.0
        );
    }

    fn text(&mut self, text: &str, [x, y]: Point, size: f64, style: &str) {
        let _ = writeln!(
            self.out,
            "<text x='{x:.1}' y='{:.1}' font-size='{size}' {style}>{}</text>",
            y + 0.35 * size,
            escape(text)
        );
    }

    /// Small text, centred on a point.
    fn lines(&mut self, lines: &[String], centre: Point, colour: &str) {
        for (index, line) in lines.iter().enumerate() {
            self.cover(Frame { centre, size: block(lines) });
            let y = centre[1] + (index as f64 - (lines.len() as f64 - 1.0) / 2.0) * LINE;
            self.text(line, [centre[0], y], LABEL_SIZE, &format!("fill='{colour}'"));
        }
    }

    fn node(&mut self, node: &Node, frame @ Frame { centre: [x, y], size }: Frame) {
        let (details, ink) = (block(&node.details)[1], format!("fill='{INK}'"));
        match node.shape {
            Shape::Round => {
                self.ellipse(frame, "#eef4fb");
                if node.is_initial {
                    self.ellipse(Frame { size: size.map(|length| length - 7.0), ..frame }, "none");
                }
                self.text(&node.title, frame.centre, TITLE_SIZE, &ink);
                self.lines(&node.details, [x, y + (size[1] + details) / 2.0 + 5.0], MUTED);
            }
            Shape::Box => {
                self.rectangle(frame, 3.0, &format!("fill='#fdf8ec' stroke='{INK}'"));
                self.text(&node.title, [x, y - details / 2.0], TITLE_SIZE, &ink);
                self.lines(&node.details, [x, y + 9.0], MUTED);
                self.ports(node, frame);
            }
            Shape::Step => {
                self.rectangle(frame, 3.0, &format!("fill='#fdf8ec' stroke='{INK}'"));
                let lines: Vec<String> = std::iter::once(&node.title).chain(&node.details).cloned().collect();
                self.lines(&lines, frame.centre, INK);
            }
            Shape::Port => {
                self.rectangle(frame, 10.0, &format!("fill='white' stroke='{MUTED}'"));
                self.text(&node.title, frame.centre, LABEL_SIZE, &ink);
            }
        }
    }

    fn ports(&mut self, node: &Node, frame: Frame) {
        for (side, anchor, inward) in [(0, "start", 6.0), (1, "end", -6.0)] {
            for (place, name) in node.ports[side].iter().enumerate() {
                let [x, y] = port_point(node, frame, side, place);
                self.rectangle(Frame { centre: [x, y], size: [4.0; 2] }, 0.0, &format!("fill='{INK}'"));
                self.text(
                    name,
                    [x + inward, y],
                    LABEL_SIZE - 1.0,
                    &format!("fill='{MUTED}' text-anchor='{anchor}'"),
                );
            }
        }
    }

    fn arrow(&mut self, arrow: &Arrow, route: &Route) {
        let pieces = pieces(&route.points);
        let [start, end] = [route.points[0], route.points[route.points.len() - 1]];
        let mut path = format!("M{:.1} {:.1}", start[0], start[1]);
        // The last piece is straight, and as a line it gives the arrowhead its direction.
        for &[_, a, b, c] in &pieces[..pieces.len() - 1] {
            self.cover(Frame { centre: c, size: [8.0; 2] });
            let _ = write!(path, "C{:.1} {:.1} {:.1} {:.1} {:.1} {:.1}", a[0], a[1], b[0], b[1], c[0], c[1]);
        }
        let (colour, marker, dashes) =
            if arrow.cancels { (CANCEL, "cancels", " stroke-dasharray='5 4'") } else { (INK, "causes", "") };
        let _ = writeln!(
            self.out,
            "<path d='{path}L{:.1} {:.1}' fill='none' stroke='{colour}' marker-end='url(#{marker})'{dashes}/>",
            end[0], end[1]
        );
        if arrow.is_conditional {
            let [[x, y], toward, ..] = pieces[if arrow.from == arrow.to { 2 } else { 1 }];
            let angle = (toward[1] - y).atan2(toward[0] - x).to_degrees();
            let _ = writeln!(
                self.out,
                "<path d='M0 -7c5 3 5 4 0 7s-5 4 0 7' transform='translate({x:.1} {y:.1}) rotate({angle:.0})' fill='none' stroke='{colour}'/>"
            );
        }
    }
}
