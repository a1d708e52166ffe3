//! The limits of all the quantities. Each has its own profile, and then learns from what the others have found.

use super::curvature::Curvature;
use super::likelihood::{Evaluation, Problem};
use super::profile::{Limit, Profile, Side, Trail};
use super::quantity::Quantity;
use crate::base::{Progress, Result};
use rayon::prelude::*;

/// Each limit is checked from no more than so many other places.
const MOST_OUTPOSTS: usize = 12;
/// Two of those are the same within this share of a reach.
const SAME_PLACE: f64 = 0.01;

pub(super) struct Limits<'a> {
    pub problem: Problem<'a>,
    pub best: &'a Evaluation,
    /// The other optima that fit nearly as well.
    pub others: &'a [Evaluation],
    pub curvature: &'a Curvature,
    /// The root of twice the rise in cost at a limit.
    pub deviations: f64,
}

impl<'a> Limits<'a> {
    /// The lower side of each quantity, and then its upper side. The coordinates must come before the formulas.
    pub fn find(&self, quantities: &[Quantity<'a>], progress: &Progress) -> Result<Vec<Trail>> {
        let tally = progress.tally(2 * quantities.len());
        let follow = |profiles: &[Profile]| {
            let one = |profile: &Profile| profile.follow().and_then(|trail| tally.add_one().map(|()| trail));
            profiles.par_iter().map(one).collect::<Result<Vec<_>>>()
        };
        let has_better = |trails: &[Trail]| trails.iter().any(|trail| trail.better.is_some());

        let space = self.problem.space;
        let (coordinates, formulas) = quantities.split_at(space.coordinates.len());
        let mut profiles: Vec<_> = coordinates.iter().flat_map(|&own| self.sides(own)).collect();
        let mut trails = follow(&profiles)?;

        let mut seen = passed(&trails);
        seen.push(self.best);
        profiles.extend(formulas.iter().flat_map(|own| self.sides(own.scaled_for(space, &seen))));
        trails.extend(follow(&profiles[trails.len()..])?);

        if !has_better(&trails) {
            trails = self.reviewed(&profiles, trails)?;
        }
        for (trail, profile) in trails.iter_mut().zip(&profiles) {
            trail.limit = trail.limit.map(|at| profile.quantity.unscaled(at));
        }
        self.leave_ridges_open(quantities, &mut trails);
        Ok(trails)
    }

    fn sides(&self, quantity: Quantity<'a>) -> [Profile<'a>; 2] {
        [Side::Lower, Side::Upper]
            .map(|side| Profile::new(self.problem, self.best, self.curvature, quantity, side, self.deviations))
    }

    /// A descent can miss a valley that the profile of something else has come upon.
    fn reviewed(&self, profiles: &[Profile], trails: Vec<Trail>) -> Result<Vec<Trail>> {
        let inside = passed(&trails);
        let outposts = self.outposts(&trails);
        let review = |(profile, trail): (&Profile, &Trail)| profile.review(trail.limit, &inside, &outposts);
        let further = profiles.par_iter().zip(&trails).map(review);
        let further = further.collect::<Result<Vec<_>>>()?;

        let both = trails.into_iter().zip(further);
        Ok(both.map(|(trail, further)| further.unwrap_or(trail)).collect())
    }

    /// Both ends of the profile of each parameter that has no limit on some side, and the other optima.
    ///
    /// On such a side the cost is level, so a descent neither goes there by itself nor comes back.
    fn outposts<'t>(&'t self, trails: &'t [Trail]) -> Vec<&'t Evaluation> {
        let of_free = trails.chunks(2).take(self.problem.space.free);
        let ends = of_free.filter(|sides| is_open(sides)).flatten();
        let ends = ends.filter_map(|trail| trail.inside.last());

        let mut places = vec![self.best];
        for place in ends.chain(self.others) {
            let is_known = |known: &&Evaluation| self.problem.space.are_within(SAME_PLACE, &known.point, &place.point);
            if places.len() <= MOST_OUTPOSTS && !places.iter().any(is_known) {
                places.push(place);
            }
        }
        places.split_off(1)
    }

    /// The curvature can be flat at just one point. On a true ridge, two or more parameters also lack a limit.
    fn leave_ridges_open(&self, quantities: &[Quantity], trails: &mut [Trail]) {
        let space = self.problem.space;
        let is_on_ridge = |(quantity, sides): (&Quantity, &[Trail])| {
            let gradient = quantity.at(space, &self.best.point).gradient;
            is_open(sides) && self.curvature.is_undetermined(&gradient)
        };
        let on_ridge: Vec<_> = quantities.iter().zip(trails.chunks(2)).map(is_on_ridge).collect();
        if on_ridge[..space.free].iter().filter(|&&own| own).count() < 2 {
            return;
        }
        for (sides, _) in trails.chunks_mut(2).zip(on_ridge).filter(|(_, own)| *own) {
            for trail in sides {
                trail.limit = Limit::Undetermined;
                trail.inside.clear();
            }
        }
    }
}

fn passed(trails: &[Trail]) -> Vec<&Evaluation> {
    trails.iter().flat_map(|trail| &trail.inside).collect()
}

fn is_open(sides: &[Trail]) -> bool {
    sides.iter().any(|trail| !matches!(trail.limit, Limit::At(_)))
}
