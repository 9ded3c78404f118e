//! Entities as a table.

use std::io::{self, Write};

use dmod_formats::{RowWriter, Spool};
use dmod_syntax::{Term as Tree, standard_order};
use hashbrown::HashSet;

use crate::{Entity, Format, Program, Term};

const FIRST_COLUMNS: [&str; 4] = ["process", "number", "started", "ended"];

/// The columns of a table of entities: `process`, `number`, `started` and `ended`, then `waited(R)` for each resource, and then
/// each record.
#[doc(hidden)]
pub struct EntityColumns {
    program: Program,
    resources: Vec<Tree>,
    records: Vec<Tree>,
    /// `waited(R)` and `record(Name)` for each of those, unless the text of the model shows that there can be no others.
    known: Option<HashSet<Tree>>,
}

fn waited(resource: &Tree) -> Tree {
    Tree::app("waited", [resource.clone()])
}

fn recorded(name: &Tree) -> Tree {
    Tree::app("record", [name.clone()])
}

impl EntityColumns {
    /// The columns that these entities of a program need.
    pub fn new(program: &Program, entities: &[Entity]) -> EntityColumns {
        let (resources, has_other_resources) = program.0.stations.resources();
        let (records, patterns): (Vec<&Tree>, _) =
            program.0.core.record_names().partition(|name| name.is_ground());
        let known = (has_other_resources || !patterns.is_empty()).then(|| {
            resources.iter().copied().map(waited).chain(records.iter().copied().map(recorded)).collect()
        });
        let mut columns = EntityColumns {
            program: program.clone(),
            resources: resources.into_iter().cloned().collect(),
            records: records.into_iter().cloned().collect(),
            known,
        };
        for entity in entities {
            columns.include(entity);
        }
        columns.sort();
        columns
    }

    fn include(&mut self, entity: &Entity) {
        let Some(known) = &mut self.known else { return };
        for (Term(station), _) in &entity.waits {
            if self.program.0.stations.is_resource(station) && known.insert(waited(station)) {
                self.resources.push(station.clone());
            }
        }
        for (Term(name), _) in &entity.records {
            if known.insert(recorded(name)) {
                self.records.push(name.clone());
            }
        }
    }

    /// The resources that are declared keep their order.
    fn sort(&mut self) {
        let declared = self.program.0.stations.resources().0.len();
        self.resources[declared..].sort_by(standard_order);
        self.records.sort_by(standard_order);
    }

    /// A record whose name is taken is headed `record(Name)`.
    pub fn headings(&self) -> Vec<Term> {
        let mut headings: Vec<Tree> =
            FIRST_COLUMNS.map(Tree::atom).into_iter().chain(self.resources.iter().map(waited)).collect();
        let taken: HashSet<Tree> = headings.iter().cloned().collect();
        headings.extend(
            self.records.iter().map(|name| if taken.contains(name) { recorded(name) } else { name.clone() }),
        );
        headings.into_iter().map(Term).collect()
    }

    /// The row of an entity. `None` is an empty cell.
    pub fn cells(&self, entity: &Entity) -> Vec<Option<Term>> {
        let find = |pairs: &[(Term, Term)], name: &Tree| {
            Some(pairs.iter().find(|pair| pair.0.0 == *name)?.1.clone())
        };
        let first = [entity.process.clone(), entity.number.into(), entity.started.clone()];
        let waits = self.resources.iter().map(|name| find(&entity.waits, name).or(Some(0.into())));
        let records = self.records.iter().map(|name| find(&entity.records, name));
        first.map(Some).into_iter().chain([entity.ended.clone()]).chain(waits).chain(records).collect()
    }
}

/// Writes a row for each entity, as `dmod run --entities` does. Where the text of the model does not show all its columns,
/// the rows wait in a temporary file.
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
    columns: EntityColumns,
    rows: RowWriter<W>,
    spool: Option<Spool>,
}

impl<W: Write> EntityWriter<W> {
    /// A writer for the entities of a program.
    pub fn new(program: &Program, format: Format, out: W) -> io::Result<EntityWriter<W>> {
        let columns = EntityColumns::new(program, &[]);
        let spool = columns.known.is_some().then(Spool::new).transpose()?;
        let mut writer = EntityWriter { columns, rows: RowWriter::new(program.syntax(), format, out), spool };
        if writer.spool.is_none() {
            writer.write_header()?;
        }
        Ok(writer)
    }

    fn write_header(&mut self) -> io::Result<()> {
        self.rows.write_header(self.columns.headings().into_iter().map(|heading| heading.0).collect())
    }

    /// Writes one entity.
    pub fn write(&mut self, entity: &Entity) -> io::Result<()> {
        if let Some(spool) = &mut self.spool {
            self.columns.include(entity);
            return spool.push(&packed(entity));
        }
        let cells = self.columns.cells(entity).into_iter().map(|cell| Some(cell?.0));
        self.rows.write_row(&cells.collect::<Vec<_>>())
    }

    /// Writes any rows that have been held back.
    pub fn finish(mut self) -> io::Result<()> {
        let Some(spool) = self.spool.take() else { return Ok(()) };
        self.columns.sort();
        self.write_header()?;
        for row in spool.into_terms()? {
            self.write(&unpacked(&row?).ok_or(io::ErrorKind::InvalidData)?)?;
        }
        Ok(())
    }
}

fn packed(entity: &Entity) -> Tree {
    let pairs = |pairs: &[(Term, Term)]| {
        Tree::list(pairs.iter().map(|(name, value)| Tree::app("=", [name.0.clone(), value.0.clone()])))
    };
    let ended = Tree::list(entity.ended.iter().map(|time| time.0.clone()));
    let first = [entity.process.0.clone(), Tree::number(entity.number), entity.started.0.clone(), ended];
    Tree::app("row", first.into_iter().chain([pairs(&entity.waits), pairs(&entity.records)]))
}

fn unpacked(row: &Tree) -> Option<Entity> {
    let pair = |pair: &Tree| Some((Term(pair.args().first()?.clone()), Term(pair.args().last()?.clone())));
    let pairs = |list: &Tree| list.as_list()?.into_iter().map(pair).collect::<Option<_>>();
    let [process, number, started, ended, waits, records] = row.args() else { return None };
    Some(Entity {
        process: Term(process.clone()),
        number: number.as_i64()?,
        started: Term(started.clone()),
        ended: ended.args().first().cloned().map(Term),
        waits: pairs(waits)?,
        records: pairs(records)?,
    })
}
