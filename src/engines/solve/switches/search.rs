//! Searches one step for the first moment at which a gauge objects.

use super::catalogue::{Kind, SwitchId, Switches};
use super::curve::{Curve, SAMPLES};
use super::gauges::{Condition, Gauge, Gauges, Role};
use super::mode::Mode;
use crate::engines::solve::step::Step;
use crate::engines::solve::tolerance::Tolerance;
use crate::math::expr::Interval;
use crate::math::tape::Machine;

/// A factor may change by this many e-folds in a step. A bump then spans several steps, and the error test sees it.
const MOST_FOLDS: f64 = 3.0;
/// After fewer than this, even a much longer step is likely to stand.
const FEW_FOLDS: f64 = 0.4;
/// The next step aims for this share of that, so that it is seldom cut.
const MARGIN: f64 = 0.6;
/// A gauge that moves by more than this many bands in a step is no noise, and its sign is believed at once.
const CLEAR_MOVE: f64 = 100.0;
/// Rounding stays within this share of a band.
pub(super) const ROUNDING_IN_BAND: f64 = 1e-3;
/// Where bounds stay too wide to decide, halving stops after this many tries, and only values are looked at.
const MOST_HALVINGS: usize = 400;
/// Cuts closer together than this share of a step are one.
const SIMULTANEOUS: f64 = 1e-10;
/// A shorter piece of a step is lost in the rounding of its ends.
const SHORTEST_PIECE: f64 = 8.0 * f64::EPSILON;

#[derive(Debug)]
pub(in crate::engines::solve) struct Cut {
    /// The share of the step that stands.
    pub share: f64,
    /// The gauges whose sign changes there.
    pub(super) arrivals: Vec<Role>,
}

impl Cut {
    /// The switches whose thresholds the state is on.
    pub fn thresholds(&self) -> impl Iterator<Item = SwitchId> {
        self.arrivals.iter().filter_map(|role| match *role {
            Role::Side { switch } => Some(switch),
            Role::Pull { .. } | Role::Scale => None,
        })
    }

    /// Throws the whole step away.
    pub fn at_start() -> Self {
        Self {
            share: 0.0,
            arrivals: Vec::new(),
        }
    }
}

#[derive(Debug)]
pub(in crate::engines::solve) struct Findings {
    pub cut: Option<Cut>,
    pub longest_next: f64,
}

impl Findings {
    pub const NONE: Self = Self {
        cut: None,
        longest_next: f64::INFINITY,
    };
}

pub(in crate::engines::solve) struct Search<'a> {
    switches: &'a Switches,
    mode: &'a Mode,
    gauges: &'a Gauges,
    has_windows: bool,
    /// Switches that have only just changed. A quick return is then likelier a real swing than noise.
    eager: Vec<SwitchId>,
    tolerance: &'a Tolerance,
    leaves: Machine<'a>,
    state: Vec<f64>,
    samples: Vec<[f64; SAMPLES]>,
    curves: Vec<Curve>,
    slots: Vec<Interval>,
    noise: Vec<f64>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        switches: &'a Switches,
        mode: &'a Mode,
        eager: &[SwitchId],
        tolerance: &'a Tolerance,
    ) -> Option<Self> {
        let regime = mode.regime.as_deref()?;
        let gauges = &regime.gauges;
        Some(Self {
            switches,
            mode,
            gauges,
            has_windows: regime.has_windows,
            eager: eager.to_vec(),
            tolerance,
            leaves: gauges.leaves.machine(&mode.values),
            state: vec![0.0; mode.field.size()],
            samples: vec![[0.0; SAMPLES]; gauges.leaf_count()],
            curves: vec![Curve::default(); gauges.leaf_count()],
            slots: gauges.new_slots(),
            noise: Vec::new(),
        })
    }

    pub fn examine(&mut self, step: &Step) -> Findings {
        self.noise.clear();
        self.take_sample(SAMPLES - 1, step);
        if !self.has_windows && !self.is_broken_at_end(step) {
            return Findings::NONE;
        }
        for sample in 0..SAMPLES - 1 {
            self.take_sample(sample, step);
        }
        for (leaf, &samples) in self.samples.iter().enumerate() {
            self.curves[leaf] = Curve::through(samples);
        }

        let mut findings = Findings::NONE;
        let mut arrivals = Vec::new();
        let mut earliest = f64::INFINITY;
        for gauge in self.suspects() {
            self.measure_noise(step);
            let until = (earliest + SIMULTANEOUS).min(1.0);
            if let Some(condition) = self.mode.condition(self.switches, gauge.role) {
                if let Some(share) = self.first_change(gauge, condition, until) {
                    arrivals.push((share, gauge.role));
                    earliest = earliest.min(share);
                }
            } else {
                let pace = self.pace(gauge, until);
                earliest = earliest.min(pace.cut.unwrap_or(f64::INFINITY));
                findings.longest_next = findings.longest_next.min(pace.longest_next * step.length());
            }
        }

        if earliest <= 1.0 {
            arrivals.retain(|&(share, _)| share <= earliest + SIMULTANEOUS);
            let arrivals = arrivals.into_iter().map(|(_, role)| role).collect();
            findings.cut = Some(Cut {
                share: earliest,
                arrivals,
            });
        }
        findings
    }

    fn take_sample(&mut self, sample: usize, step: &Step) {
        let state = if sample + 1 == SAMPLES {
            step.state
        } else {
            (step.dense)(Curve::share_of(sample), &mut self.state);
            &self.state
        };
        for (samples, value) in self.samples.iter_mut().zip(self.leaves.run(state)) {
            samples[sample] = value;
        }
    }

    fn measure_noise(&mut self, step: &Step) {
        if self.noise.is_empty() {
            let errors = self.mode.errors(self.switches, step.state, self.tolerance);
            self.noise = self.gauges.noise(&self.mode.values, &errors);
        }
    }

    fn is_broken_at_end(&mut self, step: &Step) -> bool {
        for (slot, samples) in self.slots.iter_mut().zip(&self.samples) {
            *slot = Interval::point(samples[SAMPLES - 1]);
        }
        self.gauges.bound_all(&mut self.slots);

        let gauges = self.gauges;
        gauges.all.iter().any(|gauge| {
            let Some(condition) = self.mode.condition(self.switches, gauge.role) else {
                return false;
            };
            let value = self.slots[gauge.slot].low;
            if !condition.is_broken(value, 0.0) {
                return false;
            }
            self.measure_noise(step);
            let at_end = |leaf: usize| self.samples[leaf][SAMPLES - 1];
            condition.is_broken(value, gauges.band(gauge, &mut self.slots.clone(), &self.noise, at_end))
        })
    }

    /// The gauges that their bounds over the whole step do not clear.
    fn suspects(&mut self) -> Vec<&'a Gauge> {
        for (slot, curve) in self.slots.iter_mut().zip(&self.curves) {
            *slot = curve.bounds();
        }
        self.gauges.bound_all(&mut self.slots);

        let is_suspect = |gauge: &&Gauge| {
            let bounds = self.slots[gauge.slot];
            match self.mode.condition(self.switches, gauge.role) {
                Some(condition) => condition.may_break(bounds, 0.0),
                None => bounds.width() > FEW_FOLDS,
            }
        };
        self.gauges.all.iter().filter(is_suspect).collect()
    }

    fn value(&mut self, gauge: &Gauge, share: f64) -> f64 {
        self.gauges
            .value(gauge, &mut self.slots, |leaf| self.curves[leaf].at(share))
    }

    fn bounds(&mut self, gauge: &Gauge, from: f64, to: f64) -> Interval {
        self.gauges
            .bound(gauge, &mut self.slots, |leaf| self.curves[leaf].part(from, to).bounds())
    }

    /// Whether the leaves that were last bounded move by no more than the solver's error.
    fn is_only_noise(&self, gauge: &Gauge) -> bool {
        gauge
            .leaves
            .iter()
            .all(|&leaf| self.slots[leaf].width() <= self.noise[leaf])
    }

    /// The end of a piece of the step that starts at `walk.reached`, and is short enough for `is_plain` to hold of it.
    fn next_piece(&mut self, gauge: &Gauge, walk: &mut Walk, is_plain: impl Fn(Interval) -> bool) -> Option<Piece> {
        while walk.reached < walk.until {
            let from = walk.reached;
            let to = (from + walk.stride).min(walk.until);
            let bounds = self.bounds(gauge, from, to);
            let is_noise = self.is_only_noise(gauge);
            if is_plain(bounds) || is_noise || walk.halvings >= MOST_HALVINGS || to - from < SHORTEST_PIECE {
                walk.reached = to;
                walk.stride = 2.0 * (to - from);
                return Some(Piece { from, to, is_noise });
            }
            walk.stride = (to - from) / 2.0;
            walk.halvings += 1;
        }
        None
    }

    /// The share of the step just after a gauge first breaks its condition.
    fn first_change(&mut self, gauge: &Gauge, condition: Condition, until: f64) -> Option<f64> {
        let first = self.value(gauge, 0.0);
        let last = self.value(gauge, 1.0);
        let mut band = self
            .gauges
            .band(gauge, &mut self.slots, &self.noise, |leaf| self.curves[leaf].at(1.0));
        let starts_sound = !condition.is_broken(first, 0.0);
        let is_eager = matches!(gauge.role, Role::Side { switch } if self.eager.contains(&switch));
        let is_swinging = is_eager && first.abs() > ROUNDING_IN_BAND * band;
        let is_moving = first.abs() > band && (last - first).abs() > CLEAR_MOVE * band;
        // A pole lies within the band of zero, and must be met before a test such as `S > 0` is.
        let is_pole = |switch: SwitchId| matches!(self.switches.all[switch].kind, Kind::Pole { .. });
        let nears_pole = condition.truth && matches!(gauge.role, Role::Side { switch } if is_pole(switch));
        if starts_sound && (is_swinging || is_moving || nears_pole) {
            band = 0.0;
        }

        // The last share at which the condition held outright, without the benefit of the band.
        let mut sound = starts_sound.then_some(0.0);
        let mut walk = Walk::to(until);
        while let Some(piece) = self.next_piece(gauge, &mut walk, |bounds| !condition.may_break(bounds, band)) {
            let value = self.value(gauge, piece.to);
            if condition.is_broken(value, band) {
                let (from, band) = sound.map_or((piece.from, band), |sound| (sound, 0.0));
                return Some(self.bisect(gauge, [from, piece.to], |value| condition.is_broken(value, band)));
            }
            if !condition.is_broken(value, 0.0) {
                sound = Some(piece.to);
            }
        }
        None
    }

    fn bisect(&mut self, gauge: &Gauge, [mut before, mut after]: [f64; 2], is_past: impl Fn(f64) -> bool) -> f64 {
        while after - before > f64::EPSILON {
            let middle = f64::midpoint(before, after);
            if is_past(self.value(gauge, middle)) {
                after = middle;
            } else {
                before = middle;
            }
        }
        after
    }

    /// Follows the logarithm of a factor through the step.
    fn pace(&mut self, gauge: &Gauge, until: f64) -> Pace {
        let mut range = Interval::point(self.value(gauge, 0.0));
        let mut walk = Walk::to(until);
        while let Some(piece) = self.next_piece(gauge, &mut walk, |bounds| bounds.width() <= MOST_FOLDS / 2.0) {
            let value = self.value(gauge, piece.to);
            if piece.is_noise || value.is_nan() {
                range = Interval::point(value);
                continue;
            }
            range = Interval::around([range.low, range.high, value]);
            if range.width() > MOST_FOLDS && piece.from > 0.0 {
                return Pace {
                    cut: Some(piece.from),
                    longest_next: piece.to - piece.from,
                };
            }
        }
        let folds = range.width();
        Pace {
            cut: None,
            longest_next: if folds > 0.0 {
                until * MARGIN * MOST_FOLDS / folds
            } else {
                f64::INFINITY
            },
        }
    }
}

/// A walk through a step in pieces, which lengthen where they can.
struct Walk {
    reached: f64,
    until: f64,
    stride: f64,
    halvings: usize,
}

impl Walk {
    fn to(until: f64) -> Self {
        Self {
            reached: 0.0,
            until,
            stride: until,
            halvings: 0,
        }
    }
}

struct Piece {
    from: f64,
    to: f64,
    is_noise: bool,
}

/// What a sharp factor asks for, in shares of the step.
struct Pace {
    cut: Option<f64>,
    longest_next: f64,
}
