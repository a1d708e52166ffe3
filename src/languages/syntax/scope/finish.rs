//! What is left once the system has been read: the definitions that it does not use, and the names for observables.

use super::{Scope, Value};
use crate::base::{BindingId, warning};
use crate::languages::syntax::file::DefinitionId;
use crate::model::Names;
use oxc_index::IndexVec;

impl<'a> Scope<'a> {
    /// Warns of each definition that nothing uses, and gives the names that observables may use.
    pub fn finish(&mut self) -> Names {
        self.is_lenient = true;
        self.warn_of_unused();

        let file = self.file;
        for (family, members) in &file.families {
            let has_value = |&member: &DefinitionId| {
                self.is_behaviour(member)
                    || self.is_nobody(member)
                    || matches!(self.entries[member].value, Value::Found(value) if self.is_sound(value))
                    || self.counts.contains_key(file.definitions[member].name.text.as_str())
            };
            if members.iter().all(has_value) {
                self.total(family);
            }
        }

        let mut names = self.given.clone();
        names.retain(|_, &mut value| self.is_sound(value));
        for (definition, entry) in self.file.definitions.iter().zip(&self.entries) {
            if let Value::Found(value) = entry.value
                && self.is_sound(value)
            {
                names.insert(definition.name.text.clone(), value);
            }
        }
        names.extend(self.counts.iter().map(|(&name, &count)| (name.to_owned(), count)));
        names
    }

    fn warn_of_unused(&mut self) {
        let unused = self.unused();
        let mut has_purpose = self.used.clone();

        // A total may be there to be observed, and then so is each parameter in it.
        let mut values = Vec::new();
        for &id in &unused {
            if !self.is_behaviour(id) {
                values.push((id, self.definition_value(id)));
            }
        }
        let mut totals: Vec<_> = values.iter().map(|&(_, value)| value).collect();
        totals.retain(|&value| !self.graph.is_constant(value) && self.is_sound(value));
        let observable = self.graph.reached(&totals);
        for (id, value) in values {
            has_purpose[id] = observable.binary_search(&value).is_ok();
        }
        if self.file.is_damaged || self.notes.has_errors() {
            return;
        }

        let names = self.names_to_warn_of(&has_purpose);
        for id in unused.into_iter().filter(|&id| !has_purpose[id]) {
            if let Some(name) = names[id] {
                let found = warning(format!("`{name}` is never used"));
                let span = self.file.definitions[id].name.span;
                let is_one_member = span.binding != BindingId::NONE && !self.file.families.contains_key(name);
                let help =
                    is_one_member.then(|| "to keep its column, add every member to the system, with 0 copies".into());
                self.notes
                    .push(found.at(span, "the system never reaches this").maybe_help(help));
            }
        }
    }

    /// What to call each definition if it is idle. A model need not read every entry of a table, so those get no name.
    fn names_to_warn_of(&self, has_purpose: &IndexVec<DefinitionId, bool>) -> IndexVec<DefinitionId, Option<&'a str>> {
        let file = self.file;
        let own_names = file.definitions.iter().map(|own| Some(own.name.text.as_str()));
        let mut names: IndexVec<_, _> = own_names.collect();
        for (family, members) in &file.families {
            let is_used = members.iter().any(|&member| has_purpose[member]);
            for &member in members {
                if !is_used {
                    names[member] = Some(family);
                } else if !self.is_behaviour(member) {
                    names[member] = None;
                }
            }
        }
        names
    }
}
