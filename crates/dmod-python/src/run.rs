//! One run, which can be stepped and questioned.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, TryLockError};
use std::time::Duration;

use dmod::{Canceller, EntityColumns, Frame, Simulation, StopReason, Term};
use pyo3::prelude::*;

use crate::failure::{Failure, Result};
use crate::table::{Table, heading_beside, label};
use crate::value::Value;
use crate::work::{self, Job};
use crate::{events, printing};

/// Where a run stands.
enum Pause {
    AfterEvent,
    /// Everything up to this time has occurred.
    AtTime(Term),
    AtEnd(StopReason),
}

struct Course {
    simulation: Simulation,
    pause: Pause,
    /// That of the clauses that the program was loaded with.
    database_version: u64,
}

impl Course {
    fn parse(&self, text: &str) -> Result<Term> {
        Ok(self.simulation.program().parse(text)?)
    }

    fn parse_time(&self, text: Option<String>) -> Result<Option<Term>> {
        text.map(|text| self.parse(&text)).transpose()
    }

    fn advance(&mut self, horizon: Option<Term>) -> Result<()> {
        let reached = match std::mem::replace(&mut self.pause, Pause::AfterEvent) {
            Pause::AtTime(time) => Some(time),
            _ => None,
        };
        let reason = match &horizon {
            Some(time) => self.simulation.step_until(time.clone())?,
            None => {
                self.simulation.program().check_has_end(&self.simulation.frame())?;
                self.simulation.run()?
            }
        };
        self.pause = match horizon.into_iter().chain(reached).max_by(Term::compare) {
            _ if reason != StopReason::Horizon => Pause::AtEnd(reason),
            Some(time) if self.simulation.now().is_none_or(|now| now.compare(&time).is_le()) => {
                Pause::AtTime(time)
            }
            _ => Pause::AfterEvent,
        };
        Ok(())
    }

    /// The frame of a run that ends where this one stands.
    fn so_far(&mut self) -> Result<Frame> {
        if self.simulation.database_version() != self.database_version {
            let message = "a query has asserted or retracted a clause, so this run cannot be followed again from its start";
            return Err(Failure::Own(message.to_owned()));
        }
        let frame = self.simulation.frame();
        Ok(match &self.pause {
            Pause::AfterEvent => frame.max_events(self.simulation.len()),
            Pause::AtTime(time) => frame.until(time.clone())?,
            Pause::AtEnd(_) => frame,
        })
    }

    /// Follows the same history again, from its start. So a run pays only for the tables that are asked of it.
    fn replay(&mut self) -> Result<Simulation> {
        printing::mute();
        let frame = self.so_far()?.forget_history();
        Ok(self.simulation.program().simulation(&frame))
    }

    fn parse_goal(&self, text: &str, job: &mut Job) -> Result<Term> {
        let goal = self.parse(text)?;
        job.warn(&self.simulation.program().doubts(&goal, true));
        Ok(goal)
    }
}

#[pyclass(frozen)]
pub struct Run {
    course: Arc<Mutex<Course>>,
    canceller: Canceller,
    /// Threads take turns, so that Ctrl-C in one cancels only its own work.
    turn: Mutex<()>,
}

/// An event's `n`, time, name and cause, and its arguments.
type Stepped = ([Option<Value>; 4], Vec<Value>);

#[derive(IntoPyObject)]
struct Status {
    events: usize,
    now: Option<Value>,
    stop_reason: Option<&'static str>,
}

impl Run {
    pub fn new(mut simulation: Simulation) -> Run {
        let canceller = simulation.canceller();
        let course =
            Course { database_version: simulation.database_version(), simulation, pause: Pause::AfterEvent };
        Run { course: Arc::new(Mutex::new(course)), canceller, turn: Mutex::new(()) }
    }

    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Course, &mut Job) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let _turn = loop {
            match self.turn.try_lock() {
                Err(TryLockError::WouldBlock) => py.detach(|| std::thread::sleep(Duration::from_millis(1))),
                taken => break taken,
            }
            py.check_signals()?;
        };
        let course = self.course.clone();
        work::run_under(py, &self.canceller, move |job| {
            let broken = |_| Failure::Own("this run cannot go on after a fault in dmod itself".to_owned());
            let mut course = course.lock().map_err(broken)?;
            job.canceller.flag().store(false, Ordering::Relaxed);
            let result = work(&mut course, job);
            job.warn(&course.simulation.take_warnings());
            result
        })
    }
}

#[pymethods]
impl Run {
    fn step(&self, py: Python<'_>) -> PyResult<Option<Stepped>> {
        self.with(py, |course, _| {
            course.pause = Pause::AfterEvent;
            let event = course.simulation.step()?;
            course.pause = course.simulation.stop_reason().map_or(Pause::AfterEvent, Pause::AtEnd);
            let values = |(first, arguments): ([Option<Term>; 4], Vec<Term>)| {
                (first.map(|cell| cell.map(Value)), arguments.into_iter().map(Value).collect())
            };
            Ok(event.as_ref().map(events::cells).map(values))
        })
    }

    fn advance(&self, py: Python<'_>, horizon: Option<String>) -> PyResult<()> {
        self.with(py, move |course, _| course.advance(course.parse_time(horizon)?))
    }

    fn inject(&self, py: Python<'_>, event: String) -> PyResult<()> {
        self.with(py, move |course, job| {
            let event = course.parse(&event)?;
            course.simulation.inject(event.clone())?;
            job.warn(&course.simulation.program().doubts(&event, false));
            course.pause = Pause::AfterEvent;
            Ok(())
        })
    }

    fn status(&self, py: Python<'_>) -> PyResult<Status> {
        self.with(py, |course, _| {
            let stop_reason = match course.pause {
                Pause::AtEnd(StopReason::Complete) => Some("complete"),
                Pause::AtEnd(StopReason::MaxEvents) => Some("max_events"),
                Pause::AtEnd(_) => Some("until"),
                _ => None,
            };
            Ok(Status {
                events: course.simulation.len(),
                now: course.simulation.now().map(Value),
                stop_reason,
            })
        })
    }

    fn events(&self, py: Python<'_>) -> PyResult<Table> {
        self.with(py, |Course { simulation, .. }, job| {
            events::table(
                simulation.history(),
                simulation.program().argument_columns(&simulation.frame()),
                job,
            )
        })
    }

    fn entities(&self, py: Python<'_>) -> PyResult<Table> {
        self.with(py, |course, job| {
            let entities = course.replay()?.entities()?.collect::<dmod::Result<Vec<_>>>()?;
            let columns = EntityColumns::new(course.simulation.program(), &entities);
            let mut table = Table::new(columns.headings().iter().map(label));
            for entity in entities {
                job.check()?;
                table.push(columns.cells(&entity));
            }
            Ok(table)
        })
    }

    fn watch(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Table> {
        self.with(py, move |course, _| {
            let parameters: Vec<Term> = names.iter().map(|name| course.parse(name)).collect::<Result<_>>()?;
            let headings = parameters.iter().map(|parameter| heading_beside(label(parameter), &["time"]));
            let mut table = Table::new(["time".to_owned()].into_iter().chain(headings));
            for row in course.replay()?.watch(&parameters)? {
                let row = row?;
                table.push([Some(row.time)].into_iter().chain(row.values));
            }
            Ok(table)
        })
    }

    fn query(&self, py: Python<'_>, goal: String, limit: Option<usize>) -> PyResult<Table> {
        self.with(py, move |course, job| {
            let goal = course.parse_goal(&goal, job)?;
            let variables = goal.variables();
            if variables.is_empty() {
                let message = "a table needs a column: give the goal a variable that does not start with `_`, or use `holds`";
                return Err(Failure::Own(message.to_owned()));
            }
            let mut table = Table::new(variables.iter().copied());
            for answer in course.simulation.solve(&goal)?.take(limit.unwrap_or(usize::MAX)) {
                let answer = answer?;
                table.push(variables.iter().map(|variable| answer.get(variable).cloned()));
            }
            Ok(table)
        })
    }

    fn holds(&self, py: Python<'_>, goal: String) -> PyResult<bool> {
        self.with(py, move |course, job| {
            let goal = course.parse_goal(&goal, job)?;
            Ok(course.simulation.solve(&goal)?.next().transpose()?.is_some())
        })
    }

    fn value(&self, py: Python<'_>, name: String, at: Option<String>) -> PyResult<Value> {
        self.with(py, move |course, _| {
            let parameter = course.parse(&name)?;
            Ok(Value(match course.parse_time(at)? {
                Some(time) => course.simulation.value_at(&parameter, time)?,
                None => course.simulation.value(&parameter)?,
            }))
        })
    }

    fn state(&self, py: Python<'_>, at: Option<String>) -> PyResult<Vec<(String, Value)>> {
        self.with(py, move |course, _| {
            let time = course.parse_time(at)?;
            let state = course.simulation.state(time.as_ref())?;
            Ok(state.into_iter().map(|(parameter, value)| (parameter.to_string(), Value(value))).collect())
        })
    }

    fn pending(&self, py: Python<'_>) -> PyResult<Table> {
        self.with(py, |course, _| {
            let mut table = Table::new(["time", "event", "cause"]);
            for prediction in course.simulation.pending()? {
                table.push([
                    prediction.time,
                    Some(prediction.event),
                    Some(events::numbered(prediction.cause)),
                ]);
            }
            Ok(table)
        })
    }

    fn waiting(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |course, _| Ok(course.simulation.waiting().iter().map(ToString::to_string).collect()))
    }

    /// Whether it occurred, and why or why not.
    fn why(
        &self,
        py: Python<'_>,
        question: String,
        at: Option<String>,
        in_full: bool,
    ) -> PyResult<(bool, String)> {
        self.with(py, move |course, job| {
            let question = course.parse(&question)?;
            let Some(time) = course.parse_time(at)? else {
                return explain(&mut course.simulation, &question, in_full, job);
            };
            printing::mute();
            let frame = course.so_far()?;
            let mut earlier = course.simulation.program().simulation(&frame);
            earlier.step_until(time)?;
            explain(&mut earlier, &question, in_full, job)
        })
    }
}

fn explain(
    simulation: &mut Simulation,
    question: &Term,
    in_full: bool,
    job: &mut Job,
) -> Result<(bool, String)> {
    let parameter = simulation.program().parameter_in(question);
    let explanation = match &parameter {
        _ if in_full => simulation.why_in_full(question, None)?,
        Some(parameter) => simulation.why_value(parameter, None)?,
        None => simulation.why(question)?,
    };
    if parameter.is_none() && !explanation.occurred {
        job.warn(&simulation.program().doubts(question, false));
    }
    Ok((explanation.occurred, explanation.to_string()))
}
