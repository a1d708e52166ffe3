//! How is it written for another tool?

use super::model::Model;
use super::options::Options;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error, note};
use crate::derive::{Analysis, derive};
use crate::engines::measure::Gathering;
use crate::engines::solve::Solver;
use crate::languages::observe::Observables;
use crate::math::expr::Expr;
use crate::model::{Column, Dynamics, Fluid, GainLoss, Intervention, PopulationModel};
pub use crate::output::export::ExportFile;
use crate::output::export::prism::Prism;
use crate::output::export::sbml::Reactions;
use crate::output::export::{Program, dot, gh_json, maple, octave, python, sbml};
use std::borrow::Cow;
use std::path::Path;

/// The format of another tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Target {
    /// SBML Level 3
    Sbml,
    /// The Markov chain, for PRISM and Storm
    Prism,
    /// A SciPy script
    Python,
    /// A model function, a main script and de_solve.m, for Octave and Matlab
    Octave,
    /// A worksheet that simplifies the equations and their sum
    Maple,
    /// Gains and losses, in the form of Alexander and Kobes
    GhJson,
    /// The states and transitions, for Graphviz
    Dot,
}

/// A model in the format of another tool.
#[derive(Clone, Debug)]
pub struct Export {
    files: Vec<ExportFile>,
    warnings: Vec<Diagnostic>,
}

impl Export {
    /// One file, or for Octave three, which must keep their names and share a folder.
    pub fn files(&self) -> &[ExportFile] {
        &self.files
    }

    /// What their user should know.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Model {
    /// Writes the model for another tool.
    pub fn export(&self, options: &Options, to: Target) -> Result<Export> {
        if to == Target::Prism && self.settings.method != Default::default() {
            return self.clone().into_written()?.export(options, to);
        }

        let mut model = Cow::Borrowed(&self.population);
        let mut options = options.clone();
        if !model.forms.stops.is_empty() && options.solver != Solver::Positive {
            let PopulationModel { forms, graph, .. } = model.to_mut();
            forms.soften_stops(graph);
            // The ramps are stiff.
            if options.solver == Solver::Auto {
                options.solver = Solver::Bdf;
            }
        }

        let model = &*model;
        let warnings = if to == Target::Dot {
            Vec::new()
        } else {
            self.doubts(options.is_paired(model))
        };
        let mut exporter = Exporter {
            model,
            options: &options,
            target: to,
            warnings,
        };
        let files = exporter.files().map_err(|failure| self.placed(failure))?;
        Ok(Export {
            files,
            warnings: exporter.warnings,
        })
    }
}

struct Exporter<'a> {
    model: &'a PopulationModel,
    options: &'a Options,
    target: Target,
    warnings: Vec<Diagnostic>,
}

impl<'a> Exporter<'a> {
    fn files(&mut self) -> Result<Vec<ExportFile>> {
        let model = self.model;
        let is_paired = self.options.is_paired(model);
        let wants_pairs = is_paired || self.options.analysis == Analysis::Pair;
        let gains_and_losses = "the gains and losses of the mean field or of pairs";

        if self.target != Target::Prism && !self.options.bound.is_empty() {
            return Err(
                error::setting("⟦bound⟧ limits the counts of `⟦to=prism⟧`, and this format needs no limit").into(),
            );
        }

        let (extension, text) = match self.target {
            Target::Dot => {
                self.allow_only(&[Analysis::Mean], "the states and transitions of one individual")?;
                ("dot", dot::diagram(model)?)
            }
            Target::Prism => {
                self.allow_only(&[Analysis::Mean, Analysis::Exact], "the Markov chain on counts")?;
                let prism = Prism::new(model, &self.options.bound)?;
                self.warnings.extend(prism.renaming_note());
                ("prism", prism.text())
            }
            Target::GhJson => {
                self.allow_only(&[Analysis::Mean, Analysis::Pair], gains_and_losses)?;
                ("json", gh_json::document(model, wants_pairs)?)
            }
            Target::Maple => {
                self.allow_only(&[Analysis::Mean, Analysis::Pair], gains_and_losses)?;
                ("mpl", maple::worksheet(model, wants_pairs)?)
            }
            Target::Python => ("py", python::script(&self.program()?)),
            Target::Sbml => {
                let mut program = self.program()?;
                let reactions = self.reactions(&mut program);
                self.warn_of_sbml(&program, reactions.is_some());
                ("xml", sbml::document(program, reactions.as_ref())?)
            }
            Target::Octave => return Ok(octave::files(&self.program()?, &model.counter_names(), is_paired)),
        };
        Ok(vec![ExportFile {
            name: format!("{}.{extension}", self.name()),
            text,
        }])
    }

    /// The name of the model's file, without its folder, its extension, or the ending of a gain/loss file.
    fn name(&self) -> String {
        let stem = Path::new(&self.model.source.name).file_stem();
        let stem = stem.map_or("model".into(), |stem| stem.to_string_lossy());
        stem.trim_end_matches("_mf").trim_end_matches("_pa").to_owned()
    }

    /// For a format that holds the model itself, and not equations with columns.
    fn allow_only(&self, analyses: &[Analysis], what: &str) -> Result<()> {
        self.refuse_change()?;
        let Options {
            analysis,
            reduce,
            observe,
            ..
        } = self.options;
        if analyses.contains(analysis) && !reduce && observe.is_empty() {
            return Ok(());
        }

        let message = format!("this format holds {what}, so it cannot take this ⟦analysis⟧, ⟦reduce⟧ or ⟦observe⟧");
        Err(error::unsupported(message)
            .help("export to `python`, `octave` or `sbml` for those")
            .into())
    }

    fn refuse_change(&self) -> Result<()> {
        let model = self.model;
        let refusal = |what: &str| {
            error::unsupported(format!("this format cannot hold {what}")).help("export to `sbml`, `python` or `octave`")
        };
        let timed_term = match &model.dynamics {
            Dynamics::GainLoss(terms) => terms
                .iter()
                .flat_map(GainLoss::parts)
                .any(|part| model.graph.has_time(part)),
            Dynamics::Events(_) | Dynamics::Ticks(_) => false,
        };

        let found = if let Some(statement) = model.interventions.statements.first() {
            statement.point(refusal("events"), "this is one")
        } else if !model.interventions.inputs.is_empty() {
            refusal("a table of ⟦inputs⟧")
        } else if let Some(rate) = model.first_timed() {
            refusal("a rate that depends on time").at(rate.span, "this does")
        } else if timed_term {
            refusal("a rate that depends on time")
        } else {
            return Ok(());
        };
        Err(found.into())
    }

    fn warn_of_sbml(&mut self, program: &Program, has_reactions: bool) {
        let start = program.schedule.start;
        if start != 0.0 && program.is_changing() {
            let message = format!(
                "SBML's time starts at 0, so there it is less than the model's by {}",
                short(start)
            );
            self.warnings.push(note(message));
        }
        if let Some(window) = program.shortest_window() {
            let found = note(format!(
                "a rate changes within a time of {}, and other solvers can step over that",
                short(window)
            ));
            self.warnings
                .push(found.help("give the solver a longest step that is shorter"));
        }

        let has_chance =
            |statement: &&Intervention| statement.transfers.iter().any(|transfer| transfer.chance != Expr::ONE);
        if let Some(statement) = self
            .model
            .interventions
            .statements
            .iter()
            .find(has_chance)
            .filter(|_| has_reactions)
        {
            let found = note("SBML draws no random numbers, so there `with` moves just the number that is expected");
            self.warnings
                .push(statement.point(found, "a stochastic run of the export lacks the spread of this"));
        }
    }

    fn program(&mut self) -> Result<Program> {
        let options = self.options;
        let is_positive = options.solver == Solver::Positive;
        let mut request = options.request(self.model)?;
        request.gain_loss = self.target == Target::Octave;
        if is_positive && !request.gain_loss {
            let found = error::setting("only the Octave export has the positive scheme");
            return Err(found.help("leave out `⟦solver=positive⟧`").into());
        }

        // The columns add to the graph.
        let mut model = self.model.clone();
        let observables = self.observables(&mut model)?;
        let mut equations = derive(&model, &request, &observables.statistics)?;
        if options.reduce {
            equations.reduce(&request.eliminate);
        }
        if is_positive && equations.gain_loss.is_empty() {
            let message = "the positive scheme serves `⟦analysis=mean⟧` and `pair`, without ⟦reduce⟧";
            return Err(error::setting(message).into());
        }
        if is_positive {
            equations.interventions.check_fits_grid()?;
        }

        let values = equations.graph.substitute(&observables.formulas, &equations.readouts);
        let columns = observables.headers.into_iter().zip(values);
        let columns = columns.map(|(name, value)| Column { name, value }).collect();
        let program = Program::new(
            self.name(),
            equations,
            columns,
            options.schedule(&model)?,
            options.numerics(&model)?,
        )?;
        if program.can_stall() {
            let found = note("a rate jumps, and other solvers can stall if a threshold comes to hold the state on it");
            let help =
                "`solve` says whether one does; if so, make the jump a steep curve, such as `1/(1 + exp(I - 50))`";
            self.warnings.push(found.help(help));
        }
        Ok(program)
    }

    fn observables(&self, model: &mut PopulationModel) -> Result<Observables> {
        let mut abilities = self.options.abilities(model);
        abilities.bands = false;
        // SBML reports every variable itself, so it needs no default column for a moment or a pair.
        if self.target == Target::Sbml {
            abilities.spread = false;
            abilities.pairs &= !self.options.observe.is_empty();
        }

        let observables = Observables::new(model, &self.options.observe, abilities)?;
        if !Gathering::new(&observables.statistics).is_empty() {
            let message = "a peak is followed through a whole solution, so it cannot be exported as a formula";
            return Err(error::unsupported(message)
                .help("export the population, and take its maximum there")
                .into());
        }
        Ok(observables)
    }

    /// The joint outcomes, which keep the stochastic meaning, or else the flows, which keep the ODEs.
    fn reactions(&mut self, program: &mut Program) -> Option<Reactions<'a>> {
        let Dynamics::Events(events) = &self.model.dynamics else {
            return None;
        };
        if self.options.analysis != Analysis::Mean || self.options.reduce {
            return None;
        }

        let joint = events
            .flows_follow_activities()
            .then(|| events.reactions(&mut program.equations.graph));
        let mut all = joint.flatten().unwrap_or_else(|| events.flows_as_reactions());
        let exact: Vec<_> = all.iter().map(|reaction| reaction.rate).collect();
        let rates = all.iter_mut().map(|reaction| &mut reaction.rate);
        self.model
            .forms
            .apply(&mut program.equations.graph, Fluid::Limit, rates);
        if !all.iter().map(|reaction| reaction.rate).eq(exact) {
            let found = note(
                "the laws are those of the ODEs, so a stochastic run of the export will differ where counts are small",
            );
            self.warnings.push(found.help("`⟦to=prism⟧` has the exact rates"));
        }
        Some(Reactions { events, all })
    }
}
