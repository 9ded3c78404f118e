//! What users of SimPy write from habit, and what it is here.

const STEPS: [(&[&str], &str); 9] = [
    (&["request", "acquire"], "the step is `seize(Resource)`"),
    (&["timeout", "sleep", "delay", "hold"], "the step is `wait(Time)`"),
    (&["get"], "the step is `take(Store, Item)`"),
    (&["process", "spawn"], "the step is `start(Process)`"),
    (&["interrupt", "succeed"], "`emit` an event, which others `await` or guard against with `before`"),
    (&["pass"], "the step that does nothing is `true`"),
    (
        &["return", "break", "continue"],
        "put the remaining steps in one part of a choice; to retry, let a process call itself",
    ),
    (&["range"], "count with `between(1, N, I)`"),
    (&["len"], "write `length(List)`"),
];

const FUNCTIONS: [(&[&str], &str); 11] = [
    (&["now", "time"], "the time is `clock`"),
    (&["random"], "write `sample(uniform(0, 1))`, or `sample(bernoulli(P)) == 1`"),
    (&["expovariate"], "write `exponential(Mean)`, which takes the mean and not the rate"),
    (
        &["randint", "choice", "gauss", "normalvariate"],
        "draw with `sample`, from `integer(Low, High)`, `empirical(List)` or `normal(Mean, Sd)`",
    ),
    (&["pow"], "write `X ** Y`"),
    (&["ceil"], "write `ceiling(X)`"),
    (&["int"], "write `truncate(X)`"),
    (&["fmod"], "write `X - Y * floor(X / Y)`"),
    (&["len"], "write `length(List)`"),
    (&["sum"], "write `sum_list(List, Sum)` as a goal"),
    (&["range"], "count with `between(1, N, I)`"),
];

fn look_up(table: &[(&[&str], &'static str)], name: &str) -> Option<&'static str> {
    table.iter().find(|habit| habit.0.contains(&name)).map(|habit| habit.1)
}

/// For the name of a goal that is not defined.
pub fn habitual_step(name: &str) -> Option<&'static str> {
    look_up(&STEPS, name)
}

/// For a name in an expression that is neither a function nor a parameter.
pub(crate) fn habitual_function(name: &str, arity: usize) -> Option<&'static str> {
    match (name, arity) {
        ("=", 2) => Some("arguments go by their position, and have no names"),
        (":", 2) => Some("times are plain numbers: for 1:30 write 90, or 1.5"),
        ("round", 2) => Some("`round` takes one argument: write `round(X * 100) / 100`"),
        ("max" | "min", 3..) => Some("this takes two arguments: write `max(A, max(B, C))`"),
        _ => look_up(&FUNCTIONS, name),
    }
}
