use dmod_syntax::*;
use proptest::prelude::*;

fn read(text: &str) -> Term {
    parse_term(text, SourceId::NONE, &Syntax::dmod()).unwrap_or_else(|e| panic!("{text}: {}", e.message))
}

fn canonical(text: &str) -> String {
    format_term(&read(text), Operators::dmod(), Style { ignore_ops: true, ..Style::QUOTED })
}

fn errors(text: &str) -> Vec<String> {
    let mut sources = Sources::default();
    let mut reader = Reader::new(text, sources.add("m.dmod", text));
    let results = std::iter::from_fn(|| reader.next_clause(&Syntax::dmod()));
    results.filter_map(Result::err).map(|error| error.render(&sources)).collect()
}

#[test]
fn operators_group_by_priority_and_type() {
    for (text, expected) in [
        ("1 - 2 - 3", "-(-(1,2),3)"),
        ("a ^ b ^ c", "^(a,^(b,c))"),
        ("- 1", "-(1)"),
        ("-1", "-1"),
        ("a - -1", "-(a,-1)"),
        ("N-1", "-(N,1)"),
        ("- = a", "=(-,a)"),
        ("\\+ (a, b)", "\\+(','(a,b))"),
        ("f(+, -)", "f(+,-)"),
        ("(a | b)", ";(a,b)"),
        ("{a, b}", "{}(','(a,b))"),
        (
            "e causes f if a & not b or c when d unless g",
            "if(causes(e,f),unless(when(or(&(a,not(b)),c),d),g))",
        ),
    ] {
        assert_eq!(canonical(text), expected, "{text}");
    }
}

#[test]
fn numerals_and_quoted_text() {
    for (text, expected) in [
        ("0'a", "97"),
        ("-0'a", "-97"),
        ("0'''", "39"),
        ("0'\\n", "10"),
        ("0xff", "255"),
        ("2'101", "5"),
        ("1_000", "1000"),
        ("2r4", "1r2"),
        ("4r2", "2"),
        ("1.0e-16", "1.0e-16"),
        ("1e3", "1000.0"),
        ("-9223372036854775808", "-9223372036854775808"),
        ("'it''s\\x41\\'", "'it\\'sA'"),
        ("\"ab\"", "[97,98]"),
    ] {
        assert_eq!(canonical(text), expected, "{text}");
    }
}

#[test]
fn exact_decimals_are_rationals() {
    let syntax = Syntax { decimals: Decimals::Exact, ..Syntax::dmod() };
    let term = parse_term("f(0.1, 2.50, 1.5e2, 1e-2)", SourceId::NONE, &syntax).unwrap();
    assert_eq!(term.to_string(), "f(1r10,5r2,150,1r100)");
}

#[test]
fn every_error_is_reported_with_its_place() {
    let found = errors("ok.\nf(a, b.\nok.\ng(‘x’).\nh(X) if X <= 1.\nok.\nk('open).\nok.\nlast");
    let places = ["m.dmod:2:7", "m.dmod:4:3", "m.dmod:5:11", "m.dmod:7:3", "m.dmod:9:1"];
    assert_eq!(found.len(), places.len(), "{found:#?}");
    for (error, place) in found.iter().zip(places) {
        assert!(error.contains(place), "{error}");
    }
    assert!(found[0].contains("f(a, b."));
    assert!(found[1].contains("typographic quote"));
    assert!(found[2].contains("`=<`"));
}

#[test]
fn nesting_has_no_limit() {
    let depth = 300_000;
    for text in [
        format!("{}z{}", "s(".repeat(depth), ")".repeat(depth)),
        format!("[{}0]", "0,".repeat(depth)),
        format!("{}a", "a,".repeat(depth)),
    ] {
        assert!(read(&text).to_string() == text);
    }
}

fn any_term() -> impl Strategy<Value = Term> {
    let names = "a - + * \\+ not if , | ; [] {} . ! is mod :- ^ = & -> dynamic /* é Ab";
    let name = prop_oneof![
        4 => prop::sample::select(names.split(' ').map(String::from).collect::<Vec<_>>()),
        1 => ".{0,3}",
    ];
    let leaf = prop_oneof![
        3 => name.clone().prop_map(Term::atom),
        1 => (-3..3i64).prop_map(Term::number),
        1 => any::<f64>().prop_map(Term::number),
        1 => prop::sample::select(vec!["X", "_y", "1r3", "-1.0Inf", "-12345678901234567890123"]).prop_map(read),
    ];
    leaf.prop_recursive(5, 40, 3, move |inner| {
        (name.clone(), prop::collection::vec(inner, 1..4)).prop_map(|(name, args)| Term::app(name, args))
    })
}

/// The standard operators, and some of the names of [`any_term`] redefined with a few priorities that collide.
fn any_syntax() -> impl Strategy<Value = Syntax> {
    let name = prop::sample::select("a - + * not is mod ^ = & -> ; é Ab".split(' ').collect::<Vec<_>>());
    let priority = prop::sample::select(vec![0, 9, 9, 9, 200, 500, 999, 1000, 1200]);
    let kind = prop::sample::select(vec!["fx", "fy", "xfx", "xfy", "yfx", "xf", "yf"]);
    prop::collection::vec((name, priority, kind), 0..24).prop_map(|definitions| {
        let mut syntax = Syntax::dmod();
        for (name, priority, kind) in definitions {
            let kind = OperatorType::from_name(kind).unwrap();
            if syntax.operators.may_define(name, priority, kind) {
                syntax.operators.define(name, priority, kind);
            }
        }
        syntax
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn printed_terms_read_back(term in any_term()) {
        for style in [Style::QUOTED, Style::READABLE, Style { ignore_ops: true, ..Style::QUOTED }] {
            let text = format_term(&term, Operators::dmod(), style);
            prop_assert!(read(&text) == term, "{text}");
        }
    }

    #[test]
    fn printed_terms_read_back_under_any_operators(term in any_term(), syntax in any_syntax()) {
        let added = syntax.operators.changes_from(Operators::dmod());
        for style in [Style::QUOTED, Style::READABLE] {
            let text = format_term(&term, &syntax.operators, style);
            let found = parse_term(&text, SourceId::NONE, &syntax).ok();
            prop_assert!(found.as_ref() == Some(&term), "{text} is read as {found:?} under {added:?}");
        }
    }

    #[test]
    fn listed_clauses_read_back(goals in prop::collection::vec((any_term(), 0..5usize), 1..8)) {
        let ground = |term: Term| term.rewrite(&mut |t| t.is_var().then(Term::nil));
        let join = |body, (goal, n): (Term, usize)| match ["&", "or", ",", ";", "->"][n] {
            name if goal.is_compound() => Term::app(name, [ground(goal), body]),
            name => Term::app(name, [body, ground(goal)]),
        };
        let clause = Term::app("if", [Term::atom("head"), goals.into_iter().fold(Term::atom("true"), join)]);
        let text = format_clause(&clause, Operators::dmod());
        prop_assert!(read(&text) == clause, "{text}");
    }

    #[test]
    fn any_text_is_read_or_refused(text in "[a-cX_0-2'\"(),.|\\[\\]{}%/*\\\\ \néx“-]{0,30}") {
        for error in errors(&text) {
            prop_assert!(error.contains("m.dmod:"), "{error}");
        }
    }
}
