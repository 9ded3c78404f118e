//! `:- data(...)`.

use dmod::{Calendar, Error, FileReader, Frame, Loader, Program};

use crate::answers;

/// Loads a model beside a file `t.csv`.
pub fn load_with(loader: &Loader, model: &str, table: impl AsRef<[u8]>) -> dmod::Result<Program> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.csv"), table).unwrap();
    loader.named_text(folder.path().join("model.dmod"), model)
}

/// The rows of `t/N` and any warnings, or the error with its line and column.
pub fn rows_with(loader: &Loader, columns: &str, sheet: &str, table: impl AsRef<[u8]>) -> String {
    let program = match load_with(loader, &format!(":- data(t({columns}), 't.csv{sheet}')."), table) {
        Ok(program) => program,
        Err(Error::Load(errors)) => {
            let place = errors[0].position().map_or(String::new(), |at| format!("{}:{}", at.line, at.column));
            return format!("{place}: {}", errors[0].message());
        }
        Err(other) => panic!("{other}"),
    };
    let blanks = vec!["_"; columns.split(", ").count()].join(", ");
    let found = answers(
        &mut program.simulation(&Frame::new()),
        &format!("_T = t({blanks}), findall(_A, (_T, _T =.. [_|_A]), All)"),
    );
    let warnings: String =
        program.warnings(&Frame::new()).iter().map(|own| format!("; {}", own.message())).collect();
    found.trim_start_matches("All = ").to_owned() + &warnings
}

fn rows(columns: &str, table: &str) -> String {
    rows_with(&Loader::new(), columns, "", table)
}

#[test]
fn a_table_means_the_same_however_it_is_saved() {
    for table in [
        "kind,step,unit_hours\ngear,1,1200\n7,2,2.5\n",
        ",Unit Hours,KIND,note,step\n0,\"1,200\",gear,x,1.0\n1,,,,\n2,2.5,7,,2.0\n",
        "Routes, \"spring\n\nStep;Kind;Unit.Hours\n1;gear;1.200\n;;\n2;7;2,5\n",
        "kind\tstep\t\"unit\nhours\"\ngear\t+1\t1 200,00\n'7'\t02\t2,50\n",
        "{\"kind\":\"gear\",\"step\":\"1\",\"unitHours\":1.2e3}\n{\"unitHours\":\"2.5\",\"step\":2.0,\"kind\":7}\n",
        "[\n {\"kind\": \"gear\", \"step\": 1, \"unit-hours\": \"1,200\"},\n {\"kind\": null, \"step\": null},\n {\"kind\": \"7\", \"step\": 2, \"unit-hours\": 2.5}\n]",
    ] {
        assert_eq!(
            rows("kind:atom, step:integer, unit_hours:number", table),
            "[[gear,1,1200],['7',2,2.5]]",
            "{table}"
        );
    }
}

#[test]
fn numbers_are_read_as_people_write_them() {
    for (cells, expected) in [
        (
            "1,234,567.5 1'200 −3 .5 5. 1E+03 -inf 1r4",
            "[[1234567.5],[1200],[-3],[0.5],[5],[1000],[-1.0Inf],[1r4]]",
        ),
        ("1,200 1.200", "[[1200],[1.2]]"),
        ("1,200 1.200 0,5", "[[1.2],[1200],[0.5]]"),
        ("1.200 1.000.000", "[[1200],[1000000]]"),
        ("1,200 0,5 0.5", "2:1: `1,200` could be a decimal"),
        ("12,34,5", "2:1: the column `x` needs a number"),
        ("NaN", "2:1: the column `x` needs a number"),
        ("5%", "2:1: the column `x` needs a number"),
        ("1e999", "2:1: the column `x` needs a number"),
        ("--1", "2:1: the column `x` needs a number"),
    ] {
        let table: String = cells.split(' ').map(|cell| format!("\"{cell}\"\n")).collect();
        let found = rows("x:number", &format!("x\n{table}"));
        assert!(found.starts_with(expected), "{cells}: {found}");
    }
    assert!(rows("x:number", "x;y\n1,200;a\n").starts_with("[[1.2]]; `1,200` is read as a decimal"));
    assert_eq!(rows("x:number, y", "x;y\n1,200;0,5\n"), "[[1.2,0.5]]");
    assert!(rows("x:number", "x;y\n1,200;5.10\n").starts_with("[[1.2]]; `1,200` is read as a decimal"));
    assert!(
        rows("x:number, y:atom", "x\ty\n1.200\t1,2\n")
            .starts_with("[[1.2,'1,2']]; `1.200` is read as a decimal")
    );
    assert_eq!(rows("x:term", "x\n1\nfifo\n2\n"), "[[1],[fifo],[2]]");
    assert!(rows("x, y", "x,y\na,1\nTotal,1\n").contains("; this looks like a row of totals"));
    assert_eq!(rows("x, y", "x,y\ntotal,1\n'Total',1\n"), "[[total,1],['Total',1]]");
    assert_eq!(rows("x:integer", "x\n12345678901234567890.0\n1e3\n"), "[[12345678901234567890],[1000]]");
}

#[test]
fn a_cell_that_does_not_fit_is_refused_at_its_place() {
    for (columns, table, expected) in [
        ("a, b:number", "a,b\nx,1\nyy,n/a\n", "3:4: the column `b` needs a number, but this cell has `n/a`"),
        ("a, b:number", "a,b\nx,\n", "2:3: the column `b` needs a number, but this cell is empty"),
        ("a, b:atom", "a,b\nx\n", "2:1: the column `b` needs text, but this cell is empty"),
        ("b:integer", "b\n2.5\n", "2:1: the column `b` needs an integer, but this cell has `2.5`"),
        (
            "b:number",
            "{\"a\": 1, \"b\": null}",
            "1:15: the column `b` needs a number, but this cell is empty",
        ),
        ("b:time", "b\n09:30\n", "2:1: in the column `b`, the time `09:30` is a date or a clock time"),
        ("a, hours", "Title\na,hour\n1,2\n", "2:1: there is no column `hours`"),
        ("a, b", "{\"a\":1,\"b\":2}\n{\"a\":1}\n", "2:1: there is no column `b`"),
        ("a", "a,b\n1,2,3\n", "2:5: this row has more cells"),
        ("a", "", "1:1: there is no column `a`"),
        ("a:float", "a\n", "1:13: `float` is no type of a column"),
        ("A", "a\n", "1:11: expected the name of a column"),
        ("a, a", "a\n", "1:14: the column `a` is named twice"),
        (
            "a",
            "a\n1\n2\nthree\n",
            "[[1],[2],[three]]; `three` is read as text, though the column `a` holds numbers",
        ),
    ] {
        let found = rows(columns, table);
        assert!(found.starts_with(expected), "{table}: {found}");
    }
    assert_eq!(rows("a", "a\n"), "[]");
    assert_eq!(rows("a", "a\nann\nbo\n7\n"), "[[ann],[bo],[7]]");
}

#[test]
fn a_second_row_for_a_parameter_draws_a_warning() {
    let model = ":- data(initially(name, value), 't.csv'). initial(s(0)).";
    let warnings =
        load_with(&Loader::new(), model, "name,value\ngap,5\ngap,50\n").unwrap().warnings(&Frame::new());
    assert_eq!(warnings[0].message(), "`gap` has an initial value already, and only the first counts");
    assert_eq!(warnings[0].position().unwrap().line, 3);
}

#[test]
fn a_column_of_times_follows_the_calendar() {
    let calendar = Calendar::new("hours", Some("2026-03-02"), None).unwrap();
    let loader = Loader::new().reader(&FileReader::new().calendar(&calendar));
    assert_eq!(
        rows_with(&loader, "from:time, to:time", "", "from,to\n2026-03-02 08:30,2026-03-03\n"),
        "[[8.5,24]]"
    );
}

#[test]
fn the_facts_stand_where_the_directive_does() {
    let ask = |loader: &Loader, model: &str, goal: &str| {
        let program = load_with(loader, model, "a,b\n2,0.1\n").unwrap();
        let found = [crate::load(&program.listing()), program]
            .map(|own| answers(&mut own.simulation(&Frame::new()), goal));
        assert_eq!(found[0], found[1]);
        found[0].clone()
    };
    let plain = Loader::new();
    assert_eq!(ask(&plain, "t(1). :- data(t(a), 't.csv'). t(3).", "t(X)"), "X = 1 ; X = 2 ; X = 3");
    assert_eq!(ask(&plain, ":- exact_decimals. :- data(t(b:number), 't.csv').", "t(X)"), "X = 1r10");
    assert_eq!(
        ask(&plain, ":- dynamic seen/1. :- data(a, b). data(X, _) if assertz(seen(X)).", "seen(X)"),
        "X = a"
    );

    let other = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(other.path(), "a\n9\n").unwrap();
    let replaced = Loader::new().data("t", other.path());
    assert_eq!(ask(&replaced, ":- data(t(a), 't.csv'). :- data(t(a), 'missing.csv').", "t(X)"), "X = 9");
    assert!(replaced.text(":- data(s(a), 't.csv').").err().unwrap().to_string().contains("no table `t`"));
}

#[test]
fn a_table_serves_a_formalism_on_the_fast_path_and_counts_in_the_hash() {
    let model = ":- formalism(processes). :- data(resource(name, count:integer), 't.csv'). :- data(hours(name, hours:number), 't.csv').
        source(job, [every(1), limit(3)]). job does hours(desk, H), use(desk, H).";
    let [short, long] = [2, 3].map(|hours| {
        load_with(&Loader::new(), model, format!("name,count,hours\ndesk,1,{hours}\n")).unwrap()
    });
    let simulation = crate::finished(&long, &Frame::new());
    assert_eq!(simulation.now(), Some(10.into()));
    assert!(simulation.profile().iter().all(|cost| cost.obstacle.is_none()));

    let folder = tempfile::tempdir().unwrap();
    let paths = [(1, short), (2, long)].map(|(index, program)| {
        let path = folder.path().join(index.to_string());
        let results = program.experiment(&Frame::new()).replications(2).shard(index, 2).run().unwrap();
        std::fs::write(&path, results.to_shard()).unwrap();
        path
    });
    assert!(dmod::Results::merge(&paths).err().unwrap().to_string().contains("model"));
}
