//! Numbers as people write them: `1,200.5`, `1.200,5`, `1 200`, `+.5`.

/// The decimal marks that some numerals have shown to be in use.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Marks {
    pub comma: bool,
    pub point: bool,
}

impl Marks {
    fn only(mark: char) -> Marks {
        Marks { comma: mark == ',', point: mark == '.' }
    }

    pub fn add(&mut self, other: Marks) {
        self.comma |= other.comma;
        self.point |= other.point;
    }
}

/// Each text is in the syntax of a program.
pub(crate) enum Numeral {
    Certain(String, Marks),
    /// Its one mark is followed by three digits.
    Doubtful {
        mark: char,
        as_decimal: String,
        as_thousands: String,
    },
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Digits in groups of three, such as `1.234` or `12,345,678`.
pub(crate) fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.strip_prefix('-').unwrap_or(text).split(separator);
    let starts_well = groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0'));
    starts_well && text.contains(separator) && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// The digits of a whole part, and what parts their groups.
fn ungrouped(whole: &str) -> Option<(String, Option<char>)> {
    let separator = whole.chars().find(|c| !c.is_ascii_digit());
    let is_fine =
        separator.is_none_or(|own| ",. '’\u{a0}\u{202f}\u{2009}".contains(own) && is_grouped(whole, own));
    let digits: String = whole.trim_start_matches('0').chars().filter(char::is_ascii_digit).collect();
    is_fine.then(|| (if digits.is_empty() { "0".to_owned() } else { digits }, separator))
}

impl Numeral {
    pub fn of(text: &str) -> Option<Numeral> {
        let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
        let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
        if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',') {
            let is_infinite = ["inf", "infinity"].iter().any(|name| unsigned.eq_ignore_ascii_case(name));
            return is_infinite.then(|| Numeral::Certain(format!("{sign}1.0Inf"), Marks::default()));
        }
        let (body, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
        if !exponent.is_empty() && exponent[1..].parse::<i32>().is_err() {
            return None;
        }
        let mark = body.chars().rfind(|c| ".,".contains(*c)).filter(|&mark| body.matches(mark).count() == 1);
        let (whole, fraction) = mark.and_then(|mark| body.split_once(mark)).unwrap_or((body, ""));
        if !is_digits(fraction) || whole.len() + fraction.len() == 0 {
            return None;
        }
        let (digits, separator) = ungrouped(whole)?;
        let point = if fraction.is_empty() { "" } else { "." };
        let as_decimal = format!("{sign}{digits}{point}{fraction}{exponent}");
        Some(match (mark, separator) {
            (Some(mark), None) if exponent.is_empty() && is_grouped(body, mark) => {
                Numeral::Doubtful { mark, as_decimal, as_thousands: format!("{sign}{digits}{fraction}") }
            }
            (Some(mark), _) => Numeral::Certain(as_decimal, Marks::only(mark)),
            (None, Some(',')) => Numeral::Certain(as_decimal, Marks::only('.')),
            (None, Some('.')) => Numeral::Certain(as_decimal, Marks::only(',')),
            (None, _) => Numeral::Certain(as_decimal, Marks::default()),
        })
    }
}
