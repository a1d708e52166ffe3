//! Begins, orders and ends the slides of a mode.

use super::{Pulls, Reading, Ties, Tracker, speed_across};
use crate::base::Result;
use crate::engines::solve::switches::catalogue::SwitchId;
use crate::engines::solve::switches::gauges::Role;
use crate::engines::solve::switches::mode::Mode;
use crate::engines::solve::switches::remarks::tangled_slides;
use crate::engines::solve::switches::slide::Slide;

/// A speed across a threshold of more than this share of its pulls is no rounding.
const DRIFT: f64 = 1e-6;
/// A push away from a threshold of more than this share of its pulls is believed, however wide its band. A rate that
/// divides by a count near zero makes the band far too wide.
const CLEAR_PUSH: f64 = 1e-3;

impl Tracker<'_> {
    pub(super) fn is_sliding(&self, switch: SwitchId) -> bool {
        self.mode
            .slides
            .iter()
            .flat_map(|slide| &slide.members)
            .any(|member| member.switch == switch)
    }

    pub(super) fn with_slides(&self, mode: &Mode, slides: Vec<Slide>) -> Result<Mode> {
        let regime = self
            .regimes
            .get(self.switches, &slides)
            .ok_or_else(|| tangled_slides(self.time))?;
        Ok(Mode {
            field: regime.field.clone(),
            values: mode.values.clone(),
            regime: Some(regime),
            slides,
        })
    }

    pub(super) fn with_slide(&self, slide: Slide) -> Result<Mode> {
        self.with_slides(&self.mode, [&self.mode.slides[..], &[slide]].concat())
    }

    pub(super) fn begin_slide(&mut self, mode: Mode) {
        let leader = mode.slides[mode.slides.len() - 1].leader();
        self.mode = mode;
        self.remarks.slide(self.switches, leader, self.time);
    }

    /// `mode` once the state has left a slide for one of its sides.
    pub(super) fn without_slide(&self, mode: &Mode, leader: SwitchId, side: bool) -> Result<Mode> {
        let (left, kept): (Vec<_>, Vec<_>) = mode.slides.iter().cloned().partition(|slide| slide.leader() == leader);
        let mut mode = self.with_slides(mode, kept)?;
        for slide in left {
            mode.set_sides(self.switches, &slide.members, side);
        }
        Ok(mode)
    }

    pub(super) fn release(&mut self, leader: SwitchId, side: bool, state: &mut [f64]) -> Result<()> {
        let Some(at) = self.mode.slides.iter().position(|slide| slide.leader() == leader) else {
            return Ok(());
        };
        let pulls = self.pulls(&self.mode, state)[at];
        let side = side && !self.is_idle_pole(leader, pulls, state);
        self.mode = self.without_slide(&self.mode, leader, side)?;

        // A pole that no longer drains its counts must drop what was kept of them, or that could grow again.
        if !side {
            for &count in self.switches.all[leader].pole_counts() {
                state[count] = 0.0;
            }
        }
        Ok(())
    }

    /// The leader of a slide that one of its sides no longer pulls towards, and that side. The last slide is asked first,
    /// since its mixture enters the pulls of the others.
    pub(super) fn failing_slide(&self, mode: &Mode, state: &[f64]) -> Option<(SwitchId, bool)> {
        if !mode.is_sliding() {
            return None;
        }
        for (slide, pulls) in mode.slides.iter().zip(self.pulls(mode, state)).rev() {
            let leader = slide.leader();
            let pushes = |pull: Reading| pull.value < -pull.band.min(CLEAR_PUSH * pulls.size());
            if pushes(pulls.off) || self.is_idle_pole(leader, pulls, state) {
                return Some((leader, false));
            }
            if pushes(pulls.on) {
                return Some((leader, true));
            }
        }
        None
    }

    pub(super) fn end_failing_slides(&mut self, state: &mut [f64]) -> Result<()> {
        loop {
            if let Some((leader, side)) = self.failing_slide(&self.mode, state) {
                self.release(leader, side, state)?;
                self.mode = self.refreshed(self.mode.clone(), state, &[], Ties::Kept);
            } else if let Some(mode) = self.better_order(state)? {
                self.mode = mode;
            } else {
                return Ok(());
            }
        }
    }

    /// Each slide mixes two sides on which the earlier ones already slide. So one that can stop another's flow altogether
    /// must come first. An order will also do if it shows that a slide has ended.
    fn better_order(&self, state: &[f64]) -> Result<Option<Mode>> {
        if !self.drifts(&self.mode, state) {
            return Ok(None);
        }
        for last in (1..self.mode.slides.len()).rev() {
            let mut slides = self.mode.slides.clone();
            slides[..=last].rotate_right(1);
            let mode = self.with_slides(&self.mode, slides)?;
            if !self.drifts(&mode, state) || self.failing_slide(&mode, state).is_some() {
                return Ok(Some(mode));
            }
        }
        Ok(None)
    }

    /// Whether the mixture of several slides fails to keep the state on one of them.
    pub(super) fn drifts(&self, mode: &Mode, state: &[f64]) -> bool {
        let Some(regime) = mode.regime.as_ref().filter(|_| mode.slides.len() > 1) else {
            return false;
        };
        let normals = regime.normals(&mode.values, state);
        let slopes = mode.field.slopes(&mode.values, state);

        mode.slides.iter().zip(self.pulls(mode, state)).any(|(slide, pulls)| {
            let speed = speed_across(&normals[slide.leader()], &slopes);
            !slide.is_delayed && speed.abs() > DRIFT * pulls.size()
        })
    }

    /// The pulls of each slide of `mode`. Their gauges come in pairs, in the order of the slides.
    fn pulls(&self, mode: &Mode, state: &[f64]) -> Vec<Pulls> {
        let mut readings = self.read(mode, state);
        readings.retain(|reading| matches!(reading.role, Role::Pull { .. }));
        readings
            .chunks(2)
            .map(|pair| Pulls {
                off: pair[0],
                on: pair[1],
            })
            .collect()
    }

    pub(super) fn newest_pulls(&self, mode: &Mode, state: &[f64]) -> Pulls {
        self.pulls(mode, state)[mode.slides.len() - 1]
    }
}
