//! The groups of flags that commands share. A flag means the same in each.

use super::messages::{misuse, tell};
use crate::{Analysis, Diagnostic, Error, Language, Method, Options, Range, Settings, Solver, parse};
use clap::{Args, ValueEnum};
use std::hash::{BuildHasher, RandomState};
use std::io::IsTerminal;
use std::path::PathBuf;
use std::str::FromStr;

/// clap names the flag and the value itself, and wants only the reason.
fn reason(failure: Error) -> String {
    failure.diagnostics().iter().map(|found| found.message()).collect()
}

pub(super) fn parsed<T: FromStr<Err = Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(reason)
}

pub(super) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let count = parse::count(text).map_err(reason)?;
    count.try_into().map_err(|_| format!("`{text}` is too large"))
}

pub(super) fn number(text: &str) -> Result<f64, String> {
    parse::number(text).map_err(reason)
}

/// The seed that was given, or else a new one, which the user is told.
pub(super) fn seed(given: Option<u64>, is_sharded: bool) -> super::Result<u64> {
    if let Some(seed) = given {
        return Ok(seed);
    }
    if is_sharded {
        return Err(misuse("--shard needs --seed, so that every shard is part of the same runs").into());
    }

    // Half the bits are enough, and are easier to type again.
    let seed = RandomState::new().hash_one(0) >> 32;
    tell(&[Diagnostic::note(format!(
        "the seed is {seed}; pass `--seed {seed}` to repeat these runs"
    ))]);
    Ok(seed)
}

/// What one use of a flag gives.
pub(super) type Assignments = Vec<(String, f64)>;

pub(super) fn assignments(text: &str) -> Result<Assignments, String> {
    parse::assignments(text).map_err(reason)
}

pub(super) type Names = Vec<String>;

/// Splits at commas, but not at those between the indices of a member.
pub(super) fn names(text: &str) -> Result<Names, String> {
    let mut depth = 0;
    let names = text.split(|character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        character == ',' && depth <= 0
    });
    Ok(names.map(|name| name.trim().to_owned()).collect())
}

pub(super) type Ranges = Vec<Range>;

pub(super) fn ranges(text: &str) -> Result<Ranges, String> {
    names(text)?.iter().map(|one| parsed(one)).collect()
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelFlags {
    /// The language, where the extension does not tell
    #[arg(long, ignore_case = true)]
    pub language: Option<Language>,
    /// Override parameters, as in a=1,b=2; whatever is defined from them follows
    #[arg(long, value_name = "K=V", value_parser = assignments)]
    pub set: Vec<Assignments>,
    /// Override starting counts, as in S=990,I=10
    #[arg(long, value_name = "S=V", value_parser = assignments)]
    pub init: Vec<Assignments>,
    /// Read parameters and starts from lines of `name = value`, or from a CSV
    #[arg(long, value_name = "FILE")]
    pub values: Option<PathBuf>,
    /// Add an event, such as 'at 30: beta = 0.1' or 'when I > 200: S -> V with 0.8'; repeat it
    #[arg(long, value_name = "STATEMENT")]
    pub event: Vec<String>,
    /// Drive parameters from a CSV, with time in its first column and their names over the others
    #[arg(long, value_name = "FILE")]
    pub inputs: Option<PathBuf>,
    /// Let each value of --inputs run straight to the next, and not hold until then
    #[arg(long, requires = "inputs")]
    pub interpolate: bool,
    /// PEPA: how the model becomes ODEs
    #[arg(long, default_value = "stirling")]
    pub method: Method,
    /// WSCCS: start the cycle at this agent's stage
    #[arg(long, value_name = "AGENT")]
    pub stage: Option<String>,
    /// WSCCS: show single ticks and all agents
    #[arg(long)]
    pub every_tick: bool,
    /// JSON: the number of neighbours of a node
    #[arg(long, alias = "neighbors", value_name = "N", value_parser = number)]
    pub neighbours: Option<f64>,
    /// JSON: the ratio of triangles to triplets [default: 0]
    #[arg(long, value_name = "PHI", value_parser = number)]
    pub clustering: Option<f64>,
    /// JSON: an edge list, which gives the neighbours, the clustering and the population
    #[arg(long, value_name = "FILE", conflicts_with_all = ["neighbours", "clustering", "population"])]
    pub graph: Option<PathBuf>,
    /// JSON: scale the starts to this total, and divide the rates that need a spectator by it
    #[arg(long, value_name = "N", value_parser = number)]
    pub population: Option<f64>,
    /// How many threads to use, which never changes a result [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Time")]
pub(super) struct TimeFlags {
    /// The end time, or the number of WSCCS cycles
    #[arg(long, value_name = "T", default_value = "100", value_parser = number)]
    until: f64,
    /// The number of rows, both ends included [default: 101, or every WSCCS cycle]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    points: Option<usize>,
    /// The times of the rows, in place of --until and --points
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = number, conflicts_with = "points", allow_hyphen_values = true)]
    times: Vec<f64>,
    /// The time of the starting state
    #[arg(long, value_name = "T", default_value = "0", value_parser = number)]
    from: f64,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Equations")]
pub(super) struct FormFlags {
    /// The highest moments that a closure keeps, from 2 to 4
    #[arg(long, value_name = "K", default_value = "2")]
    order: usize,
    /// Eliminate variables by conservation laws; they are still reported
    #[arg(long)]
    reduce: bool,
    /// Eliminate this variable in preference to the last-defined
    #[arg(long, value_name = "X", value_parser = names)]
    eliminate: Vec<Names>,
    /// Print the gates of passive pools, which solvers and exports always keep
    #[arg(long)]
    full: bool,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Equations")]
pub(super) struct AnalysisFlags {
    /// What is derived
    #[arg(long, default_value = "mean")]
    analysis: Analysis,
    #[command(flatten)]
    form: FormFlags,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Solver")]
pub(super) struct SolverFlags {
    /// How ODEs are integrated
    #[arg(long, default_value = "auto")]
    solver: Solver,
    /// The relative tolerance
    #[arg(long, default_value = "1e-6", value_parser = number)]
    rtol: f64,
    /// The absolute tolerance
    #[arg(long, default_value = "1e-8", value_parser = number)]
    atol: f64,
    /// The longest step that the solver may take [default: no limit]
    #[arg(long, value_name = "T", value_parser = number)]
    max_step: Option<f64>,
    /// The longest step of the positive scheme [default: one step a row]
    #[arg(long, value_parser = number)]
    step: Option<f64>,
    /// Double the steps of the positive scheme in each row until the result settles
    #[arg(long)]
    adaptive: bool,
    /// The change below which --adaptive has settled
    #[arg(long, default_value = "0.001", value_parser = number, requires = "adaptive")]
    maxerr: f64,
    /// The most doublings for --adaptive
    #[arg(long, default_value = "40", requires = "adaptive")]
    maxit: u32,
    /// The most states for the exact analysis
    #[arg(long, value_name = "N", default_value = "20000000", value_parser = count::<usize>)]
    max_states: usize,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
pub(super) struct ObserveFlags {
    /// Pick a column, such as I/(S+I), sd(I), P(I>=750), incidence(a) or top=peak(I); repeat it
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    observe: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum ResultFormat {
    Csv,
    Table,
    Json,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
pub(super) struct ResultFlags {
    /// [default: a chart and a short table on a terminal, and else csv]
    #[arg(long)]
    pub format: Option<ResultFormat>,
    /// Write to this file, whole or not at all
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Draw the result as .svg or .png
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
pub(super) struct CheckFlags {
    /// Check an approximation against the exact chain or quick runs [default: on a terminal]
    #[arg(long, overrides_with = "no_check")]
    check: bool,
    /// Do not check it
    #[arg(long)]
    no_check: bool,
}

impl CheckFlags {
    pub fn is_wanted(&self, options: &Options) -> bool {
        let is_watched = std::io::stdout().is_terminal() && std::io::stderr().is_terminal();
        self.check || !self.no_check && is_watched && options.analysis != Analysis::Exact
    }
}

impl ModelFlags {
    /// The settings, but for those that are read from files.
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.set = self.set.concat();
        settings.init = self.init.concat();
        settings.event.clone_from(&self.event);
        settings.interpolate = self.interpolate;
        settings.method = self.method;
        settings.stage.clone_from(&self.stage);
        settings.every_tick = self.every_tick;
        settings.neighbours = self.neighbours;
        settings.clustering = self.clustering;
        settings.population = self.population;
        settings
    }
}

/// A group of flags that sets some of the options.
pub(super) trait Sets {
    fn set(&self, options: &mut Options);
}

pub(super) fn options(groups: &[&dyn Sets]) -> Options {
    let mut options = Options::default();
    for group in groups {
        group.set(&mut options);
    }
    options
}

impl Sets for TimeFlags {
    fn set(&self, options: &mut Options) {
        options.until = self.until;
        options.points = self.points;
        options.times.clone_from(&self.times);
        options.from = self.from;
    }
}

impl Sets for FormFlags {
    fn set(&self, options: &mut Options) {
        options.order = self.order;
        options.full = self.full;
        options.eliminate = self.eliminate.concat();
        options.reduce = self.reduce || !self.eliminate.is_empty();
    }
}

impl Sets for AnalysisFlags {
    fn set(&self, options: &mut Options) {
        options.analysis = self.analysis;
        self.form.set(options);
    }
}

impl Sets for SolverFlags {
    fn set(&self, options: &mut Options) {
        options.solver = self.solver;
        options.rtol = self.rtol;
        options.atol = self.atol;
        options.max_step = self.max_step;
        options.step = self.step;
        options.adaptive = self.adaptive;
        options.maxerr = self.maxerr;
        options.maxit = self.maxit;
        options.max_states = self.max_states;
    }
}

impl Sets for ObserveFlags {
    fn set(&self, options: &mut Options) {
        options.observe.clone_from(&self.observe);
    }
}
