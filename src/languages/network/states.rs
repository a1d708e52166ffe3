//! The states of a network model, and the names of their pairs and triplets.

use super::json::{Json, Member, Text};
use crate::base::{Diagnostic, Notes, error, listed};
use crate::model::{CounterId, Motif, Motifs};
use oxc_index::IndexVec;
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

/// In the name of a motif, only this many letters are tried for that of one state.
const LONGEST_NAME: usize = 200;
/// The search for ways to read a name stops at this many, since two are already too many.
const MOST_READINGS: usize = 8;

pub(super) struct States {
    pub all: IndexVec<CounterId, Text>,
    index: FxHashMap<String, CounterId>,
}

impl States {
    /// The state that `first` names, then the rest alphabetically. With `has_targets`, a target is a state too.
    pub fn read(document: &Json, entries: &[&Member], has_targets: bool, notes: &mut Notes) -> Self {
        let mut all = match document.get("singlets") {
            Some(singlets) => singlets.texts(notes),
            None => entries.iter().map(|entry| entry.key.clone()).collect(),
        };
        if has_targets {
            let items = entries.iter().flat_map(|entry| entry.value.items());
            all.extend(items.filter_map(|item| item.get("target")?.text().ok()));
        }

        let first = document.get("first").and_then(|first| notes.ok(first.text()));
        let is_first = |state: &Text| first.as_ref().is_some_and(|first| first.text == state.text);
        all.sort_by_cached_key(|state| (!is_first(state), state.text.clone()));
        all.dedup_by(|next, kept| next.text == kept.text);

        let all = IndexVec::from_vec(all);
        let states = Self {
            index: all
                .iter_enumerated()
                .map(|(id, state)| (state.text.clone(), id))
                .collect(),
            all,
        };
        if let Some(first) = first.filter(|_| !states.all.is_empty()) {
            notes.ok(states.named(&first));
        }
        if let Some(blank) = states.all.iter().find(|state| state.text.is_empty()) {
            notes.push(error::meaning("a state needs a name").at(blank.span, "this is empty"));
        }
        states
    }

    pub fn motifs(&self) -> Motifs {
        Motifs { states: self.all.len() }
    }

    pub fn name(&self, id: CounterId) -> &str {
        &self.all[id].text
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|state| state.text.as_str())
    }

    pub fn find(&self, name: &str) -> Option<CounterId> {
        self.index.get(name).copied()
    }

    pub fn named(&self, name: &Text) -> Result<CounterId, Diagnostic> {
        self.find(&name.text).ok_or_else(|| {
            error::unknown_name(format!("`{}` is not a state", name.text))
                .at(name.span, "unknown state")
                .help(format!("the states are {}", listed(self.names())))
                .with_suggestion(&name.text, self.names())
        })
    }

    /// The one motif of `lengths` states that a name can be.
    pub fn motif(&self, name: &Text, lengths: RangeInclusive<usize>) -> Result<Motif, Diagnostic> {
        let mut readings = self.readings(&name.text, *lengths.end());
        readings.retain(|states| lengths.contains(&states.len()));
        let spelt = |states: &Vec<CounterId>| {
            states
                .iter()
                .map(|&state| self.name(state))
                .collect::<Vec<_>>()
                .join(" ")
        };

        let found = match &readings[..] {
            [states] => {
                return Ok(match states[..] {
                    [a, b, c] => Motif::Triplet(a, b, c),
                    [a, b] => Motif::Pair(a, b),
                    _ => Motif::Singlet(states[0]),
                });
            }
            [] => error::unknown_name(format!("`{}` is not a pair or a triplet of the singlets", name.text))
                .help(format!("the singlets are {}", listed(self.names()))),
            _ => {
                let ways = listed(readings.iter().map(spelt));
                error::meaning(format!("`{}` can be split in more than one way: {ways}", name.text))
                    .help("rename a singlet")
            }
        };
        Err(found.at(name.span, "this name"))
    }

    /// The ways to read `name` as a run of at most `most` states.
    fn readings(&self, name: &str, most: usize) -> Vec<Vec<CounterId>> {
        if name.is_empty() {
            return vec![Vec::new()];
        }
        if most == 0 {
            return Vec::new();
        }

        let heads = name.char_indices().take(LONGEST_NAME).filter_map(|(at, letter)| {
            let (head, rest) = name.split_at(at + letter.len_utf8());
            Some((self.find(head)?, rest))
        });
        let all = heads.flat_map(|(head, rest)| {
            self.readings(rest, most - 1)
                .into_iter()
                .map(move |tail| [vec![head], tail].concat())
        });
        all.take(MOST_READINGS).collect()
    }
}
