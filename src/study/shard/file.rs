//! The file of a shard.
//!
//! Users keep these files, so a change to what is serialised here needs a new [`VERSION`] and a reader for the old.

use crate::base::{Diagnostic, Result, error};
use crate::engines::measure::Layout;
use crate::engines::simulation::Tally;
use crate::study::sweep::{MOST_POINTS, Swept};
use serde::{Deserialize, Serialize};
use std::ops::Range;

const FORMAT: &str = "throng shard";
const VERSION: u64 = 1;

/// Part `index` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Part {
    pub index: u64,
    pub count: u64,
}

impl Part {
    pub fn is_sound(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MOST_POINTS as u64
    }

    /// Every `count`th point, so that a slow corner of the grid is spread over the shards.
    pub fn points(self, size: usize) -> impl ExactSizeIterator<Item = usize> {
        (self.index as usize - 1..size).step_by(self.count as usize)
    }

    pub fn runs(self, runs: u64) -> Range<u64> {
        let edge = |index: u64| (u128::from(runs) * u128::from(index) / u128::from(self.count)) as u64;
        edge(self.index - 1)..edge(self.index)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct ShardFile {
    format: String,
    version: u64,
    pub fingerprint: String,
    #[serde(rename = "shard")]
    pub part: Part,
    pub content: Content,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Content {
    Sweep(Swept),
    Simulation(Simulated),
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Simulated {
    /// Those of the whole study.
    pub runs: u64,
    pub times: Vec<f64>,
    pub headers: Vec<String>,
    /// The columns that are left empty where they are not finite.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub optional: Vec<usize>,
    /// Each gives a column from the statistics `x0`, `x1`, ….
    pub formulas: Vec<String>,
    pub layout: Layout,
    pub tally: Tally,
}

fn broken(message: String) -> Diagnostic {
    error::file(message).help("run that shard again")
}

impl ShardFile {
    pub fn new(fingerprint: String, part: Part, content: Content) -> Self {
        Self {
            format: FORMAT.into(),
            version: VERSION,
            fingerprint,
            part,
            content,
        }
    }

    pub fn write(&self) -> Result<String> {
        let text = serde_json::to_string(self);
        Ok(text.map_err(|failure| error::io(format!("the shard cannot be written: {failure}")))? + "\n")
    }

    pub fn read(name: &str, text: &str) -> std::result::Result<Self, Diagnostic> {
        let damaged = |why: &dyn std::fmt::Display| broken(format!("the shard {name} is damaged: {why}"));
        let not_a_shard = || error::file(format!("{name} is not a shard file"));
        let document: serde_json::Value = match serde_json::from_str(text) {
            Ok(document) => document,
            Err(failure) if failure.is_eof() => return Err(broken(format!("the shard {name} is cut short"))),
            Err(failure) if text.contains(FORMAT) => return Err(damaged(&failure)),
            Err(_) => return Err(not_a_shard().help("shards come from `simulate` or `sweep` with ⟦shard⟧ K/N")),
        };

        match (document["format"].as_str(), document["version"].as_u64()) {
            (Some(FORMAT), Some(VERSION)) => {}
            (Some(FORMAT), Some(version)) => {
                let message = format!("the shard {name} has format version {version}, and this throng reads {VERSION}");
                return Err(error::file(message).help("merge it with a later throng"));
            }
            _ => return Err(not_a_shard()),
        }

        let shard = Self::deserialize(document).map_err(|failure| damaged(&failure))?;
        if !shard.holds_its_share() {
            return Err(damaged(&"it does not hold its share of the work"));
        }
        Ok(shard)
    }

    fn holds_its_share(&self) -> bool {
        if !self.part.is_sound() {
            return false;
        }
        match &self.content {
            Content::Sweep(own) => {
                let is_its_share = |size| own.points.len() == self.part.points(size).len();
                own.grid.size().is_ok_and(is_its_share) && own.has_whole_rows()
            }
            Content::Simulation(own) => {
                let runs = self.part.runs(own.runs);
                own.tally.fits(&own.layout, own.times.len())
                    && own.tally.runs == runs.end - runs.start
                    && own.formulas.len() == own.headers.len()
            }
        }
    }

    pub fn belongs_with(&self, other: &Self) -> bool {
        let is_alike = match (&self.content, &other.content) {
            (Content::Sweep(a), Content::Sweep(b)) => a.grid == b.grid && a.headers == b.headers,
            (Content::Simulation(a), Content::Simulation(b)) => {
                a.runs == b.runs && a.times == b.times && a.layout == b.layout
            }
            _ => false,
        };
        is_alike && self.fingerprint == other.fingerprint && self.part.count == other.part.count
    }
}
