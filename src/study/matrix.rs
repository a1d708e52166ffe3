//! Who takes part in what?

use super::model::Model;
use crate::base::Result;
use crate::model::PopulationModel;
use crate::output::matrix;

/// The activity matrix of a PEPA model, the transition table of a WSCCS one, or the stoichiometry of a network one.
#[derive(Clone, Copy, Debug)]
pub struct Matrix<'m> {
    model: &'m PopulationModel,
}

impl Matrix<'_> {
    /// Aligned text.
    pub fn to_text(&self) -> String {
        matrix::text(self.model)
    }

    /// CSV.
    pub fn to_csv(&self) -> String {
        matrix::csv(self.model)
    }

    /// A LaTeX `tabular`.
    pub fn to_latex(&self) -> String {
        matrix::latex(self.model)
    }
}

impl Model {
    /// The model's matrix, unless it is too large to write out.
    pub fn matrix(&self) -> Result<Matrix<'_>> {
        matrix::check_size(&self.population)?;
        Ok(Matrix {
            model: &self.population,
        })
    }
}
