//! A model in the format of another tool.

use super::prepared::outlook;
use super::{Model, Options};
use crate::base::{Diagnostic, Result, Severity, error, warning};
use crate::derive::{Analysis, derive};
use crate::languages::observe::Observables;
use crate::model::Statistic;
use crate::model::{Dynamics, Reaction};
use crate::output::export::{Program, dot, gh_json, maple, octave, prism, python, sbml};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Target {
    /// SBML Level 3
    Sbml,
    /// The Markov chain, for PRISM and Storm
    Prism,
    /// A SciPy script
    Python,
    /// A model function, a main script and de_solve.m, for Octave and Matlab; -o names their folder
    Octave,
    /// A worksheet that simplifies the equations and their sum
    Maple,
    /// Gains and losses, in the form of Alexander and Kobes
    GhJson,
    /// The states and transitions, for Graphviz
    Dot,
}

pub(crate) enum Exported {
    Text(String),
    /// The name and text of each file.
    Folder(Vec<(String, String)>),
}

fn program(model: &mut Model, options: &Options, target: Target, notes: &mut Vec<Diagnostic>) -> Result<Program> {
    let (mut request, mut outlook) = (options.request(&model.inner)?, outlook(model, options));
    request.gain_loss = target == Target::Octave;
    if target == Target::Sbml {
        (outlook.spread, outlook.pairs) = (false, outlook.pairs && !options.observe.is_empty());
    }
    if target != Target::Octave && options.solver == crate::engines::solve::Solver::Positive {
        return Err(error("only the Octave export has the positive scheme")
            .help("leave out `--solver positive`")
            .into());
    }
    let observables = Observables::new(&mut model.inner, &options.observe, outlook)?;
    if observables.statistics.iter().any(Statistic::is_peak) {
        return Err(
            error("a peak is followed through a whole solution, so it cannot be exported as a formula")
                .help("export the population, and take its maximum there")
                .into(),
        );
    }
    let mut equations = derive(&model.inner, &request, &observables.statistics)?;
    if options.reduce {
        equations.reduce(&request.eliminate);
    }
    if options.solver == crate::engines::solve::Solver::Positive && equations.gain_loss.is_empty() {
        return Err(error("the positive scheme serves `--analysis mean` and `pair`, without --reduce").into());
    }
    let values = equations.graph.substitute(&observables.formulas, &equations.readouts);
    let name = std::path::Path::new(&model.inner.source.name)
        .file_stem()
        .map_or("model".into(), |stem| stem.to_string_lossy());
    let name = name.trim_end_matches("_mf").trim_end_matches("_pa").to_owned();
    let program = Program {
        name,
        equations,
        columns: observables.headers.into_iter().zip(values).collect(),
        schedule: options.schedule(&model.inner)?,
        numerics: options.numerics(&model.inner)?,
    };
    if program.has_jump() {
        let found = warning("a rate jumps, and other solvers can stall if a threshold comes to hold the state on it")
            .help("`solve` says whether one does; if so, make the jump a steep curve, such as `1/(1 + exp(I - 50))`");
        notes.push(found.graded(Severity::Note));
    }
    Ok(program)
}

/// The joint outcomes, which keep the stochastic meaning, or else the flows, which keep the ODEs.
fn reactions(model: &Model, options: &Options, program: &mut Program) -> Option<Vec<Reaction>> {
    let Dynamics::Events(events) = &model.inner.dynamics else {
        return None;
    };
    let flows = || {
        let reaction = |flow: &crate::model::Flow| Reaction {
            action: events.actions[flow.action].clone(),
            jump: vec![(flow.from, -1), (flow.to, 1)],
            rate: flow.rate,
        };
        events.flows.iter().map(reaction).collect()
    };
    let plain = options.analysis == Analysis::Mean && !options.reduce;
    plain.then(|| {
        events
            .throughputs
            .is_none()
            .then(|| events.reactions(&mut program.equations.graph))
            .flatten()
            .unwrap_or_else(flows)
    })
}

pub(crate) fn export(mut model: Model, options: &Options, target: Target) -> Result<(Exported, Vec<Diagnostic>)> {
    let (pairs, source) = (options.is_paired(&model.inner), model.inner.source.clone());
    let mut notes = if target == Target::Dot {
        Vec::new()
    } else {
        model.doubts(pairs)
    };
    let allows = |analyses: &[Analysis], what: &str| match analyses.contains(&options.analysis)
        && !options.reduce
        && options.observe.is_empty()
    {
        true => Ok(()),
        false => Err(error(format!(
            "this format holds {what}, so it cannot take this --analysis, --reduce or --observe"
        ))
        .help("export to `python`, `octave` or `sbml` for those")),
    };
    let mut export = || {
        Ok(Exported::Text(match target {
            Target::Dot => {
                allows(&[Analysis::Mean], "the states and transitions of one individual")?;
                dot::diagram(&model.inner)?
            }
            Target::Prism => {
                allows(&[Analysis::Mean, Analysis::Exact], "the Markov chain on counts")?;
                let (text, renamed) = prism::model(&model.inner)?;
                notes.extend(renamed);
                text
            }
            Target::GhJson | Target::Maple => {
                allows(
                    &[Analysis::Mean, Analysis::Pair],
                    "the gains and losses of the mean field or of pairs",
                )?;
                let write = if target == Target::Maple {
                    maple::worksheet
                } else {
                    gh_json::document
                };
                write(&model.inner, pairs || options.analysis == Analysis::Pair)?
            }
            Target::Python => python::script(&program(&mut model, options, target, &mut notes)?),
            Target::Sbml => {
                let mut program = program(&mut model, options, target, &mut notes)?;
                let reactions = reactions(&model, options, &mut program);
                sbml::document(&program, reactions.as_deref())?
            }
            Target::Octave => {
                let program = program(&mut model, options, target, &mut notes)?;
                return Ok(Exported::Folder(octave::files(
                    &program,
                    &model
                        .inner
                        .counters
                        .iter()
                        .map(|counter| counter.name.as_str())
                        .collect::<Vec<_>>(),
                    pairs,
                )));
            }
        }))
    };
    Ok((
        export().map_err(|failure: crate::base::Error| failure.within(&source))?,
        notes,
    ))
}
