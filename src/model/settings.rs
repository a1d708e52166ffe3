//! What a caller may change about a model before it is compiled.

use super::contacts::Contacts;
use super::families::SavedTable;
use super::inputs::Inputs;
use crate::base::{Result, error};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

/// The notation that a model is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Language {
    /// Hillston's Performance Evaluation Process Algebra
    Pepa,
    /// Tofts's Weighted Synchronous Calculus of Communicating Systems
    Wsccs,
    /// A network epidemic, as transitions or as gains and losses
    Json,
    /// Bio-PEPA, as its Eclipse plug-in and its Workbench write it
    #[cfg_attr(feature = "cli", value(name = "biopepa"))]
    BioPepa,
    /// Grouped PEPA, or the plain format of its analyser, GPA
    Gpepa,
}

impl Language {
    /// The language that a file's extension names, if any.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        let extension = path.as_ref().extension()?;
        [Self::Pepa, Self::Wsccs, Self::Json, Self::BioPepa, Self::Gpepa]
            .into_iter()
            .find(|known| extension.eq_ignore_ascii_case(known.name()))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Pepa => "pepa",
            Self::Wsccs => "wsccs",
            Self::Json => "json",
            Self::BioPepa => "biopepa",
            Self::Gpepa => "gpepa",
        }
    }

    /// Whether its ODEs are derived by a [`Method`].
    pub(crate) fn has_methods(self) -> bool {
        matches!(self, Self::Pepa | Self::Gpepa)
    }
}

/// How PEPA becomes ODEs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Method {
    /// Share the apparent rate out by contribution
    #[default]
    Stirling,
    /// Rate times the smallest population that an activity exits
    Hillston,
}

impl Method {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Stirling => "stirling",
            Self::Hillston => "hillston",
        }
    }
}

/// Overrides and choices that apply when a model is compiled. Start from `Settings::default()` and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Values for parameters. Whatever is defined from one follows it.
    pub set: Vec<(String, f64)>,
    /// Starting counts.
    pub init: Vec<(String, f64)>,
    /// Parameters and starts mixed, as [`Values`](crate::Values) reads them. `set` and `init` override them.
    pub values: Vec<(String, f64)>,
    /// Events to add after the model's own, such as `at 30: beta = 0.1`.
    pub event: Vec<String>,
    /// Values that parameters take over time.
    pub inputs: Option<Inputs>,
    /// Let each value of `inputs` run straight to the next, and not hold until then.
    pub interpolate: bool,
    /// The folder from which the paths of a model's `read("…")` start. Without one, no file is read.
    pub folder: Option<PathBuf>,
    /// Let each name that has no definition be a positive symbol. Equations and matrices need no numbers.
    pub symbolic: bool,
    /// How PEPA becomes ODEs.
    pub method: Method,
    /// For WSCCS, an agent of the stage at which the cycle starts.
    pub stage: Option<String>,
    /// For WSCCS, report single ticks and all agents.
    pub every_tick: bool,
    /// For network models, the mean number of neighbours.
    pub neighbours: Option<f64>,
    /// For network models, the ratio of triangles to triplets.
    pub clustering: Option<f64>,
    /// For network models, the total to scale the starts to.
    pub population: Option<f64>,
    /// For network models, the contacts to simulate on. They give `neighbours`, `clustering` and `population`.
    pub graph: Option<Contacts>,
    /// Parameters and starts at one point of a study. They override everything.
    pub(crate) varied: Vec<(String, f64)>,
    /// The setting that those come from, as a message mentions it, if they come from one.
    pub(crate) varied_by: Option<&'static str>,
    /// The names that a fit uses in its own expressions, so that their definitions are not idle.
    pub(crate) mentioned: Vec<String>,
    /// The names that a fit estimates, which need no definitions.
    pub(crate) free: Vec<String>,
    /// Whether a name that the model lacks is passed over, as it is for a second model.
    pub(crate) lenient: bool,
    /// The names that an event has been found to be able to set below zero.
    pub(crate) turning_negative: Vec<String>,
    /// The files that the model has read so far.
    pub(crate) tables: Vec<SavedTable>,
}

impl Settings {
    /// The value that was given last for a parameter.
    pub(crate) fn parameter(&self, name: &str) -> Option<f64> {
        let mut given = self.values.iter().chain(&self.set).chain(&self.varied);
        given.rfind(|(own, _)| own == name).map(|&(_, value)| value)
    }

    /// Whether a name is given by itself, and not only among the many of a file of values.
    pub(crate) fn singles_out(&self, name: &str) -> bool {
        self.set.iter().chain(&self.varied).any(|(own, _)| own == name)
    }

    /// The value that was given last for each name.
    pub(crate) fn parameters(&self) -> FxHashMap<&str, f64> {
        let given = self.values.iter().chain(&self.set).chain(&self.varied);
        given.map(|(name, value)| (name.as_str(), *value)).collect()
    }

    /// Everything that may be a start, with the last word last.
    pub(crate) fn starts(&self) -> impl Iterator<Item = (&str, f64)> {
        let given = self.values.iter().chain(&self.init).chain(&self.varied);
        given.map(|(name, value)| (name.as_str(), *value))
    }

    /// Puts `changes` over everything else.
    pub(crate) fn vary(&mut self, changes: &[(&str, f64)]) {
        self.varied
            .retain(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        self.varied
            .extend(changes.iter().map(|&(name, value)| (name.to_owned(), value)));
    }

    fn describes_network(&self) -> bool {
        self.neighbours.or(self.clustering).or(self.population).is_some()
    }

    /// The same, with the numbers that the graph gives.
    pub(crate) fn with_graph_measured(&self) -> Result<Self> {
        let Some(contacts) = &self.graph else {
            return Ok(self.clone());
        };
        if self.describes_network() {
            let message = "⟦graph⟧ gives ⟦neighbours⟧, ⟦clustering⟧ and ⟦population⟧ itself, so it cannot go with them";
            return Err(error::setting(message).into());
        }

        Ok(Self {
            neighbours: Some(contacts.neighbours()),
            clustering: Some(contacts.clustering()),
            population: Some(contacts.nodes() as f64),
            ..self.clone()
        })
    }

    /// Those that can mean something to a second model in `language`.
    pub(crate) fn for_rival(&self, language: Language) -> Self {
        let if_network = |value: Option<f64>| value.filter(|_| language == Language::Json);
        Self {
            set: self.set.clone(),
            init: self.init.clone(),
            values: self.values.clone(),
            event: self.event.clone(),
            inputs: self.inputs.clone(),
            interpolate: self.interpolate,
            folder: self.folder.clone(),
            neighbours: if_network(self.neighbours),
            clustering: if_network(self.clustering),
            population: if_network(self.population),
            lenient: true,
            ..Self::default()
        }
    }

    /// Refuses a setting that belongs to another language than that of the file, or to a setting that is absent.
    pub(crate) fn check_language(&self, language: Language, file: &str) -> Result<()> {
        if self.interpolate && self.inputs.is_none() {
            return Err(error::setting("⟦interpolate⟧ joins the rows of ⟦inputs⟧, and there is no such table").into());
        }

        let misplaced = if !language.has_methods() && self.method != Method::Stirling {
            "⟦method⟧ is for PEPA models"
        } else if language != Language::Wsccs && (self.stage.is_some() || self.every_tick) {
            "⟦stage⟧ and ⟦every_tick⟧ are for WSCCS models"
        } else if language != Language::Json && self.describes_network() {
            "⟦neighbours⟧, ⟦clustering⟧, ⟦population⟧ and ⟦graph⟧ are for network models in JSON"
        } else {
            return Ok(());
        };
        Err(error::setting(format!("{misplaced}, and {file} is not one")).into())
    }
}
