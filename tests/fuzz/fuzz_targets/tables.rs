//! Any bytes are a table or an error that can be shown. The first two choose the flags, and whether the rest is put in a
//! workbook as its sheet.
#![no_main]

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use dmod::{Calendar, FileReader, Program};
use tempfile::NamedTempFile;
use zip::write::SimpleFileOptions;

static PROGRAM: LazyLock<Program> = LazyLock::new(|| {
    Program::from_text("initial(s(0)). :- input(a(w, x:number), b(x:integer, y:atom, z:time), c/3).").unwrap()
});

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

static READERS: LazyLock<Vec<FileReader>> = LazyLock::new(|| {
    let formats =
        ["%s", "epoch-ms", "spreadsheet", "%a %R", "%F %R %Q", "%G-%V-%u %I%p", "%Y %j %U", "@%s%.f%z"];
    let dated = formats.map(Some).into_iter().chain([None]).map(|format| {
        let calendar = Calendar::new("hours", Some("2026-01-01"), format).unwrap();
        FileReader::new().calendar(&calendar.in_zone("Europe/Berlin").unwrap())
    });
    let plain = FileReader::new;
    let others =
        [plain(), plain().event("a"), plain().event("b").time_column("t"), plain().encoding("sjis").unwrap()];
    others.into_iter().chain(dated).collect()
});

fn workbook(sheet: &[u8]) -> Vec<u8> {
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |name: &str, target: &str| {
        format!(
            "<Relationships><Relationship Id='r' Type='{kind}/{name}' Target='{target}'/></Relationships>"
        )
    };
    let [root, sheets] =
        [relation("officeDocument", "xl/workbook.xml"), relation("worksheet", "worksheets/s.xml")];
    let parts: [(&str, &[u8]); 6] = [
        ("_rels/.rels", root.as_bytes()),
        ("xl/_rels/workbook.xml.rels", sheets.as_bytes()),
        ("xl/workbook.xml", b"<workbook><sheets><sheet name='S' r:id='r'/></sheets></workbook>"),
        (
            "xl/styles.xml",
            b"<styleSheet><cellXfs><xf/><xf numFmtId='22'/><xf numFmtId='46'/></cellXfs></styleSheet>",
        ),
        ("xl/sharedStrings.xml", b"<sst><si><t>time</t></si><si><t>event</t></si><si><t>x</t></si></sst>"),
        ("xl/worksheets/s.xml", sheet),
    ];
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in parts {
        archive.start_file(name, stored).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

// The default hook aborts even on a panic that the reader of workbooks catches. One that escapes still ends the run.
libfuzzer_sys::fuzz_target!(init: drop(std::panic::take_hook()), |bytes: &[u8]| {
    let [flags, form, content @ ..] = bytes else { return };
    std::fs::write(FILE.path(), if *form == b'W' { workbook(content) } else { content.to_vec() }).unwrap();
    if let Err(error) = READERS[usize::from(*flags) % READERS.len()].input(&PROGRAM, FILE.path()) {
        drop(error.to_string());
    }
});
