//! Near names, and lists of names for messages.

/// "did you mean `x`?", if a candidate is a slip of the fingers away from `name`.
pub(crate) fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let (lower, length) = (name.to_lowercase(), name.chars().count());
    let distance = |other: &str| strsim::osa_distance(&lower, &other.to_lowercase());
    candidates
        .into_iter()
        .take(20_000)
        .filter(|&other| other != name && length < 100 && other.len().abs_diff(name.len()) <= 4)
        .map(|other| (distance(other), other))
        .filter(|&(distance, _)| distance <= (length + 1) / 3)
        .min()
        .map(|(_, other)| format!("did you mean `{other}`?"))
}

/// "`a`, `b` and `c`", cut short after a dozen.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names = names.into_iter();
    let mut shown: Vec<_> = names
        .by_ref()
        .take(12)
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
