//! The files that go with a model: its values, its inputs over time, and its contact network.

use crate::base::{self, Diagnostic, Result, Source};
use crate::languages::network::edge_list;
use crate::languages::values::{ValuesFile, inputs};
use crate::model::{Contacts, Inputs};

/// The most bytes in a model or a file of values or inputs. A caller need read no more than one byte past it.
pub const MODEL_LIMIT: usize = base::MODEL_LIMIT;
/// The same for an edge list or a shard.
pub const DATA_LIMIT: usize = base::DATA_LIMIT;

/// Parameters and starts that were read from a file, for [`Settings::values`](crate::Settings::values).
#[derive(Clone, Debug)]
pub struct Values {
    file: ValuesFile,
}

impl Values {
    /// Reads lines of `name = value`, or a table, however it was saved. `name` appears in messages.
    pub fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Self> {
        let source = Source::read(name, contents.as_ref(), MODEL_LIMIT)?;
        Ok(Self {
            file: ValuesFile::read(&source)?,
        })
    }

    /// Each name with its value, in the order of the file.
    pub fn entries(&self) -> &[(String, f64)] {
        &self.file.values
    }

    /// What was left out of the file.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.file.warnings
    }
}

impl Inputs {
    /// Reads a table with times in its first column, and the name of a parameter over each other. `name` appears in messages.
    pub fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Self> {
        inputs::read(&Source::read(name, contents.as_ref(), MODEL_LIMIT)?)
    }
}

impl Contacts {
    /// Reads an edge list, with two node names on each line. `name` appears in messages.
    pub fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Self> {
        edge_list::read(&Source::read(name, contents.as_ref(), DATA_LIMIT)?)
    }
}
