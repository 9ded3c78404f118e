//! `:- data(...)`: a fact for each row of a table.

use std::path::{Path, PathBuf};

use dmod_formats::{Column, DataFile, Fault, Options};
use dmod_logic::Dialect;
use dmod_syntax::{Diagnostic, Span, Syntax, Term, suggestion};

use super::read::Text;

/// A directive, and how its file was being read where it stood.
pub(super) struct Table {
    pub directive: Term,
    pub folder: PathBuf,
    pub syntax: Syntax,
    pub dialect: Dialect,
}

/// How tables are to be read.
#[derive(Clone, Default)]
pub(crate) struct Tables {
    pub options: Options,
    /// The files that replace those which a program names, by the name of the facts. The last for a name counts.
    pub replacements: Vec<(String, PathBuf)>,
}

impl Table {
    fn pattern(&self) -> &Term {
        &self.directive.args()[0]
    }

    fn name(&self) -> Option<&str> {
        Some(self.pattern().parts()?.0)
    }

    fn columns(&self) -> Result<Vec<Column>, Diagnostic> {
        let pattern = self.pattern();
        if !pattern.is_compound() || pattern.is_list_literal() || pattern.indicator() == Some(("/", 2)) {
            let error = Diagnostic::error(
                pattern.span,
                "expected the name of the facts, with a column for each argument",
            );
            return Err(error.with_help("write it as `:- data(route(kind, hours:number), 'routes.csv').`"));
        }
        Column::all_of(pattern)
    }

    fn path(&self) -> Result<PathBuf, Diagnostic> {
        let file = &self.directive.args()[1];
        let name = file
            .as_atom()
            .ok_or_else(|| Diagnostic::error(file.span, "put the name of the file in single quotes"))?;
        Ok(self.folder.join(name))
    }
}

impl Tables {
    /// Puts the facts of each table in the place of its directive, which stands among the statements. Gives the errors.
    pub(super) fn fill(&self, tables: &[Table], text: &mut Text) -> Vec<Diagnostic> {
        let mut errors: Vec<Diagnostic> =
            self.replacements.iter().filter_map(|(name, _)| unknown(name, tables)).collect();
        for (index, table) in tables.iter().enumerate() {
            let replacement = self.replacements.iter().rfind(|(name, _)| table.name() == Some(name));
            let is_replaced_already = replacement.is_some()
                && tables[..index]
                    .iter()
                    .any(|earlier| earlier.pattern().indicator() == table.pattern().indicator());
            let facts = if is_replaced_already {
                Ok(Vec::new())
            } else {
                self.read(table, replacement.map(|own| &*own.1), text)
            };
            let facts = facts.map_err(|error| errors.push(error)).unwrap_or_default();
            if let Some(place) =
                text.statements.iter().position(|(term, _)| term.span == table.directive.span)
            {
                text.statements.splice(place..=place, facts);
            }
        }
        for table in tables {
            // A table without rows is still known, so a call to it fails and is no error.
            if let Some((name, arity)) =
                table.pattern().indicator().filter(|&(name, arity)| !text.defines(name, arity))
            {
                text.dynamic.push((name.into(), arity, table.directive.span));
            }
        }
        errors
    }

    fn read(
        &self,
        table: &Table,
        replacement: Option<&Path>,
        text: &mut Text,
    ) -> Result<Vec<(Term, Dialect)>, Diagnostic> {
        let columns = table.columns()?;
        let own = table.path()?;
        let blamed = if replacement.is_some() { Span::NONE } else { table.directive.args()[1].span };
        let file = DataFile::of_table(replacement.unwrap_or(&own), &columns, &self.options)
            .map_err(|message| Diagnostic::error(blamed, message))?;
        let source = text.sources.add(&*file.name, file.text.clone());
        text.files.push(file.path.clone());
        let mut facts = Vec::new();
        let read = file.read_rows(&columns, &table.syntax, &self.options, |arguments, at| {
            let fact = table.pattern().with_args(arguments).at(Span::new(source, at.start, at.end));
            facts.push((fact, table.dialect));
        });
        let cite = |fault: Fault, make: fn(Span, String) -> Diagnostic| {
            make(Span::new(source, fault.at.start, fault.at.end), fault.message)
                .with_optional_help(fault.help)
        };
        let warnings = read.map_err(|fault| cite(fault, Diagnostic::error))?;
        text.warnings.extend(warnings.into_iter().map(|fault| cite(fault, Diagnostic::warning)));
        Ok(facts)
    }
}

fn unknown(name: &str, tables: &[Table]) -> Option<Diagnostic> {
    let names: Vec<&str> = tables.iter().filter_map(Table::name).collect();
    let help = suggestion(name, &names).unwrap_or_else(|| match names[..] {
        [] => "it has none: declare one with `:- data(...)`".to_owned(),
        _ => format!("it has {}", names.join(", ")),
    });
    (!names.contains(&name))
        .then(|| Diagnostic::error(Span::NONE, format!("the model has no table `{name}`")).with_help(help))
}
