//! One file for each format. Each gives text or bytes, and leaves the writing to its caller.

pub(crate) mod chart;
pub(crate) mod dot;
pub(crate) mod gh_json;
pub(crate) mod json;
pub(crate) mod latex;
mod listing;
pub(crate) mod maple;
pub(crate) mod matrix;
pub(crate) mod octave;
pub(crate) mod plot;
mod printer;
pub(crate) mod prism;
mod program;
pub(crate) mod python;
pub(crate) mod results;
pub(crate) mod sbml;
pub(crate) mod stability;
pub(crate) mod terminal_chart;
pub(crate) mod text;

pub(crate) use program::{Program, without_guards};

/// `writeln!` to a `String`, which cannot fail.
macro_rules! line {
    ($out:expr) => { $out.push('\n') };
    ($out:expr, $($format:tt)*) => {{
        $out.push_str(&format!($($format)*));
        $out.push('\n');
    }};
}
use line as put;
