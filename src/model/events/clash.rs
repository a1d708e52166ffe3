//! An action that is active in some states and passive in others, so that a state may leave it without a rate.

use crate::base::{Diagnostic, ErrorKind, Span, error};
use crate::math::expr::Expr;

#[derive(Clone, Debug)]
pub(crate) struct Clash {
    pub kind: ClashKind,
    pub action: String,
    /// Above zero in such a state.
    pub condition: Expr,
    pub active: Span,
    pub passive: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClashKind {
    /// One side of a cooperation offers it both ways.
    MixedSide,
    /// All who share it are passive. A model with this has a mixed side too, which is listed earlier.
    NobodyActive,
}

impl Clash {
    pub fn no_odes(&self) -> Diagnostic {
        self.refusal(", so the model has no ODEs")
            .help("use `simulate` or `⟦analysis=exact⟧`, which need only that the two are never enabled at once")
    }

    /// For an analysis or a format that cannot take the risk. `why` ends the sentence.
    pub fn refusal(&self, why: &str) -> Diagnostic {
        self.mixed_side(ErrorKind::Unsupported, why)
    }

    /// For a state in which it has come about.
    pub fn reached(&self, when: &str) -> Diagnostic {
        match self.kind {
            ClashKind::MixedSide => self
                .mixed_side(ErrorKind::Meaning, when)
                .help("PEPA gives that no rate; use two actions, or make both active"),
            ClashKind::NobodyActive => error::meaning(format!(
                "all who share `{}` are passive{when}, so nothing sets its rate",
                self.action
            ))
            .at(self.passive, "this waits for an active partner")
            .help("one partner must be active whenever they can all take part"),
        }
    }

    pub fn mixed_side(&self, kind: ErrorKind, ending: &str) -> Diagnostic {
        let message = format!(
            "one side of a cooperation offers `{}` both actively and passively{ending}",
            self.action
        );
        Diagnostic::error(kind, message)
            .at(self.active, "active here")
            .at(self.passive, "passive here")
    }
}
