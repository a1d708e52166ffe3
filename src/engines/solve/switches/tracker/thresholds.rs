//! Decides whether the state crosses a threshold that it has reached, or slides along it.

use super::{Pulls, Ties, Tracker, speed_across};
use crate::base::Result;
use crate::engines::solve::switches::catalogue::{Kind, SwitchId};
use crate::engines::solve::switches::gauges::Role;
use crate::engines::solve::switches::regime::Component;
use crate::engines::solve::switches::remarks::closure_breaks_down;
use crate::engines::solve::switches::search::ROUNDING_IN_BAND;
use crate::engines::solve::switches::slide::{Member, Slide};

/// Speeds or gradients that differ by less than this share are the same but for rounding.
const ALIKE: f64 = 1e-9;
/// A speed of this many bands in unit time is far more than the solver's error could give.
const CLEAR_SPEED: f64 = 1e5;
/// Swings about a threshold are followed to no finer a tolerance than this. A hundredth of the size takes ten times as many.
const FINEST_SWING: f64 = 1e-8;
/// A state that circles in on two thresholds is at their corner within this many bands. The solver's error keeps it a few away.
const CORNER_BANDS: f64 = 10.0;

/// What the two sides of a threshold would do at one state.
pub(super) struct Trial {
    pub members: Vec<Member>,
    /// The slopes with the leader off, and with it on.
    slopes: [Vec<f64>; 2],
    /// How fast each of those drives the state towards the side where the leader holds.
    pub speeds: [f64; 2],
    band: f64,
}

impl Tracker<'_> {
    /// Starts a slide if both sides of the threshold that the state has reached drive it back.
    pub(super) fn meet_threshold(&mut self, switch: SwitchId, state: &mut [f64]) -> Result<()> {
        // Nothing can drive time back.
        if self.switches.is_in_time(switch) {
            return Ok(());
        }
        let Some(trial) = self.try_sides(switch, state) else {
            return Ok(());
        };
        self.remarks.crossing(self.switches, switch, self.time, &trial.slopes);

        let [speed_off, speed_on] = trial.speeds;
        if speed_off > 0.0 && speed_on < 0.0 {
            // A closure that drives a mean below zero meets the guard on a rate, and sliding there would hide that.
            let is_guard = self.switches.all[switch].span.is_none() && self.switches.equations.has_moments;
            if is_guard && speed_off - speed_on > CLEAR_SPEED * trial.band {
                return Err(closure_breaks_down(self.time).into());
            }
            let mode = self.with_slide(Slide::direct(trial.members))?;
            self.begin_slide(mode);
            return Ok(());
        }

        // A swing at a steady acceleration reaches a quarter of its first speed times its duration.
        let swing = self
            .last_crossings
            .insert(switch, self.time)
            .map(|last| speed_on.abs() * (self.time - last) / 4.0);
        if swing.is_some_and(|swing| swing <= CORNER_BANDS * trial.band) && self.end_circling(&trial, state)? {
            return Ok(());
        }

        let is_delayed = (speed_on - speed_off).abs() <= ALIKE * speed_on.abs() && trial.slopes[0] != trial.slopes[1];
        let least_swing = trial.band * (FINEST_SWING / self.tolerance.relative).max(1.0);
        if is_delayed && swing.is_some_and(|swing| swing <= least_swing) {
            self.end_swings(trial, state)?;
        } else if is_delayed && self.switches.all[switch].span.is_some() {
            self.just_crossed.push(switch);
        }
        Ok(())
    }

    /// The switches on the same threshold as `leader`, and how each side moves the state.
    pub(super) fn try_sides(&self, leader: SwitchId, state: &[f64]) -> Option<Trial> {
        let normals = self.mode.regime.as_ref()?.normals(&self.mode.values, state);
        let readings = self.read(&self.mode, state);
        let own = readings
            .iter()
            .find(|reading| reading.role == Role::Side { switch: leader })?;
        let orientation = self.switches.all[leader].orientation();

        let mut members = vec![Member {
            switch: leader,
            agrees: true,
        }];
        for reading in &readings {
            if let Role::Side { switch } = reading.role
                && switch != leader
                && matches!(self.switches.all[switch].kind, Kind::Jump)
                && let Some(ratio) = ratio_between(&normals[switch], &normals[leader])
                && (reading.value - ratio * own.value).abs() <= ROUNDING_IN_BAND * reading.band
            {
                let agreement = ratio * orientation * self.switches.all[switch].orientation();
                members.extend((agreement != 0.0).then_some(Member {
                    switch,
                    agrees: agreement > 0.0,
                }));
            }
        }

        let fixed: Vec<_> = members.iter().map(|member| member.switch).collect();
        let slopes = [false, true].map(|side| {
            let mut mode = self.mode.clone();
            mode.set_sides(self.switches, &members, side);
            let mut mode = self.refreshed(mode, state, &fixed, Ties::Kept);
            // One side can end another slide, whose mixture would then be no true one.
            while let Some((other, side)) = self.failing_slide(&mode, state)
                && let Ok(freed) = self.without_slide(&mode, other, side)
            {
                mode = freed;
            }
            let mut slopes = mode.field.slopes(&mode.values, state);
            slopes.truncate(self.switches.equations.own_variables());
            slopes
        });
        let speeds = slopes
            .each_ref()
            .map(|slopes| orientation * speed_across(&normals[leader], slopes));
        Some(Trial {
            members,
            speeds,
            slopes,
            band: own.band,
        })
    }

    /// Starts a delayed slide, once the swings about it are within the tolerance.
    fn end_swings(&mut self, trial: Trial, state: &mut [f64]) -> Result<()> {
        let mode = self.with_slide(Slide {
            members: trial.members,
            is_delayed: true,
        })?;
        let Pulls { off, on } = self.newest_pulls(&mode, state);
        if !(off.value > off.band && on.value > on.band) {
            return Ok(());
        }

        // A moment more on one side than on the other takes away the speed that is left.
        let moment = trial.speeds[1] / (off.value + on.value);
        let [slopes_off, slopes_on] = &trial.slopes;
        for ((value, on), off) in state.iter_mut().zip(slopes_on).zip(slopes_off) {
            *value += moment * (on - off);
        }
        self.begin_slide(mode);
        Ok(())
    }

    /// Where two thresholds meet, the state can circle in on the corner, crossing each in turn. Once it is all but
    /// there, this starts a slide on both, and says whether it did.
    fn end_circling(&mut self, trial: &Trial, state: &[f64]) -> Result<bool> {
        let own = Slide::direct(trial.members.clone());
        for reading in self.read(&self.mode, state) {
            let Role::Side { switch } = reading.role else { continue };
            let is_circled = self.last_crossings.contains_key(&switch)
                && reading.value.abs() <= CORNER_BANDS * reading.band
                && own.members.iter().all(|member| member.switch != switch);
            if !is_circled {
                continue;
            }
            let Some(other) = self.try_sides(switch, state) else {
                continue;
            };

            let other = Slide::direct(other.members);
            for pair in [[own.clone(), other.clone()], [other, own.clone()]] {
                let mode = self.with_slides(&self.mode, [&self.mode.slides[..], &pair].concat())?;
                if !self.drifts(&mode, state) && self.failing_slide(&mode, state).is_none() {
                    self.remarks.slide(self.switches, pair[0].leader(), self.time);
                    self.begin_slide(mode);
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

/// The multiple that one gradient is of another, if they are parallel.
fn ratio_between(one: &[Component], other: &[Component]) -> Option<f64> {
    let ratio = one.first()?.weight / other.first()?.weight;
    let is_alike = |(own, base): (&Component, &Component)| {
        own.variable == base.variable && (own.weight - ratio * base.weight).abs() <= ALIKE * own.weight.abs()
    };
    (one.len() == other.len() && one.iter().zip(other).all(is_alike)).then_some(ratio)
}
