//! Reads the values of settings as people type them.

use crate::base::{Result, error};
use crate::languages::values;

/// A number, or a fraction such as `1/7`.
pub fn number(text: &str) -> Result<f64> {
    Ok(values::number(text).map_err(error::setting)?)
}

/// A whole number, which may be written as `1e6`.
pub fn count(text: &str) -> Result<u64> {
    Ok(values::count(text).map_err(error::setting)?)
}

/// Names with their values, as in `a=1,b=1/7`.
pub fn assignments(text: &str) -> Result<Vec<(String, f64)>> {
    Ok(values::assignments(text).map_err(error::setting)?)
}
