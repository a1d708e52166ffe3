//! Opens the files beside a model, which is the only reading that the library does for itself.

use super::families::SavedTable;
use super::settings::Settings;
use crate::base::{Diagnostic, MODEL_LIMIT, Result, Source, Span, error};
use std::io::Read;
use std::path::Path;

impl Settings {
    /// Whether there is a file to open at that path from the model's folder.
    pub(crate) fn has_table(&self, written: &str) -> bool {
        let is_on_disk = || self.folder.as_ref().is_some_and(|folder| folder.join(written).exists());
        self.tables.iter().any(|table| table.written == written) || is_on_disk()
    }

    /// One that has been read before is not read again. `span` is where the model names it.
    pub(crate) fn open_table(&self, written: &str, span: Span) -> Result<SavedTable> {
        if let Some(table) = self.tables.iter().find(|table| table.written == written) {
            return Ok(table.clone());
        }
        let Some(folder) = &self.folder else {
            let found = error::setting("this model reads a file, but it was compiled with no folder to read from");
            return Err(found.at(span, "read here").help("give the settings a `folder`").into());
        };

        // A model that was written on Windows should work elsewhere.
        let path = folder.join(written.replace('\\', "/"));
        let bytes = contents(&path).map_err(|failure| cannot_read(&path, &failure, span))?;
        Ok(SavedTable {
            written: written.to_owned(),
            source: Source::read(&path.display().to_string(), &bytes, MODEL_LIMIT)?,
            path,
        })
    }
}

/// Reads just enough past the limit to refuse a larger file. A pipe or a device might never end.
fn contents(path: &Path) -> std::io::Result<Vec<u8>> {
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not an ordinary file"));
    }
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path)?;
    file.take(MODEL_LIMIT as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn cannot_read(path: &Path, failure: &std::io::Error, span: Span) -> Diagnostic {
    let reason = failure.to_string();
    let reason = reason.split(" (os error").next().unwrap_or_default().to_lowercase();
    error::io(format!("cannot read {}: {reason}", path.display()))
        .at(span, "read here")
        .help("the path starts from the folder of the model")
}
