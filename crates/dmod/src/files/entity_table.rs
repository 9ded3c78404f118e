//! Entities as a table.

use std::io::{self, Write};

use dmod_formats::{RowWriter, Spool};
use dmod_syntax::{Term as Tree, standard_order};
use hashbrown::HashSet;

use crate::{Entity, Format, Program, Term};

const FIRST_COLUMNS: [&str; 4] = ["process", "number", "started", "ended"];

/// Writes a row for each entity: `process`, `number`, `started` and `ended`, then `waited(R)` for each resource, and then
/// each record. Where the text of the model does not show all those names, the rows wait in a temporary file.
///
/// ```
/// use dmod::{EntityWriter, Format, Frame, Program};
///
/// let program = Program::from_text(":- formalism(processes). initial(job). job does wait(2), record(size, 5).")?;
/// let mut out = Vec::new();
/// let mut writer = EntityWriter::new(&program, Format::Csv, &mut out)?;
/// for entity in program.simulation(&Frame::new()).entities()? {
///     writer.write(&entity?)?;
/// }
/// writer.finish()?;
/// assert_eq!(out, b"process,number,started,ended,size\njob,1,0,2,5\n");
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct EntityWriter<W> {
    program: Program,
    rows: RowWriter<W>,
    resources: Vec<Tree>,
    records: Vec<Tree>,
    /// Present if the columns are not known yet, with those that are: `waited(R)` and `record(Name)`.
    spool: Option<(Spool, HashSet<Tree>)>,
}

fn waited(resource: &Tree) -> Tree {
    Tree::app("waited", [resource.clone()])
}

fn recorded(name: &Tree) -> Tree {
    Tree::app("record", [name.clone()])
}

impl<W: Write> EntityWriter<W> {
    /// A writer for the entities of a program.
    pub fn new(program: &Program, format: Format, out: W) -> io::Result<EntityWriter<W>> {
        let (resources, has_other_resources) = program.0.stations.resources();
        let (records, patterns): (Vec<&Tree>, _) =
            program.0.core.record_names().partition(|name| name.is_ground());
        let mut writer = EntityWriter {
            program: program.clone(),
            rows: RowWriter::new(program.syntax(), format, out),
            resources: resources.into_iter().cloned().collect(),
            records: records.into_iter().cloned().collect(),
            spool: None,
        };
        if has_other_resources || !patterns.is_empty() {
            let known =
                writer.resources.iter().map(waited).chain(writer.records.iter().map(recorded)).collect();
            writer.spool = Some((Spool::new()?, known));
        } else {
            writer.write_header()?;
        }
        Ok(writer)
    }

    fn write_header(&mut self) -> io::Result<()> {
        self.records.sort_by(standard_order);
        let mut columns: Vec<Tree> =
            FIRST_COLUMNS.map(Tree::atom).into_iter().chain(self.resources.iter().map(waited)).collect();
        let taken: HashSet<Tree> = columns.iter().cloned().collect();
        columns.extend(
            self.records.iter().map(|name| if taken.contains(name) { recorded(name) } else { name.clone() }),
        );
        self.rows.write_header(columns)
    }

    /// Writes one entity.
    pub fn write(&mut self, entity: &Entity) -> io::Result<()> {
        let pairs = |pairs: &[(Term, Term)]| {
            Tree::list(pairs.iter().map(|(name, value)| Tree::app("=", [name.0.clone(), value.0.clone()])))
        };
        let first = [entity.process.0.clone(), Tree::number(entity.number), entity.started.0.clone()];
        let row = [
            Tree::list(first.into_iter().chain(entity.ended.iter().map(|time| time.0.clone()))),
            pairs(&entity.waits),
            pairs(&entity.records),
        ];
        let Some((spool, known)) = &mut self.spool else { return self.write_row(&row) };
        for (Term(station), _) in
            entity.waits.iter().filter(|wait| self.program.0.stations.is_resource(&wait.0.0))
        {
            if known.insert(waited(station)) {
                self.resources.push(station.clone());
            }
        }
        for (Term(name), _) in &entity.records {
            if known.insert(recorded(name)) {
                self.records.push(name.clone());
            }
        }
        spool.push(&Tree::app("row", row))
    }

    /// Takes the first cells, the waits and the records, each as a list.
    fn write_row(&mut self, row: &[Tree]) -> io::Result<()> {
        let [first, waits, records] = [0, 1, 2].map(|index| row[index].list_prefix().0);
        let find = |pairs: &[&'_ Tree], name: &Tree| {
            pairs.iter().find(|pair| pair.args()[0] == *name).map(|pair| pair.args()[1].clone())
        };
        let mut cells: Vec<Option<Tree>> =
            (0..FIRST_COLUMNS.len()).map(|index| first.get(index).copied().cloned()).collect();
        cells.extend(self.resources.iter().map(|name| find(&waits, name).or(Some(Tree::count(0)))));
        cells.extend(self.records.iter().map(|name| find(&records, name)));
        self.rows.write_row(&cells)
    }

    /// Writes any rows that have been held back.
    pub fn finish(mut self) -> io::Result<()> {
        let Some((spool, _)) = self.spool.take() else { return Ok(()) };
        let declared = self.program.0.stations.resources().0.len();
        self.resources[declared..].sort_by(standard_order);
        self.write_header()?;
        spool.into_terms()?.try_for_each(|row| self.write_row(row?.args()))
    }
}
