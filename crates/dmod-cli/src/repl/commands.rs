//! The commands that start with a colon.

use clap::ValueEnum;
use dmod::{Event, Result, Term};

use super::difference;
use super::session::{EVENTS_PER_COMMAND, Session};
use super::show::{VALUE_DEPTH, show_events, show_lines};
use crate::commands::explore::Question;
use crate::commands::verify::print_audit;
use crate::commands::why::explain;
use crate::frame::AlgorithmName;

pub struct Command {
    pub name: &'static str,
    /// In brackets if it may be left out.
    argument: &'static str,
    help: &'static str,
    action: fn(&mut Session, &str) -> Result<()>,
}

const fn command(
    name: &'static str,
    argument: &'static str,
    help: &'static str,
    action: fn(&mut Session, &str) -> Result<()>,
) -> Command {
    Command { name, argument, help, action }
}

pub const COMMANDS: &[Command] = &[
    command("load", "FILE", "load a program", |session, file| {
        session.load(file.trim_matches(['\'', '"']).into())
    }),
    command("reload", "", "load it again, and go back to its start", |session, _| session.reload()),
    command("step", "[N]", "make the next N events occur", step),
    command("run", "", "run to the end", |session, _| {
        session.advance(None, |_| Ok(false)).and_then(|()| session.report())
    }),
    command("until", "TIME|EVENT", "run up to a time, or until an event that fits the pattern", until),
    command("history", "[EVENT]", "show the events so far, or those that fit the pattern", history),
    command("state", "[TIME]", "show the parameters, now or at a past time", state),
    command("pending", "", "show the predictions that have yet to occur", pending),
    command("entities", "", "show each entity that is there now, and where it stands", entities),
    command("back", "[N]", "take back the last N events", back),
    command("inject", "EVENT", "add an event from outside", inject),
    command("set", "P=V", "change an initial value, and run again as far as now", set),
    command("seed", "N", "change the random numbers, and run again as far as now", seed),
    command("algorithm", "queued|naive", "change the algorithm, and run again as far as now", algorithm),
    command("diff", "", "compare this history with the one before the last change", |session, _| {
        difference::show(session)
    }),
    command(
        "why",
        "EVENT|value(P)|ENTITY",
        "explain an event, its absence, a value or an entity; takes `@ TIME` and `--full`",
        why,
    ),
    command(
        "explore",
        "[QUESTION]",
        "count the histories, or ask `outcomes P`, `always GOAL`, `reach EVENT`, `deadlock` or `states`",
        explore,
    ),
    command("verify", "FILE", "check that a log is a history", verify),
    command("help", "", "show this", help),
    command("quit", "", "leave; so do Ctrl-D and `halt.`", |_, _| Ok(())),
];

/// Runs a command, or any unambiguous start of one. Says whether to go on.
pub fn execute(line: &str, session: &mut Session) -> Result<bool> {
    let (name, argument) = line
        .trim_end_matches('.')
        .split_once(char::is_whitespace)
        .unwrap_or((line.trim_end_matches('.'), ""));
    let (argument, found): (_, Vec<&Command>) =
        (argument.trim(), COMMANDS.iter().filter(|command| command.name.starts_with(name)).collect());
    match found[..] {
        [command] if command.name == "run" && !argument.is_empty() => {
            until(session, argument.trim_start_matches("until").trim())?
        }
        [command]
            if !command.argument.starts_with('[') && argument.is_empty() != command.argument.is_empty() =>
        {
            session.terminal.note(format_args!("usage: :{} {}", command.name, command.argument));
        }
        [command] => return (command.action)(session, argument).map(|()| command.name != "quit"),
        [] => session.terminal.note(format_args!("There is no command :{name}. :help lists them.")),
        _ => session.terminal.note(format_args!(
            "Which? :{}",
            found.iter().map(|command| command.name).collect::<Vec<_>>().join(" :")
        )),
    }
    Ok(true)
}

fn help(session: &mut Session, _: &str) -> Result<()> {
    for Command { name, argument, help, .. } in COMMANDS {
        session.terminal.line(format_args!("  {:25} {help}", format!(":{name} {argument}")))?;
    }
    session.say(format_args!(
        "\nAnything else is a goal. It ends with a full stop, and `;` asks for another answer.\n\
         In a goal, history(H) is the history so far, and value(P) is a parameter's present value.\n\
         If you have not stepped or run yet, the first look at the history runs the model.\n\
         A run pauses after {EVENTS_PER_COMMAND} events or ten seconds. Ctrl-C stops it sooner, and keeps its state."
    ))
}

fn parse(session: &Session, text: &str) -> Result<Term> {
    session.simulation.program().parse(text)
}

/// The number of events that a command is given: 1 if it is left out, and 0 if it is refused.
fn count(session: &Session, text: &str) -> Result<usize> {
    let count = if text.is_empty() { 1 } else { i64::try_from(parse(session, text)?)? };
    usize::try_from(count).or_else(|_| session.say("A number of events cannot be negative.").map(|()| 0))
}

fn step(session: &mut Session, argument: &str) -> Result<()> {
    let wanted = count(session, argument)?;
    let mut events = Vec::new();
    let mut keep = |event: &Event| {
        events.push(event.clone());
        Ok(events.len() >= wanted)
    };
    let ran = if wanted > 0 { session.advance(None, &mut keep) } else { Ok(()) };
    show_events(session, &events)?;
    ran.and_then(|()| if events.len() < wanted { session.report() } else { Ok(()) })
}

fn until(session: &mut Session, argument: &str) -> Result<()> {
    let goal = parse(session, argument)?;
    let mut found = None;
    if goal.name().is_some() {
        session.advance(None, |event| {
            found = Some(event.clone()).filter(|event| event.matches(&goal));
            Ok(found.is_some())
        })?;
    } else {
        session.advance(Some(&goal), |_| Ok(false))?;
    }
    found.map_or_else(|| session.report(), |event| show_events(session, &[event]))
}

fn history(session: &mut Session, argument: &str) -> Result<()> {
    let pattern = parse(session, if argument.is_empty() { "_" } else { argument })?;
    session.ensure_started()?;
    let events: Vec<Event> = session.simulation.history().filter(|event| event.matches(&pattern)).collect();
    if events.is_empty() { session.say("No such event has occurred.") } else { show_events(session, &events) }
}

fn state(session: &mut Session, argument: &str) -> Result<()> {
    let time = (!argument.is_empty()).then(|| parse(session, argument)).transpose()?;
    if time.is_some() {
        session.ensure_started()?;
    }
    let state = session.simulation.state(time.as_ref())?;
    let lines: Vec<String> = state
        .iter()
        .map(|(parameter, value)| format!("{parameter} = {}", value.abridged(VALUE_DEPTH)))
        .collect();
    show_lines(session, &lines, "No parameter has a value.")
}

fn pending(session: &mut Session, _: &str) -> Result<()> {
    let describe = |prediction: &dmod::Prediction| {
        let time = prediction.time.as_ref().map_or("open".to_owned(), Term::to_string);
        let rule = prediction
            .rule
            .as_ref()
            .map_or("from outside".to_owned(), |rule| format!("by {}:{}", rule.file, rule.line));
        let waiting = if prediction.is_waiting { ", waiting" } else { "" };
        format!(
            "{time:>20}  {}  (after event {}, {rule}{waiting})",
            prediction.event.abridged(VALUE_DEPTH),
            prediction.cause + 1
        )
    };
    let lines: Vec<String> = session.simulation.pending()?.iter().map(describe).collect();
    show_lines(
        session,
        &lines,
        if session.simulation.is_empty() {
            "Nothing has occurred yet: use :step."
        } else {
            "Nothing is pending."
        },
    )
}

fn back(session: &mut Session, argument: &str) -> Result<()> {
    session.back(count(session, argument)?).and_then(|()| session.report())
}

fn inject(session: &mut Session, argument: &str) -> Result<()> {
    let event = parse(session, argument)?;
    session.branch();
    session.simulation.inject(event.clone())?;
    session.say(format_args!("{} is pending.", event.abridged(VALUE_DEPTH)))
}

fn set(session: &mut Session, argument: &str) -> Result<()> {
    session.restart(|flags| flags.settings.push(argument.to_owned()))
}

fn seed(session: &mut Session, argument: &str) -> Result<()> {
    match argument.parse() {
        Ok(seed) => session.restart(|flags| flags.seed = seed),
        Err(_) => session.say("A seed is a whole number that is not negative."),
    }
}

fn algorithm(session: &mut Session, argument: &str) -> Result<()> {
    match AlgorithmName::from_str(argument, true) {
        Ok(name) => session.restart(|flags| flags.algorithm = name),
        Err(_) => session.say("The algorithms are `queued` and `naive`."),
    }
}

fn why(session: &mut Session, argument: &str) -> Result<()> {
    let brief = argument.strip_prefix("--full").or_else(|| argument.strip_suffix("--full"));
    let (is_full, argument) = (brief.is_some(), brief.unwrap_or(argument));
    let (question, time) = match argument.rsplit_once(" @ ") {
        Some((question, time)) => (parse(session, question)?, Some(parse(session, time)?)),
        None => (parse(session, argument)?, None),
    };
    if time.is_some() && session.simulation.program().parameter_in(&question).is_none() {
        return session
            .say("`@ TIME` is for a parameter. For an event or an entity, go `:back` to that time first.");
    }
    session.ensure_started()?;
    explain(&mut session.simulation, &question, time.as_ref(), is_full, &session.terminal).map(drop)
}

fn entities(session: &mut Session, _: &str) -> Result<()> {
    let standings = session.simulation.explain_entities()?;
    let width = standings.iter().map(|(name, _)| name.to_string().chars().count()).max();
    let Some(width) = width else { return session.say("Nobody is there.") };
    standings
        .iter()
        .try_for_each(|(name, reason)| session.say(format!("{:width$}  {reason}", name.to_string())))
}

fn explore(session: &mut Session, argument: &str) -> Result<()> {
    let question =
        match argument.split_once(' ').map(|(word, rest)| (word.trim_start_matches('-'), rest.to_owned())) {
            None if argument.is_empty() => Question { count: true, ..Question::default() },
            None if argument == "deadlock" => Question { deadlock: true, ..Question::default() },
            None if argument == "states" => Question { states: true, ..Question::default() },
            Some(("always", goal)) => Question { always: Some(goal), ..Question::default() },
            Some(("reach", pattern)) => Question { reach: Some(pattern), ..Question::default() },
            Some(("outcomes", names)) => {
                let names = parse(session, &format!("all({names})"))?.args();
                Question { outcomes: names.iter().map(Term::to_string).collect(), ..Question::default() }
            }
            _ => {
                return session.say(
                    "usage: :explore [outcomes P, ... | always GOAL | reach EVENT | deadlock | states]",
                );
            }
        };
    question.answer(session.simulation.program(), &session.simulation.frame(), &session.terminal).map(drop)
}

fn verify(session: &mut Session, argument: &str) -> Result<()> {
    let log = std::path::Path::new(argument.trim_matches(['\'', '"']));
    let simulation = &session.simulation;
    let audit = session.flags.log_reader()?.verify(simulation.program(), &simulation.frame(), log, false)?;
    print_audit(&audit, log, &session.terminal).map(drop)
}
