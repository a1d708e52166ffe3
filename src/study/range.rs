//! A parameter, and the values that it may take.

use crate::base::number::short;
use crate::base::{Error, Result, error};
use crate::languages::values::{name_and_rest, number};
use std::str::FromStr;

/// A parameter or a start, with or without bounds. It is also read from `k` or `k=LOW..HIGH`.
///
/// ```
/// assert_eq!("k=0.1..2".parse::<throng::Range>()?, throng::Range::between("k", 0.1, 2.0));
/// # Ok::<(), throng::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Range {
    /// The parameter or the population.
    pub name: String,
    /// The least value and the greatest. Without them, it is any number above zero.
    pub bounds: Option<[f64; 2]>,
}

impl Range {
    /// One that can be any number above zero.
    pub fn positive(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            bounds: None,
        }
    }

    /// One that goes from `low` to `high`.
    pub fn between(name: &str, low: f64, high: f64) -> Self {
        Self {
            name: name.to_owned(),
            bounds: Some([low, high]),
        }
    }

    fn parse(text: &str) -> std::result::Result<Self, String> {
        if !text.contains('=') {
            let name = text.trim().trim_matches('"');
            if name.is_empty() || name.contains("..") || number(name).is_ok_and(f64::is_finite) {
                return Err(format!("`{text}` is not a name, or name=LOW..HIGH with decimal points"));
            }
            return Ok(Self::positive(name));
        }

        let (name, rest) = name_and_rest(text)?;
        let (low, high) = rest
            .split_once("..")
            .ok_or_else(|| format!("bounds are written `{name}=LOW..HIGH`"))?;
        let bound = |text: &str, none: f64| if text.trim().is_empty() { Ok(none) } else { number(text) };
        Ok(Self::between(
            &name,
            bound(low, f64::NEG_INFINITY)?,
            bound(high, f64::INFINITY)?,
        ))
    }

    /// Checks the ranges that one `setting` gives.
    pub(super) fn check_all(all: &[Self], setting: &str) -> Result<()> {
        for (at, Self { name, bounds }) in all.iter().enumerate() {
            if all[..at].iter().any(|earlier| earlier.name == *name) {
                return Err(error::setting(format!("{setting} names `{name}` twice")).into());
            }
            if let Some([low, high]) = bounds.filter(|[low, high]| low.partial_cmp(high).is_none_or(|own| own.is_ge()))
            {
                let message = format!("{setting} lets `{name}` go from {} to {}", short(low), short(high));
                return Err(error::setting(message)
                    .help("put the lower bound first; ⟦set⟧ gives one value")
                    .into());
            }
        }
        Ok(())
    }
}

impl FromStr for Range {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self::parse(text).map_err(error::setting)?)
    }
}
