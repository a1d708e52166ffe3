//! Carries a distribution through a time in which the rates change smoothly.
//!
//! A step is two halves at constant rates, each a blend of the rates at two times. This is the commutator-free Magnus
//! method of order 4 (Blanes and Moan 2006). Each step is also taken as two, and the difference sets the next length.

use super::constant::Carrier;
use super::scatter::Carried;
use crate::base::Result;
use crate::engines::exact::chain::Sample;
use crate::engines::exact::problem::Exact;

/// The two points of Gauss's rule lie this share of a step from its middle, which is √3/6.
const OFFSET: f64 = 0.288_675_134_594_812_9;
/// The weight of the nearer one in a half, which is 1/2 + √3/3. The two add up to 1.
const NEARER: f64 = 0.5 + 2.0 * OFFSET;
/// One step and two may differ by this many tolerances. The two are some fifteen times closer still to the truth.
const ALLOWED: f64 = 100.0;
/// The next step aims for this share of the length that would just pass, and differs by no more than this factor.
const SAFETY: f64 = 0.85;
const MOST_CHANGE: f64 = 4.0;
/// A step of this share of its time is taken, whatever its error.
const SHORTEST: f64 = 1e-12;

pub(super) struct Magnus<'a> {
    exact: &'a Exact<'a>,
    /// The length that the last step called for.
    stride: f64,
}

impl<'a> Magnus<'a> {
    pub fn new(exact: &'a Exact) -> Self {
        Self {
            exact,
            stride: f64::INFINITY,
        }
    }

    pub fn carry(
        &mut self,
        carrier: &mut Carrier,
        values: &[f64],
        mut current: Carried,
        mut now: f64,
        end: f64,
    ) -> Result<Carried> {
        let allowed = ALLOWED * self.exact.fine_tolerance();
        while now < end {
            let steps = ((end - now) / self.stride).ceil().max(1.0);
            let length = (end - now) / steps;
            let whole = self.step(carrier, values, current.clone(), now, length)?;
            let half = self.step(carrier, values, current.clone(), now, length / 2.0)?;
            let halves = self.step(carrier, values, half, now + length / 2.0, length / 2.0)?;

            let error = distance(&whole, &halves) / allowed;
            let wanted = length * (SAFETY * error.powf(-0.2)).clamp(1.0 / MOST_CHANGE, MOST_CHANGE);
            // A step that was cut short by the end says little of a longer one.
            self.stride = if steps == 1.0 && error < 1.0 {
                self.stride.max(wanted)
            } else {
                wanted
            };
            if error <= 1.0 || error.is_nan() || length <= SHORTEST * now.abs().max(end.abs()) {
                current = halves;
                now = if steps == 1.0 { end } else { now + length };
            }
        }
        Ok(current)
    }

    fn step(
        &self,
        carrier: &mut Carrier,
        values: &[f64],
        mut current: Carried,
        from: f64,
        length: f64,
    ) -> Result<Carried> {
        let silent = self.exact.progress.silent();
        for weight in [NEARER, 1.0 - NEARER] {
            let samples = [
                Sample {
                    time: from + (0.5 - OFFSET) * length,
                    weight,
                },
                Sample {
                    time: from + (0.5 + OFFSET) * length,
                    weight: 1.0 - weight,
                },
            ];
            carrier.chain.retime(values, &samples);
            current = carrier.carry(current, &[length / 2.0], &mut |_, _| {}, &silent)?;
        }
        Ok(current)
    }
}

/// The probability that differs between two distributions, or the share by which an account does if that is more.
fn distance(one: &Carried, other: &Carried) -> f64 {
    let mut others = other.masses.iter().peekable();
    let mut sum = 0.0;
    for mass in &one.masses {
        while let Some(missing) = others.next_if(|other| other.state < mass.state) {
            sum += missing.probability;
        }
        let same = others.next_if(|other| other.state == mass.state);
        sum += (mass.probability - same.map_or(0.0, |other| other.probability)).abs();
    }
    sum += others.map(|mass| mass.probability).sum::<f64>();

    let accounts = one.accounts.iter().zip(&other.accounts);
    accounts
        .map(|(a, b)| (a - b).abs() / a.abs().max(1.0))
        .fold(sum, f64::max)
}
