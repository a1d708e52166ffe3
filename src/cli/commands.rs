//! What each command does. Those that infer something from a model are in `inference`, and `passage` has its own.

use super::Result;
use super::arguments::{self, CheckFormat, Cli, Command, EquationFormat, MatrixFormat};
use super::flags::{CheckFlags, options, seed};
use super::inference;
use super::input::{Draft, File};
use super::messages::{cannot, misuse, tell, to_json};
use super::output::{Claims, Output, deliver};
use super::passage::passage;
use super::progress;
use super::report::{Report, terminal_width};
use crate::{Analysis, Compare, DATA_LIMIT, Example, ExportFile, Model, Options};
use crate::{Prepared, Simulate, Sweep, Table, Target};
use clap::CommandFactory;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// The width of equations that are not going to a terminal.
const PAGE_WIDTH: usize = 100;

pub(super) fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Check(arguments) => return check(&arguments),
        Command::Matrix(arguments) => matrix(&arguments),
        Command::Equations(arguments) => equations(&arguments),
        Command::Solve { arguments, check } => solve(&arguments, &check),
        Command::Steady { arguments, check } => steady(&arguments, &check),
        Command::Passage(arguments) => passage(&arguments),
        Command::Simulate(arguments) => simulate(&arguments),
        Command::Compare(arguments) => compare(&arguments),
        Command::Sweep(arguments) => sweep(&arguments),
        Command::Fit(arguments) => inference::fit(&arguments),
        Command::Sensitivity(arguments) => inference::sensitivity(&arguments),
        Command::R0(arguments) => inference::r0(&arguments),
        Command::Export(arguments) => export(&arguments),
        Command::Merge(arguments) => merge(&arguments),
        Command::Example { name } => example(name.as_deref()),
        Command::Completions { shell } => completions(shell),
    }?;
    Ok(ExitCode::SUCCESS)
}

fn check(arguments: &arguments::Check) -> Result<ExitCode> {
    let mut status = ExitCode::SUCCESS;
    let mut listed = Vec::new();
    for file in &arguments.files {
        let compiled = Draft::read(file, &arguments.flags).and_then(|mut draft| {
            draft.settings.symbolic = arguments.symbolic;
            draft.compile()
        });
        let found = match compiled {
            Ok(model) => model.check(),
            Err(failure) => {
                status = ExitCode::FAILURE;
                failure.diagnostics().to_vec()
            }
        };

        match arguments.format {
            CheckFormat::Text => tell(&found),
            CheckFormat::Json => listed.extend(found.iter().map(|one| to_json(one, &file.display().to_string()))),
        }
    }

    if arguments.format == CheckFormat::Json {
        deliver(&format!("{:#}\n", serde_json::Value::from(listed)), None)?;
    }
    Ok(status)
}

fn matrix(arguments: &arguments::Matrix) -> Result<()> {
    let model = arguments.subject.load_to_print(arguments.symbolic)?;
    let output = arguments
        .subject
        .claims(&model)
        .main_output(arguments.output.as_ref())?;
    let matrix = model.matrix()?;

    let text = match arguments.format {
        MatrixFormat::Text => matrix.to_text(),
        MatrixFormat::Csv => matrix.to_csv(),
        MatrixFormat::Latex => matrix.to_latex(),
    };
    deliver(&text, output)
}

fn equations(arguments: &arguments::Equations) -> Result<()> {
    let model = arguments.subject.load_to_print(arguments.symbolic)?;
    let output = arguments
        .subject
        .claims(&model)
        .main_output(arguments.output.as_ref())?;
    let mut options = options(&[&arguments.analysis]);
    options.raw = arguments.raw;
    let equations = model.derive(&options)?;
    tell(equations.warnings());

    let given = arguments.width.map(|width| width as usize);
    let on_screen = terminal_width().filter(|_| output.is_none());
    let text = match arguments.format {
        EquationFormat::Text => equations.to_text(given.or(on_screen).unwrap_or(PAGE_WIDTH)),
        EquationFormat::Latex => equations.to_latex(given.unwrap_or(PAGE_WIDTH)),
        EquationFormat::Json => equations.to_json(),
    };
    deliver(&text, output)
}

fn solve(arguments::Solve { time, rest }: &arguments::Solve, check: &CheckFlags) -> Result<()> {
    let mut options = options(&[time, &rest.observe, &rest.analysis, &rest.solver]);
    let model = rest.subject.load(options.analysis == Analysis::Exact)?;
    let report = Report::open(&rest.results, None, rest.subject.claims(&model))?;
    options.bands = report.wants_bands();
    let to_check = check.is_wanted(&options).then(|| model.clone());

    // The process is about to end, and freeing a large model piece by piece would only delay that.
    let table = progress::show(&options.progress, || {
        ManuallyDrop::new(Prepared::new(model, &options)?).solve(&[])
    })?;
    report.show(&table)?;
    assess(to_check, &options, &table)
}

/// Tells how good an answer is, once it has been shown.
fn assess(model: Option<Model>, options: &Options, answer: &Table) -> Result<()> {
    if let Some(model) = model {
        tell(&[model.assess(options, answer)?.diagnostic]);
    }
    Ok(())
}

fn steady(arguments: &arguments::Steady, check: &CheckFlags) -> Result<()> {
    if arguments.results.plot.is_some() {
        let found = misuse("a steady state is one row, so there is nothing to plot");
        return Err(found
            .with_advice("use `solve --plot`, or `sweep --steady --plot`")
            .into());
    }
    let options = options(&[&arguments.observe, &arguments.analysis, &arguments.solver]);
    let model = arguments.subject.load(options.analysis == Analysis::Exact)?;
    let report = Report::open(&arguments.results, None, arguments.subject.claims(&model))?;
    let to_check = check.is_wanted(&options).then(|| model.clone());
    let prepare = || Prepared::new(model, &options);

    if !report.is_for_reading() {
        let table = progress::show(&options.progress, || prepare()?.steady(&[]))?;
        report.table(&table, "")?;
        return assess(to_check, &options, &table);
    }
    let equilibrium = progress::show(&options.progress, || prepare()?.equilibrium(&[]))?;
    let remarks = equilibrium
        .stability
        .map_or(String::new(), |stability| format!("\n{stability}"));
    report.table(&equilibrium.table, &remarks)?;
    assess(to_check, &options, &equilibrium.table)
}

fn simulate(arguments: &arguments::Simulate) -> Result<()> {
    let model = arguments.subject.load(true)?;
    let mut report = Report::open(
        &arguments.results,
        arguments.traces.as_ref(),
        arguments.subject.claims(&model),
    )?;
    let mut options = options(&[&arguments.time, &arguments.observe]);
    options.bands = report.wants_bands();

    let mut simulate = Simulate::default();
    simulate.runs = arguments.runs.runs;
    simulate.seed = seed(arguments.runs.seed, arguments.shard.is_some())?;
    simulate.traces = report.extra.as_mut().map(|file| file as &mut dyn Write);
    let explain =
        |report: &mut Report, failure| report.extra.as_mut().and_then(Output::take_failure).unwrap_or(failure);

    if let Some(share) = arguments.shard {
        let shard = progress::show(&options.progress, || model.simulate_shard(&options, simulate, share));
        let shard = shard.map_err(|failure| explain(&mut report, failure))?;
        tell(shard.warnings());
        return report.text(shard.text());
    }
    let table = progress::show(&options.progress, || model.simulate_with(&options, simulate));
    let table = table.map_err(|failure| explain(&mut report, failure))?;
    report.show(&table)
}

fn compare(arguments: &arguments::Compare) -> Result<()> {
    let options = options(&[&arguments.time, &arguments.observe, &arguments.form, &arguments.solver]);
    let draft = arguments.subject.draft()?;
    let model = draft.load()?;

    let mut compare = Compare::default();
    for path in &arguments.against {
        compare.against.push(draft.load_rival(&model, path)?);
    }
    let rivals = arguments.against.iter().map(PathBuf::as_path);
    let rivals = rivals.chain(compare.against.iter().flat_map(Model::files_read));
    let claims = Claims::new(arguments.subject.inputs(&model).chain(rivals));
    let mut report = Report::open(&arguments.results, arguments.curves.as_ref(), claims)?;

    compare.analysis.clone_from(&arguments.analysis);
    compare.runs = arguments.runs.runs;
    compare.seed = seed(arguments.runs.seed, false)?;
    let comparison = progress::show(&options.progress, || model.compare(&options, &compare))?;

    report.draw(comparison.figure())?;
    if let Some(file) = &mut report.extra {
        file.put(comparison.curves().to_csv().as_bytes())?;
    }
    report.table(comparison.errors(), "")
}

fn sweep(arguments: &arguments::Sweep) -> Result<()> {
    let arguments::Solve { time, rest } = &arguments.solve;

    let options = options(&[time, &rest.observe, &rest.analysis, &rest.solver]);
    let mut sweep = Sweep::default();
    sweep.vary.clone_from(&arguments.vary);
    sweep.steady = arguments.steady;
    sweep.attractor = arguments.attractor;
    sweep.runs = arguments.runs;
    if sweep.runs.is_some() {
        sweep.seed = seed(arguments.seed, arguments.shard.is_some())?;
    }
    let model = rest.subject.load_for(&sweep, rest.results.plot.as_ref())?;
    let report = Report::open(&rest.results, None, rest.subject.claims(&model))?;

    if let Some(share) = arguments.shard {
        let shard = progress::show(&options.progress, || model.sweep_shard(&options, &sweep, share))?;
        return report.text(shard.text());
    }
    report.show(&progress::show(&options.progress, || model.sweep(&options, &sweep))?)
}

fn merge(arguments: &arguments::Merge) -> Result<()> {
    let report = Report::open(&arguments.results, None, Claims::new(&arguments.parts))?;
    let mut parts = Vec::new();
    for path in &arguments.parts {
        let File { name, bytes } = File::read(path, DATA_LIMIT)?;
        parts.push((name, bytes));
    }
    report.show(&crate::merge(&parts)?)
}

fn export(arguments: &arguments::Export) -> Result<()> {
    let model = ManuallyDrop::new(arguments.subject.load(arguments.to == Target::Prism)?);
    let is_folder = arguments.to == Target::Octave;
    let output = arguments
        .subject
        .claims(&model)
        .main_output(arguments.output.as_ref().filter(|_| !is_folder))?;
    let mut options = options(&[
        &arguments.analysis,
        &arguments.time,
        &arguments.observe,
        &arguments.solver,
    ]);
    options.bound = arguments.bound.concat();
    let export = model.export(&options, arguments.to)?;
    tell(export.warnings());

    match (export.files(), &arguments.output) {
        ([file], _) => deliver(&file.text, output),
        (files, Some(folder)) => write_folder(folder, files),
        (_, None) => {
            let found = misuse("the Octave export is three files, so it needs a folder");
            Err(found.with_advice("name one with `-o DIR`").into())
        }
    }
}

fn write_folder(folder: &Path, files: &[ExportFile]) -> Result<()> {
    std::fs::create_dir_all(folder)
        .map_err(|failure| cannot(&format!("make the folder {}", folder.display()), &failure))?;

    let mut outputs = Vec::new();
    for file in files {
        let mut output = Output::create(&folder.join(&file.name))?;
        output.put(file.text.as_bytes())?;
        outputs.push(output);
    }
    Output::finish_all(outputs)
}

fn example(name: Option<&str>) -> Result<()> {
    if let Some(name) = name {
        return deliver(Example::find(name)?.text, None);
    }
    let lines = Example::all()
        .iter()
        .chain(Example::data())
        .map(|example| format!("{:28}{}\n", example.file, example.summary()));
    deliver(&lines.collect::<String>(), None)
}

fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "throng", &mut script);
    deliver(&String::from_utf8_lossy(&script), None)
}
