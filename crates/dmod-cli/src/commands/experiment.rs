//! `dmod experiment` and `dmod merge`

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, ValueEnum};
use dmod::{Frame, Program, Result, Results};

use super::counted;
use crate::frame::FrameArgs;
use crate::save::{check_output, save_or_print};
use crate::status::Status;
use crate::terminal::Terminal;

/// Estimate the program's measures over replications, with 95% confidence intervals
#[derive(Args)]
#[command(
    after_help = "Examples:\n  dmod experiment programs/call_centre.dmod --replications 20 --warmup 60 --sweep agents=9,10,11\n  dmod experiment programs/call_centre.dmod --replications 200 --shard 1/4 -o part1.shard",
    mut_arg("replication", |flag| flag.hide(true))
)]
pub struct Experiment {
    /// The program
    file: PathBuf,
    #[command(flatten)]
    design: DesignArgs,
    /// Make only this share of the replications, and save them for `dmod merge`
    #[arg(long, value_name = "I/N", value_parser = shard, requires = "output", conflicts_with_all = ["precision", "runs"])]
    shard: Option<(u64, u64)>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    frame: FrameArgs,
}

/// Put together the shards of an experiment
#[derive(Args)]
#[command(after_help = "Example:\n  dmod merge part*.shard --format csv")]
pub struct Merge {
    /// All the shards, in any order
    #[arg(required = true)]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Args)]
pub struct DesignArgs {
    /// How many replications of each scenario [default: 10]
    #[arg(long, value_name = "N")]
    replications: Option<u64>,
    /// Leave out of the measures what happens before this time; `auto` chooses it by pilot runs
    #[arg(long, value_name = "T|auto", allow_negative_numbers = true, value_parser = warmup)]
    warmup: Option<Warmup>,
    /// Take only this measure, or those that fit; it may be given several times
    #[arg(long = "measure", value_name = "NAME")]
    measures: Vec<String>,
    /// Try each row of a table with a column `scenario`, and one for each parameter
    #[arg(long, value_name = "FILE")]
    pub scenarios: Option<PathBuf>,
    /// Try each of these values; several sweeps give every combination
    #[arg(long, value_name = "P=V1,V2")]
    sweep: Vec<String>,
    /// Add replications until each interval is within this share of its mean, such as 0.05
    #[arg(long, value_name = "SHARE")]
    precision: Option<f64>,
    /// The most replications that --precision may take
    #[arg(long, value_name = "N", default_value_t = 10_000, requires = "precision")]
    max_replications: u64,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,
}

#[derive(Clone, Copy)]
enum Warmup {
    Given(f64),
    Automatic,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Table,
    Csv,
    Json,
}

#[derive(Args)]
struct OutputArgs {
    /// How to write the results
    #[arg(long, value_enum, default_value = "table")]
    format: FormatName,
    /// In CSV, give the paired differences from the first scenario instead
    #[arg(long)]
    differences: bool,
    /// Give a row for each run instead
    #[arg(long, conflicts_with = "differences")]
    runs: bool,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

fn shard(text: &str) -> std::result::Result<(u64, u64), &'static str> {
    text.split_once('/')
        .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()))
        .ok_or("write it as in 3/8")
}

fn warmup(text: &str) -> std::result::Result<Warmup, &'static str> {
    if text == "auto" {
        Ok(Warmup::Automatic)
    } else {
        text.parse().map(Warmup::Given).map_err(|_| "write a time, or `auto`")
    }
}

impl DesignArgs {
    pub fn is_given(&self) -> bool {
        self.replications.is_some()
            || self.warmup.is_some()
            || !self.sweep.is_empty()
            || self.precision.is_some()
            || self.scenarios.is_some()
            || !self.measures.is_empty()
    }

    pub fn run(
        &self,
        program: &Program,
        frame: &Frame,
        flags: &FrameArgs,
        (index, count): (u64, u64),
        terminal: &Terminal,
    ) -> Result<Results> {
        let _hint = terminal.hint_if_slow();
        let progress = terminal.progress("{bar:40} {pos}/{len} runs, about {eta} left");
        let mut plan =
            program.experiment(frame).jobs(self.jobs.unwrap_or(0).into()).shard(index, count).on_progress(
                move |planned| {
                    progress.set_length(planned);
                    progress.inc(1);
                },
            );
        if let Some(replications) = self.replications {
            plan = plan.replications(replications);
        }
        plan = match self.warmup {
            Some(Warmup::Given(time)) => plan.warmup(time),
            Some(Warmup::Automatic) => plan.automatic_warmup(),
            None => plan,
        };
        if let Some(path) = &self.scenarios {
            let table = flags.table_reader()?.scenarios(program, path)?;
            terminal.warn(table.warnings())?;
            plan = plan.scenarios(table);
        }
        plan = self.measures.iter().try_fold(plan, |plan, name| plan.measure(name))?;
        if let Some(share) = self.precision {
            plan = plan.precision(share, self.max_replications);
        }
        let results = self.sweep.iter().try_fold(plan, |plan, sweep| plan.sweep(sweep))?.run()?;
        let verdict = if results.is_precise() {
            ""
        } else {
            ", which did not reach the precision (--max-replications)"
        };
        terminal.note(format_args!("{}{verdict}", counted(results.replications(), "replication")));
        for note in results.notes() {
            terminal.note(note);
        }
        terminal.warn(&results.warnings())?;
        Ok(results)
    }
}

impl OutputArgs {
    fn write(&self, results: &Results, terminal: &Terminal) -> Result<Status> {
        let text = match self.format {
            FormatName::Table if self.runs => results.runs_to_table(),
            FormatName::Csv if self.runs => results.runs_to_csv()?,
            FormatName::Json if self.runs => results.runs_to_json(),
            FormatName::Table => results.to_string(),
            FormatName::Csv => {
                results.to_csv(&if self.differences { results.differences() } else { results.estimates() })?
            }
            FormatName::Json => results.to_json(),
        };
        if self.differences && results.differences().is_empty() {
            terminal.note("There is only one scenario, so there are no differences.");
        }
        save_or_print(self.output.as_deref(), &text, terminal)
            .map(|status| if results.is_precise() { status } else { Status::Undecided })
    }
}

impl Experiment {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        if self.frame.replication.is_some() {
            return Ok(
                terminal.refuse("--replication picks one run, for `dmod run`; did you mean --replications?")
            );
        }
        let (program, frame) = self.frame.load(&self.file, terminal)?;
        check_output(
            self.frame.input.iter().chain(program.files()).chain(&self.design.scenarios),
            self.output.output.as_deref(),
        )?;
        let results =
            self.design.run(&program, &frame, &self.frame, self.shard.unwrap_or((1, 1)), terminal)?;
        match self.shard {
            Some(_) => save_or_print(self.output.output.as_deref(), &results.to_shard(), terminal),
            None => self.output.write(&results, terminal),
        }
    }
}

impl Merge {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        check_output(&self.shards, self.output.output.as_deref())?;
        let results = Results::merge(&self.shards)?;
        for note in results.notes() {
            terminal.note(note);
        }
        terminal.warn(&results.warnings())?;
        self.output.write(&results, terminal)
    }
}
