//! Whole clauses, laid out for people to read.

use hashbrown::HashMap;

use crate::lexer::is_symbol;
use crate::{Fixity, Name, Operators, Style, Term, VariableNames, format_term};

const WIDTH: usize = 100;

/// A clause with its full stop: on one line if it fits, else with a goal on each.
pub fn format_clause(clause: &Term, operators: &Operators) -> String {
    let clause = tidy_variables(clause);
    let layout = Layout { operators };
    let mut text = layout.flat(&clause, 1200);
    if let Some((neck @ ("if" | ":-"), [head, body])) = clause.parts()
        && text.len() >= WIDTH
        && operators.get(neck, Fixity::Infix).is_some()
    {
        text = format!("{} {neck}\n    {}", layout.flat(head, 1199), layout.goal(body, 1199, 4));
    }
    if text.ends_with(is_symbol) {
        text.push(' ');
    }
    text + "."
}

/// Writes a variable that occurs once as `_`, and names an anonymous one that a rewrite has repeated.
fn tidy_variables(clause: &Term) -> Term {
    let mut counts: HashMap<&Name, usize> = HashMap::new();
    for name in clause.subterms().filter_map(Term::as_var) {
        *counts.entry(name).or_default() += 1;
    }
    let mut names = VariableNames::avoiding([clause]);
    // The variables of a query name its answers.
    let is_query = clause.indicator() == Some(("?-", 1));
    let mut renamed: HashMap<Name, Term> = HashMap::new();
    clause.rewrite(&mut |term| {
        let name = term.as_var()?;
        match (counts[name], term.is_anonymous()) {
            (1, false) if !name.starts_with('_') && !is_query => Some(names.anonymous()),
            (2.., true) => Some(
                renamed
                    .entry(name.clone())
                    .or_insert_with(|| names.fresh(if is_query { "_V" } else { "V" }))
                    .clone(),
            ),
            _ => None,
        }
    })
}

struct Layout<'a> {
    operators: &'a Operators,
}

impl Layout<'_> {
    fn flat(&self, term: &Term, priority: u16) -> String {
        let priority = if term.as_atom().is_some() { 0 } else { priority };
        format_term(term, self.operators, Style { priority, ..Style::READABLE })
    }

    /// A goal whose first line starts at column `indent`.
    fn goal(&self, goal: &Term, priority: u16, indent: usize) -> String {
        let flat = self.flat(goal, priority);
        let Some((name @ ("," | "&" | ";" | "or" | "->"), [_, _])) = goal.parts() else { return flat };
        let Some(operator) = self.operators.get(name, Fixity::Infix) else { return flat };
        let is_body = indent == 4 && matches!(name, "," | "&");
        if !is_body && (indent + flat.len() < WIDTH || indent > WIDTH / 2) {
            return flat;
        }
        let conjunction = matches!(name, "," | "&");
        let bracketed = operator.priority > priority || !conjunction && indent == 4;
        let inner = if bracketed { indent + 4 } else { indent };
        let separator = match name {
            "," => format!(",\n{:inner$}", ""),
            "&" => format!(" &\n{:inner$}", ""),
            _ => format!("\n{:outer$}{name:4}", "", outer = inner - 4),
        };
        let (mut parts, mut rest) = (Vec::new(), goal);
        while let Some((_, [left, right])) = rest.parts().filter(|(found, _)| *found == name) {
            parts.push(self.goal(left, self.operators.left_of(operator, left), inner));
            rest = right;
        }
        parts.push(self.goal(rest, operator.right(), inner));
        let text = parts.join(&separator);
        if bracketed { format!("(   {text}\n{:indent$})", "") } else { text }
    }
}
