//! Settles, at the start and after each cut, which side each switch is on and which ones the state slides along.
//!
//! The idea is to try both sides. At `thresholds` the state crosses if the far side carries it on, and slides if both sides
//! drive it back. At `empty_counts` a quotient has drained its divisor, and then takes only what arrives. One change can end
//! other `slides`, or need them in another order, so they are gone through until nothing more changes.

mod disturbances;
mod empty_counts;
mod rebounds;
mod slides;
mod stairs;
mod thresholds;

pub(in crate::engines::solve) use disturbances::Disturbance;

use super::catalogue::{Kind, SwitchId, Switches};
use super::gauges::Role;
use super::mode::Mode;
use super::regime::{Component, Regimes};
use super::remarks::{Remarks, tangled_slides};
use super::search::{Cut, Search};
use crate::base::{Diagnostic, Result};
use crate::engines::solve::tolerance::Tolerance;
use rustc_hash::FxHashMap;

/// A gauge at one state.
#[derive(Clone, Copy)]
struct Reading {
    role: Role,
    value: f64,
    band: f64,
}

/// How hard each side of a slide drives the state back to it: with its leader off, and with it on.
#[derive(Clone, Copy)]
struct Pulls {
    off: Reading,
    on: Reading,
}

impl Pulls {
    fn size(self) -> f64 {
        self.off.value.abs() + self.on.value.abs()
    }
}

pub(in crate::engines::solve) struct Tracker<'a> {
    switches: &'a Switches,
    regimes: &'a Regimes,
    tolerance: &'a Tolerance,
    mode: Mode,
    /// The time of the state being settled, as messages give it.
    time: f64,
    last_crossings: FxHashMap<SwitchId, f64>,
    just_crossed: Vec<SwitchId>,
    /// The thresholds that the last cut has left the state on.
    reached: Vec<SwitchId>,
    remarks: Remarks,
}

impl<'a> Tracker<'a> {
    pub fn new(
        switches: &'a Switches,
        regimes: &'a Regimes,
        values: &[f64],
        tolerance: &'a Tolerance,
        time: f64,
    ) -> Result<Self> {
        let regime = regimes.get(switches, &[]).ok_or_else(|| tangled_slides(time))?;
        let mut values = values.to_vec();
        values.resize(switches.equations.graph.parameters.len(), 0.0);
        let mode = Mode {
            field: regime.field.clone(),
            values,
            regime: Some(regime),
            slides: Vec::new(),
        };

        Ok(Self {
            switches,
            regimes,
            tolerance,
            mode,
            time,
            last_crossings: FxHashMap::default(),
            just_crossed: Vec::new(),
            reached: Vec::new(),
            remarks: Remarks::default(),
        })
    }

    pub fn start(&mut self, state: &mut [f64]) -> Result<()> {
        self.decide(state, &[])
    }

    /// Settles the switches at a state that is exact, where a tie is decided as the comparison says.
    fn decide(&mut self, state: &mut [f64], fixed: &[SwitchId]) -> Result<()> {
        self.refresh_and_climb(state, fixed, Ties::Decided);
        self.settle(state)
    }

    /// One floor can stand inside another, and each round settles at least one more.
    fn refresh_and_climb(&mut self, state: &[f64], fixed: &[SwitchId], ties: Ties) {
        for _ in 0..=self.switches.stairs.len() {
            self.mode = self.refreshed(self.mode.clone(), state, fixed, ties);
            if !self.climb_stairs(state) {
                break;
            }
        }
    }

    pub fn into_notes(self) -> Vec<Diagnostic> {
        self.remarks.notes
    }

    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    /// A search of the steps that are taken in `mode`, which is a copy of the present one.
    pub fn search<'m>(&self, mode: &'m Mode) -> Option<Search<'m>>
    where
        'a: 'm,
    {
        Search::new(self.switches, mode, &self.just_crossed, self.tolerance)
    }

    /// Takes up a cut. The state may be moved onto a threshold that it has all but reached.
    pub fn arrive(&mut self, cut: &Cut, time: f64, state: &mut [f64]) -> Result<()> {
        self.time = time;
        self.just_crossed.clear();
        self.reached.clear();

        let mut crossings = Vec::new();
        let mut releases = Vec::new();
        for &role in &cut.arrivals {
            match role {
                Role::Side { switch } => crossings.push((switch, !self.mode.side(self.switches, switch))),
                Role::Pull { slide, side } => releases.push((self.mode.slides[slide].leader(), side)),
                Role::Scale => {}
            }
        }
        for (leader, side) in releases {
            self.release(leader, side, state)?;
        }
        for &(switch, side) in &crossings {
            self.mode.set_side(self.switches, switch, side);
        }
        let crossed: Vec<_> = crossings.into_iter().map(|(switch, _)| switch).collect();
        self.mode = self.refreshed(self.mode.clone(), state, &crossed, Ties::Kept);

        for switch in crossed {
            if matches!(self.switches.all[switch].kind, Kind::Jump) && !self.is_sliding(switch) {
                self.meet_threshold(switch, state)?;
                self.reached.push(switch);
            }
        }
        self.settle(state)
    }

    /// Ends the slides that no longer hold, and starts those at poles.
    fn settle(&mut self, state: &mut [f64]) -> Result<()> {
        self.end_failing_slides(state)?;
        if self.climb_stairs(state) {
            self.refresh_and_climb(state, &[], Ties::Kept);
        }
        for (switch, own) in self.switches.all.iter_enumerated() {
            if let Kind::Pole { counts, .. } = &own.kind
                && !self.is_sliding(switch)
                && !self.mode.side(self.switches, switch)
            {
                self.meet_pole(switch, counts, state)?;
                self.end_failing_slides(state)?;
            }
        }
        if self.drifts(&self.mode, state) {
            Err(tangled_slides(self.time).into())
        } else {
            Ok(())
        }
    }

    fn read(&self, mode: &Mode, state: &[f64]) -> Vec<Reading> {
        let Some(regime) = &mode.regime else { return Vec::new() };
        let gauges = &regime.gauges;
        let leaves: Vec<_> = gauges.leaves.machine(&mode.values).run(state).collect();
        let noise = gauges.noise(&mode.values, &mode.errors(self.switches, state, self.tolerance));
        let mut slots = gauges.new_slots();

        let mut readings = Vec::new();
        for gauge in gauges.all.iter().filter(|gauge| gauge.role != Role::Scale) {
            let value = gauges.value(gauge, &mut slots, |leaf| leaves[leaf]);
            let band = gauges.band(gauge, &mut slots, &noise, |leaf| leaves[leaf]);
            readings.push(Reading {
                role: gauge.role,
                value,
                band,
            });
        }
        readings
    }

    fn is_broken(&self, mode: &Mode, reading: Reading) -> bool {
        let condition = mode.condition(self.switches, reading.role);
        condition.is_some_and(|condition| condition.is_broken(reading.value, reading.band))
    }

    /// `mode` with each switch but the `fixed` ones on the side that the state is on.
    fn refreshed(&self, mut mode: Mode, state: &[f64], fixed: &[SwitchId], ties: Ties) -> Mode {
        // One switch can test the outcome of another, and each round settles at least one more level.
        for _ in 0..=self.switches.all.len() {
            let mut changed = false;
            for mut reading in self.read(&mode, state) {
                let Role::Side { switch } = reading.role else { continue };
                if ties == Ties::Decided {
                    reading.band = 0.0;
                }
                if !fixed.contains(&switch) && self.is_broken(&mode, reading) {
                    mode.set_side(self.switches, switch, !mode.side(self.switches, switch));
                    changed = true;
                }
            }
            if !changed {
                break;
            }
        }
        mode
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ties {
    /// A switch within its band stays as it is.
    Kept,
    Decided,
}

/// How fast `slopes` change a gap whose gradient is `normal`.
fn speed_across(normal: &[Component], slopes: &[f64]) -> f64 {
    normal.iter().map(|part| part.weight * slopes[part.variable]).sum()
}
