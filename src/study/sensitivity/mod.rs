//! Which parameters matter most?
//!
//! There are two answers. The `local` one is the derivative of each column at the model's own values. The `global` one lets
//! the parameters range widely, and shares the variance of each column out among them.

mod global;
mod local;
mod question;

pub use question::Sensitivity;

use super::model::Model;
use super::options::Options;
use crate::base::{Result, Table};

impl Model {
    /// A row for each observable and parameter, with those that matter most first.
    ///
    /// ```
    /// use throng::{Language, Model, Options, Sensitivity, Settings};
    ///
    /// let model = Model::compile("m.pepa", "k = 0.5; A = (go, k).0; A[100]", Language::Pepa, &Settings::default())?;
    /// let mut options = Options::default();
    /// options.until = 4.0;
    ///
    /// let table = model.sensitivity(&options, &Sensitivity::default())?;
    /// assert_eq!(table.labels()[0], ["A", "k"]);
    /// assert!((table.column("elasticity").unwrap()[0] + 2.0).abs() < 1e-5);
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn sensitivity(&self, options: &Options, sensitivity: &Sensitivity) -> Result<Table> {
        let options = options.for_last_row(&self.population)?;
        if sensitivity.range.is_empty() {
            local::derivatives(self, &options, sensitivity)
        } else {
            global::indices(self, &options, sensitivity)
        }
    }
}
