//! What the user should know of the switches that a run met.

use super::catalogue::{Kind, SwitchId, Switches};
use crate::base::number::short;
use crate::base::{Diagnostic, Span, error, listed, note, warning};

/// The slopes of the counts jump if they change by more than this share of the largest.
const VISIBLE_JUMP: f64 = 1e-4;
/// A model with a threshold for each town needs no note for each.
const MOST_SLIDES_NOTED: usize = 3;

#[derive(Default)]
pub(super) struct Remarks {
    pub notes: Vec<Diagnostic>,
    slides: Vec<Span>,
    doubts_moments: bool,
}

impl Remarks {
    /// Notes that the state has begun to slide along a switch.
    pub fn slide(&mut self, switches: &Switches, switch: SwitchId, time: f64) {
        let Some(span) = switches.all[switch].span else { return };
        self.doubt_moments(switches, span, time);
        if self.slides.iter().any(|own| own.range() == span.range()) || self.slides.len() >= MOST_SLIDES_NOTED {
            return;
        }
        self.slides.push(span);

        let found = match &switches.all[switch].kind {
            Kind::Pole { counts, .. } => {
                let names = listed(counts.iter().map(|&count| &switches.equations.variables[count].name));
                note(format!(
                    "nothing is left of {names} at time {}, so this rate takes only what arrives",
                    short(time)
                ))
                .at(span, "this divides by a count that has run out")
                .help("the solution allows for this, and keeps the count a hair above 0 for as long as it lasts")
            }
            _ => note(format!("a threshold holds the state on it from time {}", short(time)))
                .at(span, "each side of the switch in this rate drives the state back")
                .help("the solution slides along the threshold, with the mixture of the two sides that keeps it there"),
        };
        self.notes.push(found);
    }

    /// Notes that the state has reached a switch, with these slopes on its two sides.
    pub fn crossing(&mut self, switches: &Switches, switch: SwitchId, time: f64, [off, on]: &[Vec<f64>; 2]) {
        let Some(span) = switches.all[switch].span else { return };
        let counts = 0..switches.equations.populations;
        let largest = counts
            .clone()
            .map(|at| off[at].abs().max(on[at].abs()))
            .fold(0.0, f64::max);
        if counts
            .into_iter()
            .any(|at| (on[at] - off[at]).abs() > VISIBLE_JUMP * largest)
        {
            self.doubt_moments(switches, span, time);
        }
    }

    fn doubt_moments(&mut self, switches: &Switches, span: Span, time: f64) {
        if switches.equations.has_moments && !std::mem::replace(&mut self.doubts_moments, true) {
            let found = warning(format!(
                "a rate jumps at time {}, where the moment equations do not hold",
                short(time)
            ))
            .at(span, "each run would meet this jump at a time of its own")
            .help("the variances leave that out; check them with `simulate`");
            self.notes.push(found);
        }
    }
}

pub(super) fn tangled_slides(time: f64) -> Diagnostic {
    error::diverged(format!(
        "at time {} several thresholds hold the state at once, and are too entangled to follow",
        short(time)
    ))
    .help("make each switch a steep curve, such as `1/(1 + exp(50 - I))`, or use `simulate`")
}

pub(super) fn closure_breaks_down(time: f64) -> Diagnostic {
    error::diverged(format!(
        "the moment equations break down at time {}: they drive a mean past its bounds",
        short(time)
    ))
    .help("use `simulate`, or `⟦analysis=exact⟧` for a small population")
}
