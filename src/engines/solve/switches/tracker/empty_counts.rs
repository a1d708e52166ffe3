//! Starts a slide at a pole, where a rate such as `50/S` has emptied the counts that it divides by.

use super::{Pulls, Reading, Tracker};
use crate::base::Result;
use crate::engines::solve::switches::catalogue::{Kind, SwitchId};
use crate::engines::solve::switches::gauges::Role;
use crate::engines::solve::switches::slide::{Member, Slide};

/// A count that a pole drains leaves at a far higher rate than this, and one that merely fades at a far lower.
const SUDDEN_RATE: f64 = 1e6;
/// What is left at a pole moves a test of the counts themselves by less than this, and one of a quotient by far more.
const HAIR: f64 = 1e-2;

impl Tracker<'_> {
    /// Holds a divisor just above zero if its quotient is what drains it.
    pub(super) fn meet_pole(&mut self, switch: SwitchId, counts: &[usize], state: &mut [f64]) -> Result<()> {
        let Some(lifted) = self.lifted_to_pole(switch, counts, state) else {
            return Ok(());
        };
        let mut members = vec![Member { switch, agrees: true }];
        members.extend(self.tests_of_emptiness(counts, &lifted));
        let mode = self.with_slide(Slide::direct(members))?;
        let pulls = self.newest_pulls(&mode, &lifted);
        if self.is_idle_pole(switch, pulls, &lifted) {
            return Ok(());
        }

        state.copy_from_slice(&lifted);
        if pulls.on.value >= 0.0 {
            self.begin_slide(mode);
        } else {
            self.mode.set_side(self.switches, switch, true);
        }
        Ok(())
    }

    /// Whether `switch` is a pole whose rates have been switched off, or have faded away.
    pub(super) fn is_idle_pole(&self, switch: SwitchId, pulls: Pulls, state: &[f64]) -> bool {
        let counts = self.switches.all[switch].pole_counts();
        let left: f64 = counts.iter().map(|&count| state[count]).sum();
        // At a pole the first gauge is how fast its rates drain the counts.
        let is_drained = pulls.off.value > SUDDEN_RATE * left;
        !counts.is_empty() && !is_drained
    }

    /// The switches such as `S > 0`, which tell `counts` at their pole from none at all. They hold for the same share
    /// of the time as the quotient flows, as they would in a queue that is served as fast as it fills.
    fn tests_of_emptiness(&self, counts: &[usize], lifted: &[f64]) -> Vec<Member> {
        let mut emptied = lifted.to_vec();
        for count in counts.iter().copied().chain(self.mode.counts_at_poles(self.switches)) {
            emptied[count] = 0.0;
        }

        let mut members = Vec::new();
        let at_pole = self.read(&self.mode, lifted);
        let at_zero = self.read(&self.mode, &emptied);
        for (held, empty) in at_pole.into_iter().zip(at_zero) {
            let Role::Side { switch } = held.role else { continue };
            let own = &self.switches.all[switch];
            let holds = |reading: Reading| own.op.apply(reading.value, 0.0) > 0.0;
            let is_near = (held.value - empty.value).abs() < HAIR;
            if matches!(own.kind, Kind::Jump) && is_near && holds(held) != holds(empty) {
                members.push(Member {
                    switch,
                    agrees: holds(held),
                });
            }
        }
        members
    }

    /// `state` with the counts of an empty divisor set so that it stands at its pole.
    fn lifted_to_pole(&self, switch: SwitchId, counts: &[usize], state: &[f64]) -> Option<Vec<f64>> {
        let mut lifted = state.to_vec();
        for &count in counts {
            lifted[count] = lifted[count].max(0.0);
        }
        let readings = self.read(&self.mode, &lifted);
        let gap = readings
            .iter()
            .find(|reading| reading.role == Role::Side { switch })?
            .value;
        let mut normal = self
            .mode
            .regime
            .as_ref()?
            .normals(&self.mode.values, &lifted)
            .swap_remove(switch);
        normal.retain(|part| counts.contains(&part.variable));

        let present: f64 = normal.iter().map(|part| part.weight * lifted[part.variable]).sum();
        let weights: f64 = normal.iter().map(|part| part.weight).sum();
        for &count in counts {
            lifted[count] = if present > 0.0 {
                lifted[count] / present * (present - gap)
            } else {
                -gap / weights
            };
        }
        counts
            .iter()
            .all(|&count| lifted[count] >= 0.0 && lifted[count].is_finite())
            .then_some(lifted)
    }
}
