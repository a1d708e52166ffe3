//! Tells an oscillation of the solver's own from one of the model's.
//!
//! Beside a damped oscillation, the explicit method and BDF above order 2 are unstable for long steps. They keep up an
//! oscillation some hundred tolerances wide, and their steps never lengthen, even while other counts drift on.

use crate::engines::solve::tolerance::Tolerance;

/// The steps in one spell, over which the turns are counted, and between two looks at the state. The first spell is let pass.
const SPELL: u64 = 300;
const INTERVAL: u64 = 5;
/// A variable has turned when it has gone back by this many tolerances.
const TURN: f64 = 0.05;
/// It rings if it turns this often in a spell.
const LEAST_TURNS: u32 = 6;
/// A rise and a fall of more tolerances than this are the model's own.
const WIDTH: f64 = 2000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Motion {
    /// Some variable keeps turning, and none swings widely.
    Ringing,
    Swinging,
}

/// What one variable has done in this spell.
#[derive(Clone, Copy)]
struct Track {
    lowest: f64,
    highest: f64,
    rise: f64,
    fall: f64,
    /// The furthest that it has gone in its present direction, which is 1 or -1.
    extreme: f64,
    direction: f64,
    turns: u32,
}

impl Track {
    fn new(value: f64) -> Self {
        Self {
            lowest: value,
            highest: value,
            rise: 0.0,
            fall: 0.0,
            extreme: value,
            direction: 1.0,
            turns: 0,
        }
    }

    fn add(&mut self, value: f64, tolerance: f64) {
        self.lowest = self.lowest.min(value);
        self.highest = self.highest.max(value);
        self.rise = self.rise.max(value - self.lowest);
        self.fall = self.fall.max(self.highest - value);

        let advance = self.direction * (value - self.extreme);
        let has_turned = advance < -TURN * tolerance;
        if has_turned {
            self.direction = -self.direction;
            self.turns += 1;
        }
        if has_turned || advance > 0.0 {
            self.extreme = value;
        }
    }
}

#[derive(Default)]
pub(super) struct Ringing {
    tracks: Vec<Track>,
}

impl Ringing {
    /// Tells how the state has moved, at the end of each spell.
    pub fn observe(&mut self, steps: u64, state: &[f64], tolerance: &Tolerance) -> Option<Motion> {
        if steps < SPELL || !steps.is_multiple_of(INTERVAL) {
            return None;
        }
        for (variable, (track, &value)) in self.tracks.iter_mut().zip(state).enumerate() {
            track.add(value, tolerance.at(variable, value));
        }
        if !steps.is_multiple_of(SPELL) {
            return None;
        }

        let tracks = std::mem::replace(&mut self.tracks, state.iter().copied().map(Track::new).collect());
        let swings = |(variable, track): (usize, &Track)| {
            track.rise.min(track.fall) > WIDTH * tolerance.at(variable, state[variable])
        };
        if tracks.iter().enumerate().any(swings) {
            Some(Motion::Swinging)
        } else {
            tracks
                .iter()
                .any(|track| track.turns >= LEAST_TURNS)
                .then_some(Motion::Ringing)
        }
    }
}
