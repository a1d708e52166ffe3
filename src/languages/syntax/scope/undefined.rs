//! The names that no definition gives: those from the settings, symbols, the sums of families, and mistakes.

use super::Scope;
use crate::base::{Severity, Span, did_you_mean, error};
use crate::languages::syntax::arithmetic::{built_in, help_on_built_in};
use crate::languages::syntax::file::{DefinitionId, Dialect};
use crate::math::expr::Expr;
use crate::model;

/// Built-in names of up to this many bytes, such as `T`, are near to too many others to suggest.
const SHORT_NAME: usize = 3;
/// What follows the advice on a number that is not defined.
pub(crate) const WITHOUT_NUMBERS: &str = "⟦set⟧ can also give it, and ⟦symbolic⟧ prints equations without it";

/// `P`, for the copy `Label:P` that grouped PEPA makes of it.
fn without_label(name: &str) -> Option<&str> {
    Some(name.split_once(':')?.1)
}

impl Scope<'_> {
    /// Whether a name can do without a value for now.
    pub(super) fn may_be_symbol(&self, name: &str) -> bool {
        self.settings.symbolic || self.settings.free.iter().any(|free| free == name)
    }

    /// The value of a name that has no definition. One from the settings comes before `time` and `pi`.
    pub(super) fn undefined_value(&mut self, name: &str) -> Option<Expr> {
        if let Some(&known) = self.given.get(name) {
            return Some(known);
        }
        let number = match self.overrides.get(name) {
            Some(&number) => number,
            None if let Some(value) = built_in(&mut self.graph, name, || self.file.has_wave()) => {
                return Some(value);
            }
            None if self.may_be_symbol(name) => f64::NAN,
            None => return None,
        };

        let value = self
            .dials
            .define(&mut self.graph, name, model::Definition::Number(number));
        self.given.insert(name.to_owned(), value);
        Some(value)
    }

    /// What the bare name of a family stands for. Nothing means that they are states, and the system reaches none.
    pub(super) fn total(&mut self, family: &str) -> Option<Expr> {
        if let Some(&known) = self.given.get(family) {
            return Some(known);
        }

        let file = self.file;
        let members = &file.families[family];
        let has_states = members.iter().any(|&member| self.is_behaviour(member));
        let mut values = Vec::new();
        for &member in members {
            if let Some(&count) = self.counts.get(file.definitions[member].name.text.as_str()) {
                values.push(count);
            } else if !(self.is_behaviour(member) || has_states && self.is_nobody(member)) {
                self.used[member] = true;
                values.push(self.definition_value(member));
            }
        }
        if values.is_empty() && !members.is_empty() {
            return None;
        }

        let sum = self.graph.long_sum(values);
        let total = self.graph.named(family, sum);
        self.given.insert(family.to_owned(), total);
        Some(total)
    }

    /// Reports a name that has no definition.
    pub fn undefined(&mut self, name: &str, span: Span, wants_behaviour: bool) {
        if self.notes.has_sibling(Severity::Error, span) {
            return;
        }
        if self.file.families.contains_key(name) {
            let found = error::meaning(format!("`{name}` is a family, but one of its members belongs here"))
                .at(span, "this needs its indices")
                .help(format!(
                    "name one, as in `{name}(i)`; `all(i in …, {name}(i))` joins them all"
                ));
            return self.notes.push(found);
        }

        let found = error::unknown_name(format!("`{name}` is not defined"));
        if self.notes.is_full() {
            return self.notes.push(found);
        }

        let example = match (wants_behaviour, self.dialect) {
            (false, _) => "1.0",
            (true, Dialect::BioPepa) => "reaction <<",
            (true, Dialect::Pepa | Dialect::Gpepa) => "(action, rate).Next",
            (true, Dialect::Wsccs) => "1.tick:Next",
        };
        let help = help_on_built_in(name)
            .filter(|_| !wants_behaviour)
            .or_else(|| self.suggest(name, wants_behaviour))
            .unwrap_or(format!("define it, as in `{name} = {example};`"));
        let help = match (wants_behaviour, help.ends_with('?')) {
            (true, _) => help,
            (false, true) => format!("{help} {WITHOUT_NUMBERS}"),
            (false, false) => format!("{help}. {WITHOUT_NUMBERS}"),
        };
        self.notes.push(found.at(span, "unknown name").help(help));
    }

    /// A near name of the sort that is wanted, or else one of any sort.
    fn suggest(&self, name: &str, wants_behaviour: bool) -> Option<String> {
        let text = |id: DefinitionId| self.file.definitions[id].name.text.as_str();
        let alike = self
            .entries
            .indices()
            .filter(|&id| self.is_behaviour(id) == wants_behaviour);
        let built_in = self
            .built_in
            .iter()
            .copied()
            .filter(|name| !wants_behaviour && name.len() > SHORT_NAME);

        // One letter is as near to any other, so its sort is no evidence.
        let time = (!wants_behaviour).then_some("time");
        let likeliest = alike
            .map(text)
            .chain(self.file.families.keys().map(String::as_str))
            .chain(built_in)
            .chain(time)
            .filter(|_| name.chars().count() > 1);
        did_you_mean(name, likeliest)
            .or_else(|| did_you_mean(name, self.entries.indices().map(text)))
            .or_else(|| did_you_mean(name, self.counts.keys().copied()))
            .or_else(|| did_you_mean(name, self.entries.indices().map(text).filter_map(without_label)))
            .or_else(|| {
                self.find(&format!("${name}"))
                    .map(|_| format!("did you mean `${name}`?"))
            })
    }
}
