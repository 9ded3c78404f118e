//! Which measures and records an experiment is asked for.

use dmod_experiment::Measure;
use dmod_syntax::{Term as Tree, suggestion};

use crate::{Diagnostic, Error, Program, Result};

/// Names, patterns, and bare names that stand for every measure so called. With none, everything is asked for.
#[derive(Default)]
pub(super) struct Selection(pub Vec<Tree>);

fn fits(wanted: &Tree, name: &Tree) -> bool {
    wanted.may_match(name)
        || wanted.as_atom().is_some_and(|bare| name.parts().is_some_and(|parts| parts.0 == bare))
}

impl Selection {
    pub fn has(&self, name: &Tree) -> bool {
        self.0.is_empty() || self.0.iter().any(|wanted| fits(wanted, name))
    }

    /// Those that are asked for, and after them those that their ratios need.
    pub fn apply(&self, measures: Vec<Measure>, program: &Program) -> Result<Vec<Measure>> {
        let shown = measures.iter().filter(|measure| measure.is_shown).map(|measure| &measure.name);
        let names: Vec<&Tree> = shown.chain(program.0.core.record_names()).collect();
        if let Some(unknown) = self.0.iter().find(|wanted| !names.iter().any(|name| fits(wanted, name))) {
            let message = format!("the model has no measure `{}`", unknown.with_blanks().abridged());
            return Err(Error::Request(Diagnostic::plain(message, Some(advice(unknown, &names)))));
        }
        let (mut chosen, others): (Vec<_>, Vec<_>) =
            measures.into_iter().partition(|measure| measure.is_shown && self.has(&measure.name));
        let needed: Vec<Tree> = chosen.iter().flat_map(Measure::operands).cloned().collect();
        for mut measure in others.into_iter().filter(|measure| needed.contains(&measure.name)) {
            measure.is_shown = false;
            chosen.push(measure);
        }
        Ok(chosen)
    }
}

/// For a name that is none of these.
pub(super) fn advice(unknown: &Tree, names: &[&Tree]) -> String {
    const MAX_LISTED: usize = 12;
    let names: Vec<String> = names.iter().map(|name| name.with_blanks().to_string()).collect();
    let more = if names.len() > MAX_LISTED { ", and more" } else { "" };
    let listed = || format!("it has {}{more}", names[..names.len().min(MAX_LISTED)].join(", "));
    suggestion(&unknown.to_string(), &names).unwrap_or_else(listed)
}
