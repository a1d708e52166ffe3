//! The commands that infer something from a model: `fit`, `sensitivity` and `r0`.

use super::Result;
use super::arguments::{self, R0Format};
use super::flags::{ResultFlags, ResultFormat, options};
use super::input::File;
use super::messages::tell;
use super::output::Claims;
use super::progress;
use super::report::Report;
use crate::{Data, Fit, MODEL_LIMIT, R0, Sensitivity, Sweep};

pub(super) fn fit(arguments: &arguments::Fit) -> Result<()> {
    let mut options = options(&[&arguments.analysis, &arguments.solver]);
    options.from = arguments.from;
    let mut fit = Fit::default();
    fit.free = arguments.free.concat();
    fit.matches.clone_from(&arguments.matches);
    fit.noise = arguments.noise;
    fit.report.clone_from(&arguments.report);
    fit.starts = arguments.starts;
    fit.seed = arguments.seed;
    fit.level = arguments.level;
    fit.profiles = !arguments.no_profiles;
    fit.time_column.clone_from(&arguments.time_column);
    fit.origin.clone_from(&arguments.origin);

    let draft = arguments.subject.draft()?;
    let model = draft.load_by(|name, text, language, settings| fit.compile(name, text, language, settings))?;
    let File { name, bytes } = File::read(&arguments.data, MODEL_LIMIT)?;
    let data = Data::read(&name, bytes)?;

    let mut claims = Claims::new(arguments.subject.inputs(&model).chain([arguments.data.as_path()]));
    let saved = claims.output(arguments.save.as_ref())?;
    let mut report = Report::open(&arguments.results, arguments.curves.as_ref(), claims)?;
    let fitted = progress::show(&options.progress, || model.fit(&options, &data, &fit))?;

    let figure = fitted.curves().figure()?;
    report.draw(figure)?;
    if let Some(file) = &mut report.extra {
        file.put(fitted.curves().to_csv().as_bytes())?;
    }
    if let Some(mut file) = saved {
        file.put(fitted.to_values().as_bytes())?;
        report.others.push(file);
    }
    report.table_below(figure, fitted.table(), &format!("\n{}", fitted.summary()))
}

pub(super) fn sensitivity(arguments: &arguments::Sensitivity) -> Result<()> {
    let arguments::Solve { time, rest } = &arguments.solve;
    let options = options(&[time, &rest.observe, &rest.analysis, &rest.solver]);
    let mut sensitivity = Sensitivity::default();
    sensitivity.steady = arguments.steady;
    sensitivity.parameter = arguments.parameter.concat();
    sensitivity.range = arguments.range.concat();
    sensitivity.samples = arguments.samples;
    sensitivity.seed = arguments.seed;

    let draft = rest.subject.draft()?;
    let model = draft.load_by(|name, text, language, settings| sensitivity.compile(name, text, language, settings))?;

    let report = Report::open(&rest.results, None, rest.subject.claims(&model))?;
    report.show(&progress::show(&options.progress, || {
        model.sensitivity(&options, &sensitivity)
    })?)
}

pub(super) fn r0(arguments: &arguments::R0) -> Result<()> {
    let options = options(&[&arguments.analysis, &arguments.solver]);
    let mut r0 = R0::default();
    r0.infected = arguments.infected.concat();
    r0.vary.clone_from(&arguments.vary);

    let mut sweep = Sweep::default();
    sweep.vary.clone_from(&r0.vary);
    let model = match r0.vary[..] {
        [] => arguments.subject.load(false)?,
        _ => arguments.subject.load_for(&sweep, arguments.plot.as_ref())?,
    };
    let results = ResultFlags {
        format: arguments.format.map(|format| match format {
            R0Format::Csv => ResultFormat::Csv,
            R0Format::Json => ResultFormat::Json,
            R0Format::Table | R0Format::Latex => ResultFormat::Table,
        }),
        output: arguments.output.clone(),
        plot: arguments.plot.clone(),
    };
    let mut report = Report::open(&results, None, arguments.subject.claims(&model))?;
    let found = progress::show(&options.progress, || model.r0(&options, &r0))?;

    if report.is_plotted() {
        report.draw(found.table().figure()?)?;
    }
    if arguments.format == Some(R0Format::Latex) {
        tell(found.table().warnings());
        return report.text(&found.to_latex());
    }
    report.table(found.table(), &found.details())
}
