//! Advice on a line that cannot be read because it is written as Python would have it.

/// What the line has, and the advice. The first that fits counts.
const HABITS: [(&[&str], &str); 10] = [
    (&["yield "], "a step needs no `yield`: write `wait(5)` or `seize(desk)`"),
    (&["env.now"], "the time is `clock`"),
    (
        &["env.", "random.", "np.", "math."],
        "there are no objects or modules: write `wait(5)` or `sample(uniform(0, 1))`",
    ),
    (&["+=", "-=", "*=", "/="], "in a process, change a parameter with `count := count + 1`"),
    (&["def "], "a process is written `customer does seize(desk), wait(5).`"),
    (&["for "], "repeat with `forall(between(1, 3, I), Steps)` or `forall(member(X, List), Steps)`"),
    (&["while True"], "repeat for ever with `forever(Steps)`"),
    (&[" then ", " else ", "else:", "elif "], "a choice is written `( Test -> Steps ; Steps )`"),
    (&[" in "], "write `member(X, List)`"),
    (
        &[" .0", " .1", " .2", " .5", "(.0", "(.1", "(.2", "(.5"],
        "a decimal needs a digit before its point, as in `0.5`",
    ),
];

/// `before` is the line of the token before the fault, and `line` that of the fault itself. They may be one.
pub(crate) fn advice(before: &str, line: &str) -> Option<&'static str> {
    if [before, line].iter().any(|line| line.trim_start().starts_with('#')) || code(line).contains(" # ") {
        return Some("a comment starts with `%`");
    }
    let has = |text: &&str| {
        let starts_word = |(at, _): (usize, &str)| {
            !text.starts_with(char::is_alphabetic) || !line[..at].ends_with(crate::lexer::is_word)
        };
        code(line).match_indices(*text).any(starts_word)
    };
    let habit = HABITS.iter().find(|habit| habit.0.iter().any(has)).map(|habit| habit.1);
    habit.or_else(|| takes_remainder(before).then_some("`%` starts a comment; a remainder is `X mod N`"))
}

/// The line up to any comment or quoted text.
fn code(line: &str) -> &str {
    line.split(['%', '\'', '"']).next().unwrap_or(line)
}

/// Whether what follows a `%` looks like the rest of a goal.
fn takes_remainder(line: &str) -> bool {
    line.split_once('%').is_some_and(|(code, comment)| {
        code.trim_end().ends_with(|c| c == ')' || crate::lexer::is_word(c))
            && comment.trim_end().ends_with([',', ')'])
    })
}
