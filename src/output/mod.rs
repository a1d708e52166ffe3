//! From equations, models and results to text and pictures.
//!
//! There is one file for each format. Each gives text or bytes, and leaves the writing to its caller. Every format that holds
//! mathematics takes the same two steps. A `listing` finds the parameters and definitions that some expressions need, and gives
//! each a name that the target allows. The one `printer` then writes them in the target's notation.

pub(crate) mod equations;
pub(crate) mod export;
mod listing;
pub(crate) mod matrix;
mod notation;
#[cfg(feature = "plot")]
pub(crate) mod plot;
mod printer;
pub(crate) mod reproduction;
pub(crate) mod stability;
pub(crate) mod tables;

/// `writeln!` to a `String`, which cannot fail.
macro_rules! put_line {
    ($out:expr) => { $out.push('\n') };
    ($out:expr, $($format:tt)*) => {{
        $out.push_str(&format!($($format)*));
        $out.push('\n');
    }};
}
use put_line as put;
