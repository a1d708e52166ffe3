//! The command that times a passage.

use super::Result;
use super::arguments;
use super::flags::{options, seed};
use super::progress;
use super::report::Report;
use crate::{Analysis, Passage, Sweep};

pub(super) fn passage(arguments: &arguments::Passage) -> Result<()> {
    let mut options = options(&[&arguments.solver]);
    options.times.clone_from(&arguments.times);
    options.points = arguments.points;

    let mut passage = Passage::default();
    passage.start = arguments.start.concat();
    passage.stop = arguments.stop.concat();
    passage.of = arguments.of.concat();
    passage.anyone = arguments.anyone;
    passage.quantiles.clone_from(&arguments.quantiles);
    passage.until = arguments.until;
    passage.analysis = arguments.analysis;
    passage.runs = arguments.runs;
    passage.vary.clone_from(&arguments.vary);
    passage.seed = match passage.runs {
        Some(_) => seed(arguments.seed, false)?,
        None => arguments.seed.unwrap_or_default(),
    };

    let mut sweep = Sweep::default();
    sweep.vary.clone_from(&passage.vary);
    let model = match passage.vary[..] {
        [] => arguments.subject.load(passage.analysis != Some(Analysis::Mean))?,
        _ => arguments.subject.load_for(&sweep, arguments.results.plot.as_ref())?,
    };
    let report = Report::open(&arguments.results, None, arguments.subject.claims(&model))?;
    report.show(&progress::show(&options.progress, || {
        model.passage(&options, &passage)
    })?)
}
