//! Matches the labels in a file with the indices of a set.

use crate::base::{Diagnostic, Index, Sheet, error, listed};
use crate::model::Set;
use rustc_hash::FxHashMap;

/// What R and spreadsheets put before the number of a column that has no name.
const STOCK_PREFIXES: [&str; 6] = ["V", "X", "...", "Column", "Var", "x"];
/// These turn the meaning of a label round, so they count where other punctuation does not.
const SIGNS: &str = "<>≤≥+";

/// Whether labels only number their rows or columns, from 0 or from 1.
pub(super) fn only_count(labels: &[&str]) -> bool {
    let number = |label: &str| {
        let bare = STOCK_PREFIXES.iter().find_map(|prefix| label.strip_prefix(prefix));
        bare.unwrap_or(label).trim().parse::<usize>().ok()
    };
    let counts_from = |first: usize| labels.iter().zip(first..).all(|(label, at)| number(label) == Some(at));
    counts_from(0) || counts_from(1)
}

/// The first whole number in a label, such as the 5 of `5-9`. `<5` starts at 0.
pub(super) fn first_number(label: &str) -> Option<i64> {
    let rest = label.trim_start_matches(|first: char| !first.is_ascii_digit());
    let digits = rest.split(|next: char| !next.is_ascii_digit()).next()?;
    let number: i64 = digits.parse().ok()?;
    Some(match label.chars().next() {
        Some('<' | '≤') => 0,
        Some('-' | '−') => -number,
        _ => number,
    })
}

/// The words of a label in small letters, without the punctuation between them.
fn words(label: &str) -> String {
    let words = label.split(|character: char| !character.is_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ").to_lowercase()
}

fn loosely(label: &str) -> String {
    words(label) + &label.matches(|sign| SIGNS.contains(sign)).collect::<String>()
}

/// Positions by some form of their labels, with nothing where two would be alike.
#[derive(Default)]
struct Lookup {
    positions: FxHashMap<String, Option<usize>>,
}

impl Lookup {
    fn add(&mut self, key: String, position: usize) {
        let known = self.positions.entry(key);
        known.and_modify(|known| *known = None).or_insert(Some(position));
    }

    fn get(&self, key: &str) -> Option<usize> {
        *self.positions.get(key)?
    }
}

pub(super) struct Matcher {
    indices: Vec<String>,
    exact: FxHashMap<String, usize>,
    loose: Lookup,
    /// R turns `65+` into `X65.`, which has lost its sign.
    without_signs: Lookup,
    /// Bands of age are often saved as their lower ends.
    by_lower_end: Lookup,
}

impl Matcher {
    pub fn new(set: &Set) -> Self {
        let indices: Vec<_> = set.iter().map(|index| index.to_string()).collect();
        let mut matcher = Self {
            exact: indices.iter().cloned().zip(0..).collect(),
            indices,
            loose: Lookup::default(),
            without_signs: Lookup::default(),
            by_lower_end: Lookup::default(),
        };
        for (position, index) in set.iter().enumerate() {
            let Index::Label(label) = index else { continue };
            matcher.loose.add(loosely(&label), position);
            matcher.without_signs.add(words(&label), position);
            if let Some(end) = first_number(&label).filter(|_| !label.starts_with(char::is_alphabetic)) {
                matcher.by_lower_end.add(end.to_string(), position);
            }
        }
        matcher
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    pub fn has_labels(&self) -> bool {
        !self.loose.positions.is_empty()
    }

    /// The position in the set of the index that a label names.
    pub fn position(&self, label: &str) -> Option<usize> {
        if let Some(&position) = self.exact.get(label) {
            return Some(position);
        }
        if let Ok(number) = label.parse::<f64>()
            && number.is_finite()
        {
            let number = number.to_string();
            return self.exact.get(&number).copied().or(self.by_lower_end.get(&number));
        }

        let is_mangled = |rest: &&str| rest.starts_with(|first: char| !first.is_alphabetic());
        let from_r = label
            .strip_prefix('X')
            .filter(is_mangled)
            .or(label.contains('.').then_some(label));
        let loose = self.loose.get(&loosely(label));
        loose.or_else(|| self.without_signs.get(&words(from_r?)))
    }

    /// For each index, the place of its label. Or else the first label that names no index, or one for the second time.
    pub fn order<'s>(&self, labels: &[&'s str]) -> Result<Vec<usize>, &'s str> {
        let mut places = vec![None; self.len()];
        for (place, &label) in labels.iter().enumerate() {
            let position = self.position(label).ok_or(label)?;
            if places[position].replace(place).is_some() {
                return Err(label);
            }
        }
        Ok(places.into_iter().flatten().collect())
    }

    /// The indices that none of these labels names.
    pub fn missing_from(&self, labels: &[&str]) -> Vec<&str> {
        let mut indices: Vec<_> = self.indices.iter().map(|index| Some(index.as_str())).collect();
        for position in labels.iter().filter_map(|label| self.position(label)) {
            indices[position] = None;
        }
        indices.into_iter().flatten().collect()
    }

    pub fn unknown(&self, sheet: Sheet, label: &str) -> Diagnostic {
        if self.position(label).is_some() {
            let found = error::file(format!("this table has the label `{label}` twice"));
            return sheet.point(found, label, "the second time");
        }
        let found = error::file(format!("the label `{label}` is not one of the indices"))
            .help(format!("they are {}", listed(&self.indices)))
            .with_suggestion(label, self.indices.iter().map(String::as_str));
        sheet.point(found, label, "this label")
    }
}
