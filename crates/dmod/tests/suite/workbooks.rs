//! xlsx workbooks.

use std::io::{Cursor, Write};

use dmod::{Calendar, FileReader, Loader};
use zip::write::SimpleFileOptions;

use crate::tables::rows_with;

/// Each sheet is its attributes and its content. Style 1 is a date, and style 2 a duration.
fn workbook(properties: &str, sheets: &[(&str, &str)], strings: &str) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |id: usize, kind: &str, target: &str| {
        format!("<Relationship Id='r{id}' Type='{RELATIONS}/{kind}' Target='{target}'/>")
    };
    let mut parts = Vec::new();
    let (mut listed, mut related) = (String::new(), String::new());
    for (id, (attributes, content)) in sheets.iter().enumerate() {
        listed += &format!("<sheet {attributes} sheetId='{id}' r:id='r{id}'/>");
        related += &relation(id, "worksheet", &format!("worksheets/{id}.xml"));
        parts.push((format!("xl/worksheets/{id}.xml"), format!("<worksheet>{content}</worksheet>")));
    }
    let styles = "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/><xf numFmtId='46'/></cellXfs></styleSheet>";
    parts.extend([
        ("_rels/.rels", format!("<Relationships>{}</Relationships>", relation(0, "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml", format!("<workbook xmlns:r='{RELATIONS}'><workbookPr {properties}/><sheets>{listed}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{related}</Relationships>")),
        ("xl/styles.xml", styles.to_owned()),
        ("xl/sharedStrings.xml", if strings.is_empty() { "<sst></sst>" } else { strings }.to_owned()),
    ].map(|(name, content)| (name.to_owned(), content)));
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Rows are parted by `;` and cells by `,`. `@` marks a date, `~` a duration, `$` a shared string and `#` an error.
fn sheet(rows: &str) -> String {
    let cell = |text: &str| match text.split_at(text.len().min(1)) {
        ("", _) => "<c/>".to_owned(),
        ("@", days) => format!("<c s='1'><v>{days}</v></c>"),
        ("~", days) => format!("<c s='2'><v>{days}</v></c>"),
        ("$", index) => format!("<c t='s'><v>{index}</v></c>"),
        ("#", _) => format!("<c t='e'><v>{text}</v></c>"),
        _ if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        _ => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    let rows: String = rows
        .split(';')
        .map(|row| format!("<row>{}</row>", row.split(',').map(cell).collect::<String>()))
        .collect();
    format!("<sheetData>{rows}</sheetData>")
}

fn rows(columns: &str, content: &str) -> String {
    rows_with(
        &Loader::new(),
        columns,
        "",
        workbook("", &[("name='S'", content)], "<sst><si><t>two\nlines</t></si></sst>"),
    )
}

#[test]
fn cells_are_read_by_what_they_hold() {
    assert_eq!(rows("a, b", &sheet("Title;;,b,a;,12,$0,a note;;,0.1,[x]")), "[['two\\nlines',12],[[x],0.1]]");
    assert_eq!(
        rows("a", &sheet("a;@46083;@46083.6041666667;@0.75;~1.5")),
        "[['2026-03-02'],['2026-03-02 14:30:00'],['18:00:00'],['36:00:00']]"
    );
    assert_eq!(
        rows("a:number", &sheet("a;1;#DIV/0!")),
        "3:1: the column `a` needs a number, but this cell has `#DIV/0!`"
    );
    assert_eq!(rows("a", &sheet("a;#N/A")), "2:1: this cell holds the error `#N/A`");
    assert!(rows("a:number", &sheet("a;@46083")).contains("needs a number, but this cell has `2026-03-02`"));
    let merged = sheet("a,b;x,1;,2;,3") + "<mergeCells><mergeCell ref='A2:A3'/></mergeCells>";
    assert_eq!(rows("a, b", &merged), "[[x,1],[x,2],['',3]]");
}

#[test]
fn a_formula_needs_the_value_that_a_spreadsheet_found() {
    let read = |properties, value: &str| {
        let content = sheet("a;1").replace("<v>1</v>", &format!("<f>1-1</f>{value}"));
        rows_with(&Loader::new(), "a", "", workbook(properties, &[("name='S'", &content)], ""))
    };
    assert_eq!(read("", "<v>0</v>"), "[[0]]");
    for found in [read("", ""), read("", "<v></v>"), read("/><calcPr fullCalcOnLoad='1'", "<v>0</v>")] {
        assert_eq!(found, "2:1: this formula was saved without its value");
    }
}

#[test]
fn date_cells_need_no_format() {
    let times = |origin, properties, cells: &str| {
        let calendar = Calendar::new("hours", origin, Some("%d/%m/%Y")).unwrap();
        let loader = Loader::new().reader(&FileReader::new().calendar(&calendar));
        rows_with(&loader, "a:time", "", workbook(properties, &[("name='S'", &sheet(cells))], ""))
    };
    assert_eq!(times(Some("2026-03-02"), "", "a;@46083.6041666667;03/03/2026"), "[[14.5],[24]]");
    assert_eq!(times(Some("2026-03-02"), "date1904='1'", "a;@44621.5"), "[[12]]");
    assert_eq!(times(None, "", "a;@0.75;~1.5"), "[[18],[36]]");
}

#[test]
fn a_sheet_is_named_or_found_by_its_columns() {
    let [notes, old, may, june] = ["notes", "a;0", "a;5", "a,b;6,7"].map(sheet);
    let book = workbook(
        "",
        &[
            ("name='Notes'", &notes),
            ("name='Old' state='hidden'", &old),
            ("name='May'", &may),
            ("name='June #1'", &june),
        ],
        "",
    );
    let read = |columns, name| rows_with(&Loader::new(), columns, name, &book);
    assert_eq!(read("a", "#june #1"), "[[6]]");
    assert_eq!(read("a", "#Old"), "[[0]]");
    assert_eq!(read("b", ""), "[[7]]");
    assert_eq!(read("a", ""), "[[5]]; the sheet `June #1` has these columns too, and is not read");
    assert!(read("a", "#Mai").ends_with("it has no sheet `Mai`; did you mean `May`?"));
    assert!(
        rows_with(&Loader::new(), "a", "#May", "a\n1\n")
            .ends_with("it is no xlsx workbook, so it has no sheet `May`")
    );
}

#[test]
fn a_workbook_that_is_damaged_or_too_large_is_refused() {
    let read = |bytes: Vec<u8>| rows_with(&Loader::new(), "a", "", bytes);
    let plain = workbook("", &[("name='S'", &sheet("a;1"))], "");
    assert!(read(plain[..plain.len() / 2].to_vec()).contains("damaged"));
    assert!(
        read(workbook("", &[("name='S'", &sheet("a;$0"))], "<sst uniqueCount='999999999999999999'></sst>"))
            .contains("misstates")
    );
    for reference in ["ZZZZZZZZZ1", "A4000000000", "A99999999999"] {
        assert!(
            rows("a", &format!("<sheetData><row><c r='{reference}'><v>1</v></c></row></sheetData>"))
                .contains("damaged")
        );
    }
    // The directory at the end gives the size of the first part, 24 bytes into its entry.
    let entry = plain.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    for (size, cause) in [(1u32 << 30, "more than 512 MiB"), (10, "damaged")] {
        let mut misstated = plain.clone();
        misstated[entry + 24..][..4].copy_from_slice(&size.to_le_bytes());
        assert!(read(misstated).contains(cause));
    }
}
