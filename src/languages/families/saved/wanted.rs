//! The table that a family needs.

use crate::base::Span;
use crate::model::Set;

/// One of the indices that pick an entry.
pub(in crate::languages::families) struct Axis<'w> {
    pub set: Set,
    /// That of the set, if it has one.
    pub name: Option<&'w str>,
}

impl Axis<'_> {
    /// The name of its set in the singular, as a heading is likely to have it.
    fn stem(&self) -> Option<String> {
        let name = self.name?.to_lowercase();
        Some(
            name.strip_suffix('s')
                .filter(|stem| stem.len() > 1)
                .unwrap_or(&name)
                .to_owned(),
        )
    }

    /// Whether a heading is just its name, as `Age` is for `ages`.
    pub fn is_called(&self, heading: &str) -> bool {
        let heading = heading.to_lowercase();
        self.stem().is_some_and(|stem| heading == stem || heading == stem + "s")
    }

    /// Whether its name is a word of a heading, as in `lower.age.limit`.
    pub fn is_named_in(&self, heading: &str) -> bool {
        let mut words = heading.split(|character: char| !character.is_alphanumeric());
        self.is_called(heading) || words.any(|word| self.is_called(word))
    }
}

pub(in crate::languages::families) struct Wanted<'w> {
    pub family: &'w str,
    /// The heading of the column that holds the values, if the model says.
    pub column: Option<&'w str>,
    pub axes: &'w [Axis<'w>],
    /// That of `read(…)` in the model.
    pub span: Span,
}

impl Wanted<'_> {
    pub fn lengths(&self) -> impl Iterator<Item = usize> + Clone {
        self.axes.iter().map(|axis| axis.set.len())
    }

    /// The place among some headings of the one over the values.
    pub fn column_in(&self, headings: &[&str]) -> Option<usize> {
        let name = self.column.unwrap_or(self.family);
        let exact = headings.iter().position(|&heading| heading == name);
        exact.or_else(|| headings.iter().position(|heading| heading.eq_ignore_ascii_case(name)))
    }
}

/// "3", or "3 by 4".
pub(in crate::languages::families) fn shape(lengths: impl IntoIterator<Item = usize>) -> String {
    let lengths: Vec<_> = lengths.into_iter().map(|length| length.to_string()).collect();
    lengths.join(" by ")
}
