//! The commands and their arguments.

use super::flags::{
    AnalysisFlags, CheckFlags, FormFlags, ModelFlags, ObserveFlags, ResultFlags, SolverFlags, TimeFlags, count, parsed,
};
use super::flags::{Names, Ranges, names, number, ranges};
use crate::{Analysis, Axis, Noise, Share, Target};
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Derives the equations of a population from the behaviour of one individual, in PEPA, Bio-PEPA, grouped PEPA, WSCCS or JSON
#[derive(Parser, Debug)]
#[command(
    name = "throng",
    version,
    after_help = "Example:\n  throng example sirs > sirs.pepa\n  throng equations sirs.pepa\n  throng solve sirs.pepa --until 30"
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand, Debug)]
pub(super) enum Command {
    /// Report errors and warnings
    #[command(after_help = "Example:\n  throng check examples/sirs.pepa examples/sir.json")]
    Check(Check),
    /// Print the activity matrix, transition table or stoichiometry
    #[command(after_help = "Example:\n  throng matrix examples/direct-transmission.pepa --format latex")]
    Matrix(Matrix),
    /// Print the derived ODEs or recurrences
    #[command(after_help = "Example:\n  throng equations examples/beverton-holt.wsccs --reduce")]
    Equations(Equations),
    /// Compute a trajectory
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng solve examples/sirs.pepa --until 30 --analysis lna --plot sirs.svg"
    )]
    Solve {
        #[command(flatten)]
        arguments: Solve,
        #[command(flatten)]
        check: CheckFlags,
    },
    /// Find where the trajectory settles
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng steady examples/clients.pepa --observe 'throughput(data)'"
    )]
    Steady {
        #[command(flatten)]
        arguments: Steady,
        #[command(flatten)]
        check: CheckFlags,
    },
    /// Time an individual from one action to another, such as a response
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng passage examples/web-shop.pepa --start order --stop store --quantiles 0.5,0.95"
    )]
    Passage(Passage),
    /// Summarise exact stochastic runs
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng simulate examples/sirs.pepa --until 7 --seed 1 --observe 'P(I>=750)'"
    )]
    Simulate(Simulate),
    /// Measure each approximation against simulation
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng compare examples/direct-transmission.pepa --until 400 --observe I --plot fit.svg"
    )]
    Compare(Compare),
    /// Compute one row for each point of a grid of values
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng sweep examples/direct-transmission.pepa --vary cr=0.02..0.2:10 --until 400 --observe 'peak(I)'"
    )]
    Sweep(Sweep),
    /// Estimate parameters from data, with intervals
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng fit examples/outbreak.pepa examples/outbreak.csv --free beta,gamma,i0 \\\n    --match 'cases ~ negbin(incidence(infect))' --report 'R0=beta/gamma' --plot fit.svg"
    )]
    Fit(Fit),
    /// Rank the parameters by their effect
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng sensitivity examples/outbreak.pepa --observe 'peak(I)' --plot ranks.svg"
    )]
    Sensitivity(Sensitivity),
    /// Find the basic reproduction number, and the early rate of growth
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng r0 examples/direct-transmission.pepa --infected SC,I"
    )]
    R0(R0),
    /// Write the model for another tool
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  throng export examples/sirs.pepa --to python -o sirs.py"
    )]
    Export(Export),
    /// Join the outputs of --shard K/N
    #[command(after_help = "Example:\n  throng merge part-*.shard -o all.csv")]
    Merge(Merge),
    /// List the built-in examples, or print one
    #[command(after_help = "Example:\n  throng example beverton-holt > fish.wsccs")]
    Example {
        /// The example to print
        name: Option<String>,
    },
    /// Print shell completions
    #[command(after_help = "Example:\n  throng completions bash > throng.bash")]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

/// The model and what changes it.
#[derive(Args, Debug)]
pub(super) struct Subject {
    /// A .pepa, .biopepa, .gpepa, .wsccs or .json model, or - for standard input
    #[arg(help_heading = None)]
    pub file: PathBuf,
    #[command(flatten)]
    pub flags: ModelFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum CheckFormat {
    Text,
    Json,
}

#[derive(Args, Debug)]
pub(super) struct Check {
    /// The models to check
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// With json, a list for editors goes to standard output
    #[arg(long, default_value = "text")]
    pub format: CheckFormat,
    /// Treat each name that has no definition as a positive symbol
    #[arg(long)]
    pub symbolic: bool,
    #[command(flatten)]
    pub flags: ModelFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum MatrixFormat {
    Text,
    Csv,
    Latex,
}

#[derive(Args, Debug)]
pub(super) struct Matrix {
    /// How to write the matrix
    #[arg(long, default_value = "text")]
    pub format: MatrixFormat,
    /// Treat each name that has no definition as a positive symbol
    #[arg(long)]
    pub symbolic: bool,
    /// Write to this file, whole or not at all
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub subject: Subject,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum EquationFormat {
    Text,
    Latex,
    Json,
}

#[derive(Args, Debug)]
pub(super) struct Equations {
    /// How to write the equations
    #[arg(long, default_value = "text")]
    pub format: EquationFormat,
    /// Wrap long equations at this many columns [default: the terminal's, or 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(10..))]
    pub width: Option<u32>,
    /// Print Dynkin's equations unclosed, in raw moments
    #[arg(long)]
    pub raw: bool,
    /// Treat each name that has no definition as a positive symbol
    #[arg(long)]
    pub symbolic: bool,
    /// Write to this file, whole or not at all
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
    #[command(flatten)]
    pub subject: Subject,
}

/// The flags of `steady`, which are all those of `solve` but the times.
#[derive(Args, Debug)]
#[group(skip)]
pub(super) struct Steady {
    #[command(flatten)]
    pub observe: ObserveFlags,
    #[command(flatten)]
    pub results: ResultFlags,
    #[command(flatten)]
    pub subject: Subject,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
    #[command(flatten)]
    pub solver: SolverFlags,
}

#[derive(Args, Debug)]
#[group(skip)]
pub(super) struct Solve {
    #[command(flatten)]
    pub time: TimeFlags,
    #[command(flatten)]
    pub rest: Steady,
}

#[derive(Args, Debug)]
pub(super) struct Passage {
    /// The actions that start it, as in a,b
    #[arg(long, required = true, value_name = "ACTIONS", value_parser = names)]
    pub start: Vec<Names>,
    /// The actions that stop it
    #[arg(long, required = true, value_name = "ACTIONS", value_parser = names)]
    pub stop: Vec<Names>,
    /// Follow an individual of the group that has this state, where several do both
    #[arg(long, value_name = "STATE", value_parser = names)]
    pub of: Vec<Names>,
    /// Time from anybody's start to anybody's stop
    #[arg(long)]
    pub anyone: bool,
    /// Give one row, of the mean and these quantiles, as in 0.5,0.95
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = number)]
    pub quantiles: Vec<f64>,
    /// Use the `exact` chain, or the `mean` field [default: exact if that is quick, and else simulated]
    #[arg(long, hide_possible_values = true)]
    pub analysis: Option<Analysis>,
    /// Simulate this many passages
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    pub runs: Option<u64>,
    /// The seed of a simulation [default: with --runs a new one, which is reported, and else 0]
    #[arg(long)]
    pub seed: Option<u64>,
    /// A parameter or start, as k=a,b,c or k=1..8 or k=FROM..TO:COUNT or k=FROM..TO:COUNT:log; repeat it for a grid
    #[arg(long, value_name = "K=VALUES", value_parser = parsed::<Axis>)]
    pub vary: Vec<Axis>,
    /// The time of the last row [default: the 99.9th percentile]
    #[arg(long, value_name = "T", value_parser = number, help_heading = "Time")]
    pub until: Option<f64>,
    /// The number of rows, both ends included [default: 101]
    #[arg(long, value_name = "N", value_parser = count::<usize>, help_heading = "Time")]
    pub points: Option<usize>,
    /// The times of the rows, in place of --until and --points
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = number, conflicts_with = "points", help_heading = "Time")]
    pub times: Vec<f64>,
    #[command(flatten)]
    pub results: ResultFlags,
    #[command(flatten)]
    pub subject: Subject,
    #[command(flatten)]
    pub solver: SolverFlags,
}

#[derive(Args, Debug)]
pub(super) struct Runs {
    /// The number of runs
    #[arg(long, value_name = "N", default_value = "1000", value_parser = count::<u64>)]
    pub runs: u64,
    /// The seed of the runs [default: a new one, which is reported]
    #[arg(long)]
    pub seed: Option<u64>,
}

#[derive(Args, Debug)]
pub(super) struct Simulate {
    #[command(flatten)]
    pub runs: Runs,
    /// Write every run to this CSV file
    #[arg(long, value_name = "FILE")]
    pub traces: Option<PathBuf>,
    /// Make only part K of N of the runs, for `merge`; it needs --seed
    #[arg(long, value_name = "K/N", value_parser = parsed::<Share>, conflicts_with_all = ["plot", "format"])]
    pub shard: Option<Share>,
    #[command(flatten)]
    pub time: TimeFlags,
    #[command(flatten)]
    pub observe: ObserveFlags,
    #[command(flatten)]
    pub results: ResultFlags,
    #[command(flatten)]
    pub subject: Subject,
}

#[derive(Args, Debug)]
pub(super) struct Compare {
    #[command(flatten)]
    pub runs: Runs,
    /// Add this approximation; repeat it
    #[arg(long, value_delimiter = ',')]
    pub analysis: Vec<Analysis>,
    /// Add the mean field of another model, in the columns that it has too
    #[arg(long, value_name = "FILE")]
    pub against: Vec<PathBuf>,
    /// Write the trajectories to this CSV file
    #[arg(long, value_name = "FILE")]
    pub curves: Option<PathBuf>,
    #[command(flatten)]
    pub time: TimeFlags,
    #[command(flatten)]
    pub observe: ObserveFlags,
    #[command(flatten)]
    pub results: ResultFlags,
    #[command(flatten)]
    pub subject: Subject,
    #[command(flatten)]
    pub form: FormFlags,
    #[command(flatten)]
    pub solver: SolverFlags,
}

#[derive(Args, Debug)]
pub(super) struct Sweep {
    /// A parameter or start, as k=a,b,c or k=1..8 or k=FROM..TO:COUNT or k=FROM..TO:COUNT:log; repeat it for a grid
    #[arg(long, required = true, value_name = "K=VALUES", value_parser = parsed::<Axis>)]
    pub vary: Vec<Axis>,
    /// Report the steady state, and not the last time
    #[arg(long, conflicts_with = "runs")]
    pub steady: bool,
    /// Let each point settle, and give a row for each point of its cycle
    #[arg(long, conflicts_with_all = ["runs", "steady"])]
    pub attractor: bool,
    /// Simulate this many runs at each point
    #[arg(long, value_name = "N", value_parser = count::<u64>, conflicts_with = "analysis")]
    pub runs: Option<u64>,
    /// The seed of the runs, the same at each point [default: a new one, which is reported]
    #[arg(long, requires = "runs")]
    pub seed: Option<u64>,
    /// Compute only part K of N of the points, for `merge`
    #[arg(long, value_name = "K/N", value_parser = parsed::<Share>, conflicts_with_all = ["plot", "format"])]
    pub shard: Option<Share>,
    #[command(flatten)]
    pub solve: Solve,
}

#[derive(Args, Debug)]
pub(super) struct Fit {
    #[command(flatten)]
    pub subject: Subject,
    /// A table with times or dates in its first column, and a name over each
    #[arg(help_heading = None)]
    pub data: PathBuf,
    /// Parameters or starts to estimate, as in a,b or a=0.1..2; without bounds each is above 0
    #[arg(long, required = true, value_name = "NAMES", value_parser = ranges, help_heading = "Fit")]
    pub free: Vec<Ranges>,
    /// What a column counts, as in 'cases ~ negbin(incidence(infect))'; repeat it [default: the population of its name]
    #[arg(long = "match", value_name = "COLUMN ~ NOISE(EXPR)", help_heading = "Fit")]
    pub matches: Vec<String>,
    /// The noise of a column whose match names none
    #[arg(long, default_value = "normal", help_heading = "Fit")]
    pub noise: Noise,
    /// Also estimate an expression of the parameters, as in 'R0=beta/gamma'; repeat it
    #[arg(long, value_name = "NAME=EXPR", help_heading = "Fit")]
    pub report: Vec<String>,
    /// How many points to search from, with the model's own values first
    #[arg(long, value_name = "N", default_value = "20", value_parser = count::<usize>, help_heading = "Fit")]
    pub starts: usize,
    /// The seed of those points
    #[arg(long, default_value = "0", help_heading = "Fit")]
    pub seed: u64,
    /// The level of the intervals and the bands
    #[arg(long, default_value = "0.95", value_parser = number, help_heading = "Fit")]
    pub level: f64,
    /// Take the intervals from the standard errors, and not from the profile likelihood
    #[arg(long, help_heading = "Fit")]
    pub no_profiles: bool,
    /// The column of the times [default: the first]
    #[arg(long, value_name = "NAME", help_heading = "Time")]
    pub time_column: Option<String>,
    /// The date that is time 0 [default: one row's spacing before the first]
    #[arg(long, value_name = "DATE", help_heading = "Time")]
    pub origin: Option<String>,
    /// The time of the starting state
    #[arg(long, value_name = "T", default_value = "0", value_parser = number, help_heading = "Time")]
    pub from: f64,
    #[command(flatten)]
    pub results: ResultFlags,
    /// Write the estimates to this file, for --values
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub save: Option<PathBuf>,
    /// Write the fitted curves and their bands to this CSV file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub curves: Option<PathBuf>,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
    #[command(flatten)]
    pub solver: SolverFlags,
}

#[derive(Args, Debug)]
pub(super) struct Sensitivity {
    /// Look at the steady state, and not the last time
    #[arg(long)]
    pub steady: bool,
    /// Differentiate by these parameters or starts alone [default: each that is a number]
    #[arg(long, value_name = "NAMES", value_parser = names)]
    pub parameter: Vec<Names>,
    /// Give Sobol's indices, with this parameter anywhere between its bounds; repeat it
    #[arg(long, value_name = "K=LOW..HIGH", value_parser = ranges)]
    pub range: Vec<Ranges>,
    /// How many points the indices are found from
    #[arg(long, value_name = "N", default_value = "4096", value_parser = count::<usize>, requires = "range")]
    pub samples: usize,
    /// The seed of those points
    #[arg(long, default_value = "0")]
    pub seed: u64,
    #[command(flatten)]
    pub solve: Solve,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum R0Format {
    Csv,
    Table,
    Json,
    Latex,
}

#[derive(Args, Debug)]
pub(super) struct R0 {
    /// Each state that carries the infection, as in E,I; a family stands for its members
    #[arg(long, required = true, value_name = "STATES", value_parser = names)]
    pub infected: Vec<Names>,
    /// A parameter or start, as k=a,b,c or k=1..8 or k=FROM..TO:COUNT or k=FROM..TO:COUNT:log; repeat it for a grid
    #[arg(long, value_name = "K=VALUES", value_parser = parsed::<Axis>)]
    pub vary: Vec<Axis>,
    /// With table or latex, also the formula and the disease-free state [default: table on a terminal, and else csv]
    #[arg(long)]
    pub format: Option<R0Format>,
    /// Write to this file, whole or not at all
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Draw the rows of --vary as .svg or .png
    #[arg(long, value_name = "FILE", requires = "vary")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub subject: Subject,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
    #[command(flatten)]
    pub solver: SolverFlags,
}

#[derive(Args, Debug)]
pub(super) struct Export {
    /// The format
    #[arg(long, value_name = "FORMAT")]
    pub to: Target,
    /// For prism, the most that a count may reach where births leave it no limit, as in Job=200
    #[arg(long, value_name = "S=N", value_parser = super::flags::assignments)]
    pub bound: Vec<super::flags::Assignments>,
    /// Write to this file, or for octave this folder
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub subject: Subject,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
    #[command(flatten)]
    pub time: TimeFlags,
    #[command(flatten)]
    pub observe: ObserveFlags,
    #[command(flatten)]
    pub solver: SolverFlags,
}

#[derive(Args, Debug)]
pub(super) struct Merge {
    /// The shard files, in any order
    #[arg(required = true, value_name = "PART")]
    pub parts: Vec<PathBuf>,
    #[command(flatten)]
    pub results: ResultFlags,
}
