//! Checks a limit from other places, since a walk stays in the valley that it has set out in.

use super::{BETTER, CLOSE, Limit, Profile, Station, Trail};
use crate::base::Result;
use crate::engines::fit::likelihood::Evaluation;

/// A descent from elsewhere is drawn to this share of the way to the limit.
const NEARLY: f64 = 0.95;

impl Profile<'_> {
    /// Looks for a way past a `limit`: from a point that is known to be `inside`, or by a descent from one of the `outposts`.
    pub fn review(&self, limit: Limit, inside: &[&Evaluation], outposts: &[&Evaluation]) -> Result<Option<Trail>> {
        let Limit::At(limit) = limit else { return Ok(None) };
        let distance = (limit - self.estimate.value).abs();
        let past = (1.0 + CLOSE) * distance;

        let known = inside
            .iter()
            .max_by(|a, b| self.distance_of(a).total_cmp(&self.distance_of(b)));
        let mut starts: Vec<_> = known.map(|&found| self.station(found.clone())).into_iter().collect();
        for &outpost in outposts {
            let expected = Station {
                found: outpost.clone(),
                distance: NEARLY * distance,
                deviations: NEARLY * self.deviations,
                steepness: self.deviations / distance,
                is_optimum: true,
                is_held_back: false,
            };
            let station = self.draw(&expected, 0.0, distance)?;
            if station.found.cost < self.best.cost - BETTER {
                return Ok(Some(Trail {
                    limit: Limit::Lost(self.value_at(station.distance)),
                    inside: Vec::new(),
                    better: Some(station.found),
                }));
            }
            starts.extend((station.deviations < self.deviations).then_some(station));
        }

        let promise = |start: &Station| match start.steepness {
            0.0 => start.distance,
            _ => self.newton(start),
        };
        let furthest = starts.into_iter().max_by(|a, b| promise(a).total_cmp(&promise(b)));
        let Some(start) = furthest.filter(|start| promise(start) > past) else {
            return Ok(None);
        };
        let trail = self.follow_from(start)?;
        let is_short = matches!(trail.limit, Limit::At(new) | Limit::Lost(new) if self.sign * (new - limit) <= 0.0);
        Ok((trail.better.is_some() || !is_short).then_some(trail))
    }
}
