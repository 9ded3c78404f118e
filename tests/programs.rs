//! What must hold of every example. `transcripts/programs.md` pins their results.

use dmod::{Algorithm, Frame, Program};

use crate::{files, root};

#[test]
fn each_has_no_warning_and_runs_alike_under_both_algorithms_and_compiled() {
    let transcript = std::fs::read_to_string(root().join("tests/transcripts/programs.md")).unwrap();
    for path in files("programs", "dmod") {
        assert!(
            transcript.contains(path.file_name().unwrap().to_str().unwrap()),
            "{} has no transcript",
            path.display()
        );
        let (program, frame) = (Program::from_file(&path).unwrap(), Frame::new().max_events(120));
        let warnings: Vec<String> = program.warnings(&frame).iter().map(ToString::to_string).collect();
        assert!(warnings.is_empty(), "{}", warnings.join("\n"));
        let mut simulation = program.simulation(&Frame::new().max_events(2000));
        simulation.run().unwrap();
        assert_eq!(simulation.take_warnings(), [], "{}", path.display());
        let history = |program: &Program, frame: &Frame| {
            program.simulation(frame).events().collect::<dmod::Result<Vec<_>>>().unwrap()
        };
        let expected = history(&program, &frame.clone().algorithm(Algorithm::Naive));
        assert_eq!(history(&program, &frame.clone().forget_history()), expected, "{}", path.display());
        assert_eq!(
            history(&Program::from_text(&program.listing()).unwrap(), &frame),
            expected,
            "{} compiled",
            path.display()
        );
    }
}
