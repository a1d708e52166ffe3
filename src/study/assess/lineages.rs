//! The sets of states that can multiply, and yet die out for good, as the infected can.

use crate::base::sort;
use crate::math::expr::{Expr, Memo};
use crate::model::{ArrowId, CounterId, Dynamics, Events, PopulationModel};

/// The search is quadratic, so it is made only among so many counters.
const MOST_COUNTERS: usize = 200;
/// Any count will do for those outside a lineage, if it is not a special one.
const SOME: f64 = 1.7;

/// The smallest come first. Nothing means that they were not looked for.
pub(super) fn all(model: &PopulationModel) -> Option<Vec<Vec<CounterId>>> {
    let size = model.counters.len();
    let Dynamics::Events(events) = &model.dynamics else {
        return None;
    };
    if size > MOST_COUNTERS {
        return None;
    }

    let mut graph = model.graph.clone();
    let rates: Vec<_> = events.flows().iter().map(|flow| flow.rate).collect();
    let rates = graph.at_time(&rates, Expr::ZERO);
    let arrows_without = |members: &[CounterId]| {
        let mut state = vec![SOME; size];
        for &member in members {
            state[member] = 0.0;
        }
        let mut memo = Memo::default();
        let flows = events.flows().iter().zip(&rates);
        let running = flows.filter(|&(_, &rate)| graph.evaluate(rate, &state, &mut memo) > 0.0);
        running.map(|(flow, _)| flow.arrow).collect()
    };

    let finder = Finder {
        events,
        usual: arrows_without(&[]),
        arrows_without: &arrows_without,
    };
    let mut found: Vec<_> = model
        .counters
        .indices()
        .filter_map(|first| finder.lineage(first))
        .collect();
    sort::by_key(&mut found, Vec::len);
    Some(found)
}

struct Finder<'f> {
    events: &'f Events,
    /// The arrows that are taken while every counter has somebody, and while some have nobody.
    usual: Vec<ArrowId>,
    arrows_without: &'f dyn Fn(&[CounterId]) -> Vec<ArrowId>,
}

impl Finder<'_> {
    /// The counters that must all be empty for `first` to stay so.
    fn lineage(&self, first: CounterId) -> Option<Vec<CounterId>> {
        let mut members = vec![first];
        loop {
            let feeds = |arrow: &ArrowId| {
                let changes = self.events.changes(*arrow).iter();
                let inside = changes.filter(|change| members.contains(&change.counter));
                inside.map(|change| change.by).sum::<i32>() > 0
            };
            let Some(arrow) = (self.arrows_without)(&members).into_iter().find(feeds) else {
                let can_multiply = self.usual.iter().any(feeds);
                return (can_multiply && self.can_empty(&members)).then_some(members);
            };
            let source = self.events.arrows()[arrow].effect.actors();
            members.push(source.filter(|own| !members.contains(own))?);
        }
    }

    /// Whether each member can give way to others that can, and so in the end to none.
    fn can_empty(&self, members: &[CounterId]) -> bool {
        let mut left = members.to_vec();
        loop {
            let mut effects = self.usual.iter().map(|&arrow| &self.events.arrows()[arrow].effect);
            let mortal = effects.find_map(|effect| {
                let leaves_none = || effect.given().iter().all(|own| !left.contains(&own.counter));
                effect.actors().filter(|actor| left.contains(actor) && leaves_none())
            });
            match mortal {
                Some(mortal) => left.retain(|&own| own != mortal),
                None => return left.is_empty(),
            }
        }
    }
}
