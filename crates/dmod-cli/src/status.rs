//! Exit statuses.

/// How a command ended. Scripts depend on the numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Yes = 0,
    No = 1,
    Error = 2,
    Undecided = 3,
}

impl From<bool> for Status {
    fn from(yes: bool) -> Status {
        if yes { Status::Yes } else { Status::No }
    }
}
