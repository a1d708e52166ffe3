//! Settles the switches again after an intervention.

use super::Tracker;
use crate::base::Result;
use crate::engines::solve::switches::catalogue::SwitchId;

/// What an intervention has done, besides leaving a new state.
#[derive(Clone, Copy)]
pub(in crate::engines::solve) struct Disturbance<'a> {
    pub time: f64,
    pub before: &'a [f64],
    /// Those of the parameters afterwards.
    pub values: &'a [f64],
}

impl Tracker<'_> {
    /// A switch whose gap has not moved keeps its side. It may be the very threshold that set off the intervention, and
    /// rounding must not put the state back across it.
    pub fn take_up(&mut self, disturbance: Disturbance, state: &mut [f64]) -> Result<()> {
        let Disturbance { time, before, values } = disturbance;
        self.time = time;
        self.just_crossed.clear();
        self.last_crossings.clear();

        let earlier = self.gaps(before);
        self.mode.values[..values.len()].copy_from_slice(values);
        let later = self.gaps(state);
        let is_still = |switch: &SwitchId| earlier[switch.index()] == later[switch.index()];

        for slide in self.mode.slides.clone() {
            let leader = slide.leader();
            // A delayed slide also needs its gap to stand still, which is not known any more.
            if is_still(&leader) && !slide.is_delayed {
                continue;
            }
            let counts = self.switches.all[leader].pole_counts();
            if counts.iter().all(|&count| state[count] == before[count]) {
                self.release(leader, false, state)?;
            } else {
                self.mode = self.without_slide(&self.mode, leader, false)?;
            }
        }

        self.reached.retain(is_still);
        let still: Vec<_> = self.switches.all.indices().filter(is_still).collect();
        self.decide(state, &still)
    }

    fn gaps(&self, state: &[f64]) -> Vec<f64> {
        self.switches.gaps.machine(&self.mode.values).run(state).collect()
    }
}
