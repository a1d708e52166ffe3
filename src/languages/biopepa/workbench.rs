//! The Workbench keeps a model's parameters and starts in a table of the same name beside it.

use crate::base::{Diagnostic, Error, ErrorKind, Result, Source, error, listed, note, warning};
use crate::languages::values::ValuesFile;
use crate::model::{PopulationModel, SavedTable, Settings};
use rustc_hash::FxHashSet;
use std::path::Path;

/// The row of that table that is used.
pub(super) struct Experiment {
    /// Nothing, if there is no such file.
    pub table: Option<SavedTable>,
    /// The name that it has, or would have.
    name: String,
    /// Those that `values` does not give too.
    file: ValuesFile,
}

impl Experiment {
    pub fn beside(model: &Source, settings: &Settings) -> Result<Self> {
        let path = Path::new(&model.name).with_extension("csv");
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let is_there = settings.has_table(&name);
        let table = is_there
            .then(|| settings.open_table(&name, Default::default()))
            .transpose()?;
        let mut file = table
            .as_ref()
            .map(|own| ValuesFile::read(&own.source))
            .transpose()?
            .unwrap_or_default();

        let replaced: FxHashSet<_> = settings.values.iter().map(|(name, _)| name).collect();
        file.values.retain(|(name, _)| !replaced.contains(name));
        if file.values.is_empty() && !replaced.is_empty() {
            file.warnings.clear();
        }
        Ok(Self { table, name, file })
    }

    /// Whatever the settings give already overrides them.
    pub fn add_values(&self, settings: &mut Settings) {
        settings.values.extend_from_slice(&self.file.values);
    }

    /// Adds what should be said of the table, or of its absence.
    pub fn remark_on(self, lowered: Result<PopulationModel>) -> Result<PopulationModel> {
        let mut model = lowered.map_err(|failure| self.explain(failure))?;
        let given = self.file.values.iter();
        if let Some((name, _)) = given
            .clone()
            .find(|(name, value)| !value.is_finite() || *value < 0.0 && model.find_counter(name).is_some())
        {
            let message = format!(
                "{} gives `{name}` a negative count, or a value that is not finite",
                self.name
            );
            return Err(error::bad_value(message).into());
        }

        let unknown: Vec<_> = given
            .map(|(name, _)| name)
            .filter(|&name| !model.names.contains_key(name))
            .collect();
        if !unknown.is_empty() {
            let message = format!("{} gives {}, which the model does not use", self.name, listed(unknown));
            model.warnings.push(warning(message));
        }
        let unstarted = model
            .counters
            .iter()
            .filter(|own| model.graph.current(own.start).is_nan());
        let unstarted: Vec<_> = unstarted.map(|own| &own.name).collect();
        if self.table.is_some() && !unstarted.is_empty() {
            model.warnings.push(warning(format!(
                "{} gives no start for {}",
                self.name,
                listed(unstarted)
            )));
        }
        model.warnings.extend(self.file.warnings);
        Ok(model)
    }

    fn explain(&self, failure: Error) -> Error {
        let is_unknown = |found: &Diagnostic| found.kind() == Some(ErrorKind::UnknownName);
        if !failure.diagnostics().iter().any(is_unknown) {
            return failure;
        }

        let place = if self.table.is_some() {
            ""
        } else {
            ", which is not there"
        };
        let found = note(format!(
            "the system has no counts, so the parameters and starts come from {} beside the model{place}",
            self.name
        ))
        .help("that table has their names in its first row, and their values in the next; ⟦values⟧ can name another");
        Error::new([vec![found], failure.into_diagnostics()].concat())
    }
}
