//! What are the equations?

use super::model::Model;
use super::options::Options;
use crate::base::{Diagnostic, Result, warning};
use crate::derive::{Readable, Reading, derive};
use crate::output::equations::{json, latex, text};

/// The width of [`Model::equations`].
const USUAL_WIDTH: usize = 100;

/// The derived ODEs or recurrences of a model, simplified for reading.
#[derive(Clone, Debug)]
pub struct Equations {
    readable: Readable,
    warnings: Vec<Diagnostic>,
}

impl Equations {
    /// Plain text, as a paper would print it, with long lines wrapped at `width` columns.
    pub fn to_text(&self, width: usize) -> String {
        text::equations(&self.readable, width)
    }

    /// LaTeX for a document that loads amsmath, with long lines wrapped at about `width` characters.
    pub fn to_latex(&self, width: usize) -> String {
        latex::equations(&self.readable, width)
    }

    /// JSON, with the parameters, definitions, starts and conservation laws.
    pub fn to_json(&self) -> String {
        json::equations(&self.readable)
    }

    /// What their reader should know.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Model {
    /// The derived ODEs or recurrences, as a paper would print them. [`derive`](Self::derive) has the other forms.
    pub fn equations(&self, options: &Options) -> Result<String> {
        Ok(self.derive(options)?.to_text(USUAL_WIDTH))
    }

    /// The derived ODEs or recurrences, to be written as text, LaTeX or JSON.
    pub fn derive(&self, options: &Options) -> Result<Equations> {
        let request = options.request_for_reading(&self.population)?;
        let equations = derive(&self.population, &request, &[]).map_err(|failure| self.placed(failure))?;
        let reading = Reading {
            reduce: options.reduce,
            eliminate: request.eliminate,
            full: options.full,
        };
        let readable = Readable::new(equations, &reading);

        let mut warnings = Vec::new();
        let is_reduced = options.reduce || readable.equations.has_moments;
        for name in &options.eliminate {
            if is_reduced
                && readable
                    .equations
                    .variables
                    .iter()
                    .any(|variable| variable.name == self.spelling_of(name))
            {
                warnings.push(warning(format!("no conservation law is left to eliminate `{name}`")));
            }
        }
        warnings.extend(self.doubts(options.is_paired(&self.population)));
        Ok(Equations { readable, warnings })
    }
}
