//! The examples, built in so that an installed program has them.

use crate::base::{Result, error};

/// One of the models that come with throng, or a table of data for one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Example {
    /// Its name as a file, such as `sirs.pepa`.
    pub file: &'static str,
    /// What the file holds.
    pub text: &'static str,
}

macro_rules! examples {
    ($($file:literal)*) => { [$(Example { file: $file, text: include_str!(concat!("../../examples/", $file)) }),*] };
}

const EXAMPLES: &[Example] = &examples! {
    "direct-transmission.pepa" "indirect-transmission.pepa" "sirs.pepa" "shared-resource.pepa" "clients.pepa" "web-shop.pepa"
    "measles.pepa" "lockdown.pepa" "predator-prey.pepa" "open-queue.pepa" "outbreak.pepa"
    "sixteen-ages.pepa" "erlang-stages.pepa" "ring-of-towns.pepa" "gene-switch.biopepa" "bike-repair.gpepa"
    "age-classes.wsccs"
    "exponential.wsccs" "logistic-births.wsccs" "logistic-deaths.wsccs" "food-births.wsccs" "beverton-holt.wsccs"
    "choice-first.wsccs" "sumpter.wsccs" "food-epidemic.wsccs" "sir.json" "siri.json" "drug-resistance.json"
};

const DATA: &[Example] = &examples! { "outbreak.csv" };

impl Example {
    /// Every model.
    pub fn all() -> &'static [Self] {
        EXAMPLES
    }

    /// Every table of data. They are simulated, and each has a model of the same name.
    pub fn data() -> &'static [Self] {
        DATA
    }

    /// The example of that name. A model needs no extension.
    pub fn find(name: &str) -> Result<Self> {
        let found = EXAMPLES
            .iter()
            .chain(DATA)
            .find(|example| example.file == name || example.stem() == name);
        found.copied().ok_or_else(|| {
            error::unknown_name(format!("there is no example `{name}`"))
                .help("`throng example` lists them")
                .with_suggestion(name, EXAMPLES.iter().map(Self::stem))
                .into()
        })
    }

    /// What it is, in one line.
    pub fn summary(&self) -> &'static str {
        let first_line = self.text.lines().next().unwrap_or_default();
        first_line.trim_start_matches(['/', '#', ' '])
    }

    fn stem(&self) -> &'static str {
        self.file.split_once('.').map_or(self.file, |(stem, _)| stem)
    }
}
