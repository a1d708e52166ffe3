//! What a study of sensitivity is asked, and the form of its answer.

use crate::base::{Result, Shape, Table, sort};
use crate::model::{Language, Settings};
use crate::study::model::Model;
use crate::study::range::Range;

/// Which parameters to rank, and how. Start from `Sensitivity::default()` and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sensitivity {
    /// Look at the steady state, and not the last time.
    pub steady: bool,
    /// The parameters and starts to differentiate by. The default is each that is given as a number.
    pub parameter: Vec<String>,
    /// With any of these, the answer is Sobol's indices over them, in place of derivatives. Each needs both its bounds.
    pub range: Vec<Range>,
    /// How many points the indices are found from (4096). Each takes one solve for each range, and two more.
    pub samples: usize,
    /// The seed of those points (0).
    pub seed: u64,
}

impl Default for Sensitivity {
    fn default() -> Self {
        Self {
            steady: false,
            parameter: Vec::new(),
            range: Vec::new(),
            samples: 4096,
            seed: 0,
        }
    }
}

impl Sensitivity {
    /// Like [`Model::compile`], but a parameter that has a range needs no definition.
    pub fn compile(
        &self,
        name: &str,
        contents: impl AsRef<[u8]>,
        language: Language,
        settings: &Settings,
    ) -> Result<Model> {
        let mut settings = settings.clone();
        settings.free = self.range.iter().map(|own| own.name.clone()).collect();
        Model::compile(name, contents, language, &settings)
    }
}

/// What one parameter does to one column.
pub(super) struct Effect<'a> {
    pub parameter: &'a str,
    pub cells: [f64; 3],
    /// What it is ranked by.
    pub size: f64,
}

/// A table with no rows yet. A figure draws a bar for each of `drawn`.
pub(super) fn ranking(measures: [&str; 3], drawn: &[&str]) -> Table {
    Table {
        header: ["name", "parameter"]
            .into_iter()
            .chain(measures)
            .map(String::from)
            .collect(),
        shape: Shape::Ranking(drawn.iter().map(|&measure| measure.into()).collect()),
        ..Table::default()
    }
}

/// Adds the rows of one column, with the largest effect first.
pub(super) fn add_ranked(table: &mut Table, column: &str, mut effects: Vec<Effect>) {
    // Effects that are equal but for the solver's error keep the order of the model.
    let rounded = |effect: &Effect| (effect.size.max(0.0).ln() * 1e5).round();
    sort::by(&mut effects, |a, b| rounded(b).total_cmp(&rounded(a)));
    for effect in effects {
        table.labels.push(vec![column.to_owned(), effect.parameter.to_owned()]);
        table.rows.push(effect.cells.to_vec());
    }
}
