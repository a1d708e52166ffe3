//! Gives out names of which no two are the same.

use rustc_hash::FxHashMap;

#[derive(Clone, Debug, Default)]
pub(crate) struct Namer {
    /// For each name that is taken, how many suffixes have been tried after it.
    taken: FxHashMap<String, usize>,
}

impl Namer {
    /// Takes `name`, and tells whether it was free.
    pub fn claim(&mut self, name: &str) -> bool {
        let is_free = !self.taken.contains_key(name);
        if is_free {
            self.taken.insert(name.to_owned(), 0);
        }
        is_free
    }

    /// Takes `wanted`, or the first of `wanted_2`, `wanted_3`, … that is free.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.claim(&name) {
            let tried = self.taken.entry(wanted.to_owned()).or_default();
            *tried += 1;
            name = format!("{wanted}_{}", *tried + 1);
        }
        name
    }
}

impl<Name: Into<String>> FromIterator<Name> for Namer {
    fn from_iter<Names: IntoIterator<Item = Name>>(taken: Names) -> Self {
        Self {
            taken: taken.into_iter().map(|name| (name.into(), 0)).collect(),
        }
    }
}
