//! Expands the families of a PEPA or WSCCS file into the file that a script would have written.
//!
//! Nothing after this sees an index: `S(2)` has become the name `S_2`, and `sum` a run of `+`. The work is in three steps.
//! `declare` finds the members of each family from the heads of its definitions. `size` counts the terms that they would
//! make, and refuses too many. `statements` then makes each member's definition, with values in the place of its indices.
//! The span of each new term says which member it belongs to, so a mistake is shown at the modeller's own text, once.
//! Events and observables go through the same [`Expander`](expander::Expander).

mod actions;
mod columns;
mod conditions;
mod constants;
mod copy;
mod declare;
mod effects;
mod expander;
mod loops;
mod members;
mod saved;
mod sets;
mod size;
mod statements;
mod supplied;
mod tables;
mod totals;

pub(crate) use columns::{ExpandedColumn, Respelling, expand_observable};

use super::syntax::{Dialect, File, Text};
use crate::base::{Error, Notes, Result, Source, sort};
use crate::model::{Families, PopulationModel, Settings};
use expander::Expander;
use std::sync::Arc;

/// A model with no indices left in it.
pub(crate) struct Expansion {
    pub model: Text,
    /// Those that the settings add.
    pub events: Vec<Text>,
    pub families: Families,
}

impl Expansion {
    /// For a language that has no families.
    pub fn plain(source: &Arc<Source>, file: File, settings: &Settings) -> Result<Self> {
        Ok(Self::unchanged(source, file, Text::of_events(&settings.event)?))
    }

    fn unchanged(source: &Arc<Source>, file: File, events: Vec<Text>) -> Self {
        Self {
            model: Text {
                source: source.clone(),
                file,
            },
            events,
            families: Families::default(),
        }
    }

    /// The parameters that ranges and indices have read, in order. They are in use, though no term is left to name them.
    pub fn shaping(&self) -> Vec<&str> {
        let mut names: Vec<_> = self.families.shaping.iter().map(String::as_str).collect();
        sort::ascending(&mut names);
        names
    }

    /// The model that a front end makes of this, with its families. A mistake says which member it is in.
    pub fn lower(self, front_end: impl FnOnce(&Self) -> Result<PopulationModel>) -> Result<PopulationModel> {
        let model = front_end(&self).map_err(|failure| failure.within(&self.model.source))?;
        Ok(PopulationModel {
            families: self.families,
            ..model
        })
    }
}

/// Mistakes in `file` go to `notes`, and leave stand-ins. Those in the events of the settings end the work.
pub(crate) fn expand(
    source: &Arc<Source>,
    file: File,
    dialect: Dialect,
    settings: &Settings,
    notes: &mut Notes,
) -> Result<Expansion> {
    let events = Text::of_events(&settings.event)?;
    let is_plain = !file.tree.has_families() && !conditions::chooses_between_processes(&file.tree);
    if is_plain && !events.iter().any(|text| text.file.tree.has_families()) {
        return Ok(Expansion::unchanged(source, file, events));
    }

    let mut expander = Expander::new(&file, dialect, settings, &events);
    expander.notes = std::mem::take(notes);
    let mut expanded = expander.model();
    *notes = std::mem::take(&mut expander.notes);

    let mut expanded_events = Vec::new();
    for text in &events {
        let file = expander.events(&text.file);
        expanded_events.push((file, std::mem::take(&mut expander.notes)));
    }
    expanded.is_damaged |= notes.has_errors();

    let bindings = Arc::new(expander.bindings);
    let source = source.with_bindings(&bindings);
    if expander.has_given_up && notes.has_errors() {
        return Err(Error::new(std::mem::take(notes).finish()).within(&source));
    }

    let mut texts = Vec::new();
    for (text, (file, mut own_notes)) in events.iter().zip(expanded_events) {
        let own_source = text.source.with_bindings(&bindings);
        own_notes.checkpoint().map_err(|failure| failure.within(&own_source))?;
        texts.push(Text {
            source: own_source,
            file,
        });
    }
    Ok(Expansion {
        model: Text { source, file: expanded },
        events: texts,
        families: expander.families,
    })
}
