//! Something to tell the user if a run comes to it.

use crate::base::Diagnostic;
use crate::math::expr::Expr;

/// A condition under which a model or its equations stop being what they seem.
#[derive(Clone, Debug)]
pub(crate) struct Caution {
    pub condition: Expr,
    /// Its message may hold [`WHEN`](Self::WHEN).
    pub diagnostic: Diagnostic,
}

impl Caution {
    /// Stands in a message for when the condition first holds.
    pub const WHEN: &str = "{when}";
}
