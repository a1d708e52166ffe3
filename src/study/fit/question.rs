//! What a fit is given: the data, and what to estimate from them.

use super::matches::Match;
use crate::base::{MODEL_LIMIT, Result, Source, error};
use crate::engines::chance::MOST_SOBOL_POINTS;
use crate::engines::fit::Noise;
use crate::languages::data::Records;
use crate::languages::observe::names_in;
use crate::model::{Language, Settings};
use crate::study::model::Model;
use crate::study::range::Range;
use std::sync::Arc;

/// Each step of a fit takes the cube of their number, and each solve as many times the equations.
const MOST_FREE: usize = 500;

/// A table of observations, with a name over each column.
#[derive(Clone, Debug)]
pub struct Data {
    pub(super) source: Arc<Source>,
}

impl Data {
    /// Reads a table, however it was saved. `name` appears in messages. A cell is checked only when a fit uses its column.
    pub fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Self> {
        let source = Source::read(name, contents.as_ref(), MODEL_LIMIT)?;
        Records::new(&source)?;
        Ok(Self { source })
    }
}

/// What to estimate, and how the data relate to the model. Start from `Fit::default()` and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The parameters and starts to estimate.
    pub free: Vec<Range>,
    /// Each is `COLUMN ~ NOISE(observable)`. Without any, each column that names a population is matched to it.
    pub matches: Vec<String>,
    /// The noise of a column whose match names none.
    pub noise: Noise,
    /// Expressions of the parameters that get intervals of their own, such as `R0=beta/gamma`.
    pub report: Vec<String>,
    /// How many points to search from (20).
    pub starts: usize,
    /// The seed of those points (0).
    pub seed: u64,
    /// The level of the intervals and the bands (0.95).
    pub level: f64,
    /// Whether the intervals come from the profile likelihood (true), or else from the standard errors.
    pub profiles: bool,
    /// The column of the times (the first).
    pub time_column: Option<String>,
    /// The date that is time 0 (one row's spacing before the first).
    pub origin: Option<String>,
}

impl Default for Fit {
    fn default() -> Self {
        Self {
            free: Vec::new(),
            matches: Vec::new(),
            noise: Noise::Normal,
            report: Vec::new(),
            starts: 20,
            seed: 0,
            level: 0.95,
            profiles: true,
            time_column: None,
            origin: None,
        }
    }
}

impl Fit {
    /// Like [`Model::compile`], but a free parameter needs no definition, and one that only a match uses is not idle.
    pub fn compile(
        &self,
        name: &str,
        contents: impl AsRef<[u8]>,
        language: Language,
        settings: &Settings,
    ) -> Result<Model> {
        let mut settings = settings.clone();
        self.tell(&mut settings);
        Model::compile(name, contents, language, &settings)
    }

    /// Lets a model know which of its names this uses.
    pub(super) fn tell(&self, settings: &mut Settings) {
        let matches = self
            .matches
            .iter()
            .filter_map(|text| Match::parse(text, self.noise).ok());
        let mut texts: Vec<_> = matches
            .flat_map(|own| own.parts().map(|part| part.text().to_owned()).collect::<Vec<_>>())
            .collect();
        texts.extend_from_slice(&self.report);

        settings.mentioned = texts.iter().flat_map(|text| names_in(text)).collect();
        settings.free = self.free.iter().map(|own| own.name.clone()).collect();
    }

    pub(super) fn check(&self) -> Result<()> {
        let fault = if self.free.is_empty() {
            "⟦free⟧ must name at least one parameter to estimate"
        } else if self.free.len() > MOST_FREE {
            "⟦free⟧ names more than the limit of 500 parameters"
        } else if !(1..=MOST_SOBOL_POINTS).contains(&self.starts) {
            "⟦starts⟧ must be from 1 to 65,536"
        } else if !(0.01..=0.999_999).contains(&self.level) {
            "⟦level⟧ must be between 0.01 and 0.999999, as 0.95 is"
        } else {
            return Ok(());
        };
        Err(error::setting(fault).into())
    }
}
