//! Names with numbers, as people type them after a flag or keep them in a file.
//!
//! What reads one piece of text gives the reason why it cannot, for its caller to place.

mod file;
pub(crate) mod inputs;

pub(crate) use file::ValuesFile;

type Parsed<T> = Result<T, String>;

/// A number, or a fraction such as `1/7`.
pub(crate) fn number(text: &str) -> Parsed<f64> {
    let plain = |text: &str| text.trim().replace('−', "-").parse::<f64>().ok();
    let fraction = || {
        text.split_once('/')
            .and_then(|(above, below)| Some(plain(above)? / plain(below)?))
    };

    plain(text).or_else(fraction).ok_or_else(|| {
        let hint = if text.trim_end().ends_with('%') {
            "; write a percentage such as 5% as 0.05"
        } else {
            ""
        };
        format!("`{}` is not a number{hint}", text.trim())
    })
}

/// A whole number, which may be written as `1e6`.
pub(crate) fn count(text: &str) -> Parsed<u64> {
    /// Every whole number below this fits.
    const BOUND: f64 = 1e19;

    match (text.parse(), number(text)) {
        (Ok(count), _) => Ok(count),
        (_, Ok(value)) if value.fract() == 0.0 && (0.0..BOUND).contains(&value) => Ok(value as u64),
        _ => Err(format!("`{text}` is not a whole number in range")),
    }
}

/// The two sides of `name=…`.
pub(crate) fn name_and_rest(text: &str) -> Parsed<(String, &str)> {
    if let Some((name, rest)) = text.rsplit_once('=')
        && !name.trim().is_empty()
    {
        return Ok((name.trim().trim_matches('"').to_owned(), rest));
    }

    let hint = if text.trim().parse::<f64>().is_ok() {
        "; a number takes a decimal point, not a comma"
    } else {
        ""
    };
    Err(format!("`{}` is not of the form name=value{hint}", text.trim()))
}

/// `a=1,b=2`
pub(crate) fn assignments(text: &str) -> Parsed<Vec<(String, f64)>> {
    let mut assignments = Vec::new();
    for item in items(text).filter(|item| !item.trim().is_empty()) {
        let (name, value) = name_and_rest(item)?;
        assignments.push((name, number(value)?));
    }
    Ok(assignments)
}

/// Splits at the commas that are outside parentheses and quotes.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let mut is_quoted = false;
    text.split(move |character| {
        match character {
            '"' => is_quoted = !is_quoted,
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
        character == ',' && depth <= 0 && !is_quoted
    })
}
