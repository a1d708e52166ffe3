//! Near names, and lists of names for messages.

/// Comparing names is slow, so a huge model or a huge name gets no suggestion.
const MOST_CANDIDATES: usize = 20_000;
const LONGEST_NAME: usize = 100;
/// Two names whose lengths differ by more bytes than this are not compared.
const MOST_LENGTH_DIFFERENCE: usize = 4;
/// A longer list would not be read.
const MOST_LISTED: usize = 12;

/// "did you mean `x`?", if a candidate is a slip of the fingers away from `name`.
pub(crate) fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(name, &mut candidates.into_iter()).map(|nearest| format!("did you mean `{nearest}`?"))
}

fn nearest<'a>(name: &str, candidates: &mut dyn Iterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    if length >= LONGEST_NAME {
        return None;
    }

    // One slip is forgiven in every three letters.
    let most_slips = (length + 1) / 3;
    let lower = name.to_lowercase();
    let (_, nearest) = candidates
        .take(MOST_CANDIDATES)
        .filter(|&other| other != name && other.len().abs_diff(name.len()) <= MOST_LENGTH_DIFFERENCE)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other))
        .filter(|&(slips, _)| slips <= most_slips)
        .min()?;
    Some(nearest)
}

/// "`a`, `b` and `c`", cut short after a dozen.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names = names.into_iter();
    let mut shown: Vec<_> = names
        .by_ref()
        .take(MOST_LISTED)
        .map(|name| format!("`{}`", name.as_ref()))
        .collect();
    if let more @ 1.. = names.count() {
        shown.push(format!("{more} more"));
    }

    match shown.pop() {
        None => "none".into(),
        Some(last) if shown.is_empty() => last,
        Some(last) => format!("{} and {last}", shown.join(", ")),
    }
}
