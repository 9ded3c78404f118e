//! A diagram in Graphviz's language.

use std::fmt::Write;

use crate::{Diagram, Shape};

/// Graphviz reads no string of over 16 KB, so a longer label is joined from pieces of about this many bytes.
const MAX_PIECE: usize = 16_000;

/// Lines of text as a DOT string, in which nothing is an escape but the line breaks.
fn quoted<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    let lines: Vec<String> = lines.into_iter().map(|line| line.replace(char::is_control, " ")).collect();
    let (mut out, mut piece_start) = ("\"".to_owned(), 0);
    for character in lines.join("\n").chars() {
        if out.len() - piece_start > MAX_PIECE {
            out += "\" + \"";
            piece_start = out.len();
        }
        match character {
            '\n' => out += "\\n",
            '\\' => out += "\\\\",
            '"' => out += "\\\"",
            '&' => out += "&amp;",
            // Graphviz would copy these into its SVG, and XML forbids them.
            '\u{fffe}' | '\u{ffff}' => out.push(char::REPLACEMENT_CHARACTER),
            plain => out.push(plain),
        }
    }
    out + "\""
}

pub(crate) fn write(diagram: &Diagram) -> String {
    let direction = if diagram.is_downward { "TB" } else { "LR" };
    let mut out = format!("digraph model {{\n  rankdir={direction};\n");
    out += "  node [fontname=Helvetica];\n  edge [fontname=Helvetica, fontsize=11];\n";
    write_group(diagram, None, 1, &mut out);
    for arrow in &diagram.arrows {
        let mut attributes = vec![format!("label={}", quoted(&arrow.label))];
        if arrow.cancels {
            attributes.push("style=dashed".to_owned());
        }
        for (name, node, side, port) in
            [("tail", arrow.from, 1, arrow.ports[0]), ("head", arrow.to, 0, arrow.ports[1])]
        {
            attributes.extend(
                port.map(|port| format!("{name}label={}", quoted([&diagram.nodes[node].ports[side][port]]))),
            );
        }
        let _ = writeln!(out, "  n{} -> n{} [{}];", arrow.from, arrow.to, attributes.join(", "));
    }
    out + "}\n"
}

fn write_group(diagram: &Diagram, group: Option<usize>, depth: usize, out: &mut String) {
    let indent = "  ".repeat(depth);
    for (index, node) in diagram.nodes.iter().enumerate().filter(|(_, node)| node.group == group) {
        let shape = match node.shape {
            Shape::Round => "ellipse",
            Shape::Box | Shape::Step => "box",
            Shape::Port => "cds",
        };
        let (label, rings) = (
            quoted(std::iter::once(&node.title).chain(&node.details)),
            if node.is_initial { ", peripheries=2" } else { "" },
        );
        let _ = writeln!(out, "{indent}n{index} [label={label}, shape={shape}{rings}];");
    }
    for (index, (title, _)) in diagram.groups.iter().enumerate().filter(|(_, inner)| inner.1 == group) {
        let _ = writeln!(out, "{indent}subgraph cluster_{index} {{\n{indent}  label={};", quoted([title]));
        write_group(diagram, Some(index), depth + 1, out);
        let _ = writeln!(out, "{indent}}}");
    }
}
