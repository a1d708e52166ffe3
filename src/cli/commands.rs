//! What each command does.

use super::arguments::{self, CheckFormat, Cli, Command, EquationFormat, Subject};
use super::flags::options;
use super::input::{self, Draft};
use super::output::{Output, deliver};
use super::report::{self, Report};
use super::{examples, progress};
use crate::base::{Result, Severity, error, warning};
use crate::model::Dynamics;
use crate::output::equations::{json, latex, text};
use crate::output::{matrix, plot::draw as plot, stability};
use crate::study::export::{Exported, Target};
use crate::study::shard::{self, Content};
use crate::study::sweep::{self, Sweep, Task};
use crate::study::{Simulation, compare, export};
use crate::{Analysis, Error, Method, Model, Prepared, Table};
use clap::CommandFactory;
use std::hash::{BuildHasher, RandomState};
use std::mem::ManuallyDrop;
use std::path::PathBuf;

pub(super) fn run(command: Command) -> Result<()> {
    match command {
        Command::Check(arguments) => check(&arguments),
        Command::Matrix(arguments) => {
            let [output] = Output::create_all([arguments.output.as_ref()], &arguments.subject.inputs())?;
            deliver(
                &matrix::matrix(&arguments.subject.draft()?.load()?.inner, arguments.format)?,
                output,
                [],
            )
        }
        Command::Equations(arguments) => equations(&arguments),
        Command::Solve(arguments) => solve(&arguments),
        Command::Steady(arguments) => steady(&arguments),
        Command::Simulate(arguments) => simulate(&arguments),
        Command::Compare(arguments) => compare(&arguments),
        Command::Sweep(arguments) => sweep(&arguments),
        Command::Export(arguments) => export(&arguments),
        Command::Merge(arguments) => merge(&arguments),
        Command::Example { name } => deliver(&examples::show(name.as_deref())?, None, []),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "throng", &mut script);
            deliver(&String::from_utf8_lossy(&script), None, [])
        }
    }
}

impl Subject {
    fn draft(&self) -> Result<Draft> {
        Draft::read(&self.file, &self.flags)
    }

    /// The model, without `--method` if it is to be run exactly.
    fn load(&self, exactly: bool) -> Result<Model> {
        let mut draft = self.draft()?;
        draft.settings.method = if exactly {
            Method::Stirling
        } else {
            draft.settings.method
        };
        draft.load()
    }

    fn inputs(&self) -> Vec<&PathBuf> {
        [&self.file]
            .into_iter()
            .chain(&self.flags.values)
            .chain(&self.flags.graph)
            .collect()
    }
}

fn time_label(model: &Model) -> String {
    match &model.inner.dynamics {
        Dynamics::Ticks(ticks) if ticks.stride() > 1 => format!("time (cycles of {} ticks)", ticks.period),
        Dynamics::Ticks(_) => "time (ticks)".into(),
        _ => "time".into(),
    }
}

fn seed(given: Option<u64>, sharded: bool) -> Result<u64> {
    if sharded && given.is_none() {
        return Err(error("--shard needs --seed, so that every shard is part of the same runs").into());
    }
    Ok(given.unwrap_or_else(|| {
        let seed = RandomState::new().hash_one(0) >> 32;
        report::tell(&[
            warning(format!("the seed is {seed}; pass `--seed {seed}` to repeat these runs")).graded(Severity::Note),
        ]);
        seed
    }))
}

fn check(arguments: &arguments::Check) -> Result<()> {
    let (mut listed, mut failed) = (Vec::new(), false);
    for file in &arguments.files {
        let compiled = Draft::read(file, &arguments.flags).and_then(|draft| draft.compile());
        failed |= compiled.is_err();
        let found = compiled.map_or_else(|failure| failure.0, |model| model.all_warnings());
        match arguments.format {
            CheckFormat::Text => report::tell(&found),
            CheckFormat::Json => listed.extend(
                found
                    .iter()
                    .map(|diagnostic| diagnostic.to_json(&file.display().to_string())),
            ),
        }
    }
    if arguments.format == CheckFormat::Json {
        deliver(&format!("{:#}\n", serde_json::Value::from(listed)), None, [])?;
    }
    if failed { Err(Error(Vec::new())) } else { Ok(()) }
}

fn equations(arguments: &arguments::Equations) -> Result<()> {
    let [output] = Output::create_all([arguments.output.as_ref()], &arguments.subject.inputs())?;
    let options = crate::Options {
        raw: arguments.raw,
        ..options(&[&arguments.analysis])
    };
    let (readable, notes) = arguments.subject.load(false)?.readable(&options)?;
    report::tell(&notes);
    let on_screen = report::width().filter(|_| output.is_none() && arguments.format == EquationFormat::Text);
    let width = arguments.width.map(|width| width as usize).or(on_screen).unwrap_or(100);
    let text = match arguments.format {
        EquationFormat::Text => text::equations(&readable, width),
        EquationFormat::Latex => latex::equations(&readable, width),
        EquationFormat::Json => json::equations(&readable),
    };
    deliver(&text, output, [])
}

fn solve(arguments::Solve { time, rest }: &arguments::Solve) -> Result<()> {
    let report = Report::open(&rest.results, None, &rest.subject.inputs())?;
    let mut options = options(&[time, &rest.observe, &rest.analysis, &rest.solver]);
    options.bands = report.is_plotted() || report.is_for_reading();
    let model = rest.subject.load(options.analysis == Analysis::Exact)?;
    let label = time_label(&model);
    // The process is about to end, and freeing a large model piece by piece would only delay that.
    let table = progress::show(|meter| ManuallyDrop::new(Prepared::new(model, &options)?).trajectory(&[], meter))?;
    report.curves(&table, &label, false)
}

fn steady(arguments: &arguments::Steady) -> Result<()> {
    if arguments.results.plot.is_some() {
        return Err(error("a steady state is one row, so there is nothing to plot")
            .help("use `solve --plot`, or `sweep --steady --plot`")
            .into());
    }
    let report = Report::open(&arguments.results, None, &arguments.subject.inputs())?;
    let options = options(&[&arguments.observe, &arguments.analysis, &arguments.solver]);
    let model = arguments.subject.load(options.analysis == Analysis::Exact)?;
    let (table, found) =
        progress::show(|meter| Prepared::new(model, &options)?.equilibrium(&[], report.is_for_reading(), meter))?;
    report.table(
        &table,
        "",
        &found.map_or(String::new(), |found| format!("\n{}", stability::describe(&found))),
    )
}

fn simulate(arguments: &arguments::Simulate) -> Result<()> {
    let mut report = Report::open(
        &arguments.results,
        arguments.traces.as_ref(),
        &arguments.subject.inputs(),
    )?;
    let mut options = options(&[&arguments.time, &arguments.observe]);
    options.bands = arguments.shard.is_none() && (report.is_plotted() || report.is_for_reading());
    let model = arguments.subject.load(true)?;
    let (runs, seed, label) = (
        arguments.runs.runs,
        seed(arguments.runs.seed, arguments.shard.is_some())?,
        time_label(&model),
    );
    let shard = arguments
        .shard
        .map(|share| (share, model.fingerprint(&(&options, runs, seed))));
    let simulation = Simulation::new(model, &options, runs, seed)?;
    let mut write = report
        .extra
        .as_mut()
        .map(|file| |text: &str| file.write(text.as_bytes()));
    let traces = write.as_mut().map(|write| write as _);
    let Some((share, fingerprint)) = shard else {
        let table = progress::show(|meter| simulation.table(meter, traces))?;
        return report.curves(&table, &label, false);
    };
    let (content, notes) = progress::show(|meter| simulation.shard(share, meter, traces))?;
    report::tell(&notes);
    report.text(&shard::write(fingerprint, share, content)?)
}

fn compare(arguments: &arguments::Compare) -> Result<()> {
    let inputs: Vec<_> = arguments
        .subject
        .inputs()
        .into_iter()
        .chain(&arguments.against)
        .collect();
    let mut report = Report::open(&arguments.results, arguments.curves.as_ref(), &inputs)?;
    let options = options(&[&arguments.time, &arguments.observe, &arguments.form, &arguments.solver]);
    let draft = arguments.subject.draft()?;
    let model = draft.load()?;
    let others = arguments
        .against
        .iter()
        .map(|path| Ok((path.display().to_string(), draft.rival(path)?)))
        .collect::<Result<_>>()?;
    let (label, runs) = (
        time_label(&model),
        (arguments.runs.runs, seed(arguments.runs.seed, false)?),
    );
    let comparison =
        progress::show(|meter| compare::compare(model, &options, &arguments.analysis, others, runs, meter))?;
    report.draw(|| plot::lines(&comparison.chart(&label)))?;
    report
        .extra
        .iter_mut()
        .try_for_each(|file| file.write(comparison.curves().to_csv().as_bytes()))?;
    report.table(&comparison.errors, "", "")
}

fn sweep(arguments: &arguments::Sweep) -> Result<()> {
    let (rest, axes) = (&arguments.solve.rest, arguments.vary.clone());
    let (report, size) = (
        Report::open(&rest.results, None, &rest.subject.inputs())?,
        sweep::size(&axes)?,
    );
    check_plottable(&report, axes.len())?;
    let options = options(&[&arguments.solve.time, &rest.observe, &rest.analysis, &rest.solver]);
    let task = match arguments.runs {
        Some(runs) => Task::Simulate {
            runs,
            seed: seed(arguments.seed, arguments.shard.is_some())?,
        },
        None if arguments.steady => Task::Steady,
        None => Task::Solve,
    };
    // The model is compiled at some point where it is sound, from the middle outward, since ends are often 0.
    let mut draft = rest.subject.draft()?;
    let mut at = |point: usize| {
        draft.settings.varied = sweep::place(&axes, point)
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect();
        draft.load()
    };
    let middle = sweep::middle(&axes);
    let model = at(middle).or_else(|first| {
        (0..size)
            .step_by(size.div_ceil(40))
            .chain([size - 1])
            .find_map(|point| at(point).ok())
            .ok_or(first)
    })?;
    let fingerprint = model.fingerprint(&(&options, task));
    let points = arguments
        .shard
        .map_or_else(|| (0..size).collect(), |share| share.points(size));
    let sweep = progress::show(|meter| sweep::run(model, &options, axes, task, &points, meter))?;
    match arguments.shard {
        Some(share) => report.text(&shard::write(fingerprint, share, Content::Sweep(sweep))?),
        None => show_sweep(report, &sweep.table()?, &sweep),
    }
}

fn check_plottable(report: &Report, axes: usize) -> Result<()> {
    if report.is_plotted() && axes > 2 {
        Err(error("--plot draws curves for one --vary and a heat map for two, but no more").into())
    } else {
        Ok(())
    }
}

fn show_sweep(mut report: Report, table: &Table, sweep: &Sweep) -> Result<()> {
    check_plottable(&report, sweep.axes.len())?;
    if let [axis] = &sweep.axes[..] {
        return report.curves(table, &axis.name, axis.logarithmic);
    }
    sweep
        .heat_map()
        .into_iter()
        .try_for_each(|map| report.draw(|| plot::heat_map(&map)))?;
    report.table(table, "", "")
}

fn merge(arguments: &arguments::Merge) -> Result<()> {
    let report = Report::open(&arguments.results, None, &arguments.parts.iter().collect::<Vec<_>>())?;
    let files = arguments
        .parts
        .iter()
        .map(|path| input::text(path, input::DATA_LIMIT))
        .collect::<Result<Vec<_>>>()?;
    match shard::merge(&files)? {
        (table, Some(sweep)) => show_sweep(report, &table, &sweep),
        (table, None) => report.curves(&table, "time", false),
    }
}

fn export(arguments: &arguments::Export) -> Result<()> {
    let [output] = Output::create_all(
        [arguments.output.as_ref().filter(|_| arguments.to != Target::Octave)],
        &arguments.subject.inputs(),
    )?;
    let options = options(&[
        &arguments.analysis,
        &arguments.time,
        &arguments.observe,
        &arguments.solver,
    ]);
    let (exported, notes) = export::export(
        arguments.subject.load(arguments.to == Target::Prism)?,
        &options,
        arguments.to,
    )?;
    report::tell(&notes);
    let files = match exported {
        Exported::Text(text) => return deliver(&text, output, []),
        Exported::Folder(files) => files,
    };
    let folder = arguments.output.as_ref().ok_or_else(|| {
        error("the Octave export is three files, so it needs a folder").help("name one with `-o DIR`")
    })?;
    std::fs::create_dir_all(folder).map_err(|failure| {
        error(format!(
            "cannot make the folder {}: {}",
            folder.display(),
            input::reason(&failure)
        ))
    })?;
    let write = |(name, text): (String, String)| {
        Output::create(&folder.join(name)).and_then(|mut file| file.write(text.as_bytes()).map(|()| file))
    };
    Output::finish_all(files.into_iter().map(write).collect::<Result<Vec<_>>>()?)
}
