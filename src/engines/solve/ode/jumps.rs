//! Carries the derivatives in a wide state across a moment at which something jumps. For any other state it does nothing.

use crate::base::{Diagnostic, warning};
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::delays::Lag;
use crate::engines::solve::switches::{Cut, Mode};

pub(super) struct Jumps<'a> {
    compiled: &'a Compiled,
    lag: Lag,
    /// Whether swings without end have been replaced by a slide.
    has_ended_swings: bool,
}

impl<'a> Jumps<'a> {
    pub fn new(compiled: &'a Compiled) -> Self {
        Self {
            compiled,
            lag: Lag::default(),
            has_ended_swings: false,
        }
    }

    pub fn is_delayed(&self) -> bool {
        !self.lag.is_none()
    }

    /// Allows for the delay of each threshold that a cut has reached. They may differ, so they are crossed in turn.
    pub fn reach(&mut self, cut: &Cut, mode: &Mode, state: &mut [f64]) {
        let Some(switches) = self.compiled.switches.as_ref().filter(|_| self.compiled.is_wide()) else {
            return;
        };
        let all: Vec<_> = cut.thresholds().map(|switch| mode.delays(switch, state)).collect();

        let mut mode = mode.clone();
        for (switch, delays) in cut.thresholds().zip(all) {
            self.delay(delays, &mode, state);
            mode.cross(switches, switch);
        }
    }

    /// Allows for other `delays` from here on, and gives those that held before.
    pub fn delay(&mut self, delays: Vec<f64>, mode: &Mode, state: &mut [f64]) -> Vec<f64> {
        let variables = self.compiled.equations.own_variables();
        self.lag
            .change_to(delays, state, variables, |state| mode.field.slopes(&mode.values, state))
    }

    /// Goes back to derivatives at a fixed time, in the `mode` that follows the moment. Gives the moment's delays.
    pub fn leave(&mut self, mode: &Mode, state: &mut [f64]) -> Vec<f64> {
        self.has_ended_swings |= self.is_delayed() && mode.has_ended_swings();
        self.delay(Vec::new(), mode, state)
    }

    pub fn warning(&self) -> Option<Diagnostic> {
        let message = "the state swings ever faster about a threshold, and derivatives are not reliable after that";
        let help = "let the rate change smoothly there, as with `tanh`";
        self.has_ended_swings.then(|| warning(message).help(help))
    }
}
