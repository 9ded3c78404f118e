//! Why a run or a query could not go on.

use dmod_syntax::Diagnostic;

#[derive(Clone, Debug)]
pub enum Failure {
    Error(Box<Diagnostic>),
    Interrupted,
    Halted(i32),
    /// The console refused output.
    Console(std::io::ErrorKind),
}

impl From<Diagnostic> for Failure {
    #[cold]
    fn from(diagnostic: Diagnostic) -> Failure {
        Failure::Error(Box::new(diagnostic))
    }
}
