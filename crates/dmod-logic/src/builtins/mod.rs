//! Built-in predicates, by topic. Those with several solutions are written in Prolog, under `library/`.

mod arguments;
mod atoms;
mod control;
mod database;
mod flags;
mod format;
mod input;
mod lists;
mod output;
mod streams;
mod terms;

pub(crate) use control::Bag;
pub(crate) use flags::Flags;
pub(crate) use streams::Streams;
pub use streams::{Channel, Console};

use crate::{Builder, Library};

static LIBRARIES: [Library; 7] = [
    Library::new(include_str!("../library/control.pl")),
    Library::new(include_str!("../library/iso.pl")),
    Library::new(include_str!("../library/solutions.pl")),
    Library::new(include_str!("../library/sequences.pl")),
    Library::new(include_str!("../library/lists.pl")),
    Library::new(include_str!("../library/apply.pl")),
    Library::new(include_str!("../library/assoc.pl")),
];

pub(crate) fn define_all(builder: &mut Builder) {
    for define in [
        atoms::define,
        control::define,
        database::define,
        flags::define,
        format::define,
        input::define,
        lists::define,
        output::define,
        streams::define,
        terms::define,
    ] {
        define(builder);
    }
    for library in LIBRARIES.iter() {
        builder.library(library);
    }
}

/// Whether ISO reserves this predicate. A program may replace any other with its own.
pub(crate) fn is_protected(name: &str, arity: usize) -> bool {
    let arities = match name {
        "true" | "fail" | "false" | "!" | "repeat" => 0..=0,
        "halt" | "nl" | "flush_output" | "at_end_of_stream" => 0..=1,
        "call" => 1..=usize::MAX,
        "\\+" | "once" | "throw" | "var" | "nonvar" | "atom" | "number" | "integer" | "float" | "atomic"
        | "compound" | "callable" | "ground" | "acyclic_term" | "asserta" | "assertz" | "retract"
        | "retractall" | "abolish" | "current_predicate" | "current_input" | "current_output"
        | "set_input" | "set_output" => 1..=1,
        "close" | "get_char" | "peek_char" | "put_char" | "get_code" | "peek_code" | "put_code"
        | "get_byte" | "peek_byte" | "put_byte" | "read" | "write" | "writeq" | "write_canonical" => 1..=2,
        ","
        | ";"
        | "->"
        | "*->"
        | ":-"
        | "="
        | "\\="
        | "=="
        | "\\=="
        | "@<"
        | "@>"
        | "@=<"
        | "@>="
        | "=.."
        | "is"
        | "=:="
        | "=\\="
        | "<"
        | ">"
        | "=<"
        | ">="
        | "unify_with_occurs_check"
        | "subsumes_term"
        | "copy_term"
        | "term_variables"
        | "sort"
        | "keysort"
        | "clause"
        | "atom_length"
        | "atom_chars"
        | "atom_codes"
        | "char_code"
        | "number_chars"
        | "number_codes"
        | "set_prolog_flag"
        | "current_prolog_flag"
        | "char_conversion"
        | "current_char_conversion"
        | "stream_property"
        | "set_stream_position" => 2..=2,
        "read_term" | "write_term" => 2..=3,
        "catch" | "compare" | "functor" | "arg" | "findall" | "bagof" | "setof" | "atom_concat" | "op"
        | "current_op" => 3..=3,
        "open" => 3..=4,
        "sub_atom" => 5..=5,
        _ => return false,
    };
    arities.contains(&arity)
}
