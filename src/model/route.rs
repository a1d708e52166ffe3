//! The way of one individual from a start action to a stop action.
//!
//! Those at one counter are all alike. So whoever takes an arrow is any one of them with the same chance, and an individual
//! can be followed without a model of its own: it is enough to know at which counter it is.

use super::counter::CounterId;
use super::events::{Arrow, ArrowId, Events};
use super::population::PopulationModel;
use crate::base::{Diagnostic, Result, error, listed};
use oxc_index::IndexVec;
use petgraph::unionfind::UnionFind;

/// The actions, by name, that start and stop a passage.
pub(crate) struct Ends {
    pub start: Vec<String>,
    pub stop: Vec<String>,
}

impl Ends {
    fn starts(&self, events: &Events, arrow: &Arrow) -> bool {
        self.start.iter().any(|name| name == events.action(arrow.action))
    }

    fn stops(&self, events: &Events, arrow: &Arrow) -> bool {
        self.stop.iter().any(|name| name == events.action(arrow.action))
    }
}

/// What an arrow does to whoever takes it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    /// The places before and after. Nothing is a counter that no passage passes, or from which none can finish.
    pub from: Option<usize>,
    pub to: Option<usize>,
    /// Whether it starts a passage for somebody who is not on one.
    pub starts: bool,
    /// Whether it stops one. That comes first.
    pub stops: bool,
}

pub(crate) struct Route {
    /// The counter of each place that a passage can be at. There is none for the one place of the watcher of anybody.
    places: Vec<Option<CounterId>>,
    legs: IndexVec<ArrowId, Option<Leg>>,
}

impl Route {
    /// Anybody's start turns it on, and anybody's stop turns it off.
    pub fn of_anyone(events: &Events, ends: &Ends) -> Self {
        let leg = |arrow: &Arrow| {
            let leg = Leg {
                from: Some(0),
                to: Some(0),
                starts: ends.starts(events, arrow),
                stops: ends.stops(events, arrow),
            };
            (leg.starts || leg.stops).then_some(leg)
        };
        Self {
            places: vec![None],
            legs: events.arrows().iter().map(leg).collect(),
        }
    }

    /// That of an individual of the groups that have the counters `of`, or else of the only group that can do both.
    pub fn of_one(model: &PopulationModel, events: &Events, ends: &Ends, of: &[CounterId]) -> Result<Self> {
        let planner = Planner::new(model, events, ends);
        planner.route(&planner.first_arrows(of)?)
    }

    pub fn places(&self) -> usize {
        self.places.len()
    }

    pub fn counters(&self) -> impl Iterator<Item = CounterId> {
        self.places.iter().flatten().copied()
    }

    /// How many are at a place, of whom the one that is followed may be any.
    #[inline]
    pub fn holders(&self, place: usize, counts: &[f64]) -> f64 {
        self.places[place].map_or(1.0, |counter| counts[counter])
    }

    /// The legs among arrows that are taken together. The watcher of anybody sees one action, however many share it.
    #[inline]
    pub fn legs(&self, arrows: &[ArrowId]) -> impl Iterator<Item = Leg> {
        let most = if self.is_of_anyone() { 1 } else { usize::MAX };
        arrows.iter().filter_map(|&arrow| self.legs[arrow]).take(most)
    }

    fn is_of_anyone(&self) -> bool {
        matches!(self.places[..], [None])
    }

    pub fn has(&self, arrow: ArrowId) -> bool {
        self.legs[arrow].is_some()
    }
}

struct Planner<'p> {
    model: &'p PopulationModel,
    events: &'p Events,
    ends: &'p Ends,
    /// Whether an individual at each counter can go on to a stop.
    can_finish: Vec<bool>,
    /// For each counter, one that stands for all those that individuals or their offspring pass between.
    groups: Vec<usize>,
}

impl<'p> Planner<'p> {
    fn new(model: &'p PopulationModel, events: &'p Events, ends: &'p Ends) -> Self {
        let size = model.counters.len();
        let mut groups = UnionFind::new(size);
        let mut sources = vec![Vec::new(); size];
        let mut pending = Vec::new();
        for arrow in events.arrows() {
            let Some(actor) = arrow.effect.actors() else { continue };
            let given = arrow.effect.given();
            // A parent that stays, or that starts a passage by a birth, does not go where its offspring do.
            let is_source = given.len() > 1 && ends.starts(events, arrow);
            let stays = is_source || given.iter().any(|own| own.counter == actor);
            for own in given {
                groups.union(actor.index(), own.counter.index());
                sources[own.counter].extend((!stays).then_some(actor));
            }
            pending.extend(ends.stops(events, arrow).then_some(actor));
        }

        let mut can_finish = vec![false; size];
        while let Some(counter) = pending.pop() {
            if !std::mem::replace(&mut can_finish[counter], true) {
                pending.extend(&sources[counter]);
            }
        }
        Self {
            model,
            events,
            ends,
            can_finish,
            groups: groups.into_labeling(),
        }
    }

    fn name(&self, counter: CounterId) -> &str {
        &self.model.counters[counter].name
    }

    /// Those whom a passage could go on with after an arrow: the actor if it stays and can finish, or else any who can.
    fn heirs(&self, arrow: &Arrow) -> Vec<CounterId> {
        let given = arrow.effect.given().into_iter().map(|own| own.counter);
        let able: Vec<_> = given.filter(|&counter| self.can_finish[counter]).collect();
        match arrow.effect.actors().filter(|actor| able.contains(actor)) {
            Some(actor) => vec![actor],
            None => able,
        }
    }

    /// The arrows that start the passages of the groups that are wanted.
    fn first_arrows(&self, of: &[CounterId]) -> Result<Vec<ArrowId>> {
        let arrows = self.events.arrows();
        let mut starts = Vec::new();
        // One counter of each group that can do both.
        let mut able = Vec::<CounterId>::new();
        for (id, arrow) in arrows
            .iter_enumerated()
            .filter(|(_, arrow)| self.ends.starts(self.events, arrow))
        {
            let heirs = self.heirs(arrow);
            let Some(owner) = arrow.effect.actors().or(heirs.first().copied()) else {
                continue;
            };
            let is_of_group = |other: &CounterId| self.groups[*other] == self.groups[owner];
            if of.is_empty() || of.iter().any(is_of_group) {
                starts.push((id, self.groups[owner]));
                able.extend((!heirs.is_empty() && !able.iter().any(is_of_group)).then_some(owner));
            }
        }

        let [start, stop] = [&self.ends.start, &self.ends.stop].map(listed);
        if able.is_empty() {
            let who = if of.is_empty() {
                ""
            } else {
                " of the group that ⟦of⟧ names"
            };
            let found = error::meaning(format!("no individual{who} can do {start} and later {stop}"));
            return Err(found
                .help("for the time from anybody's start to anybody's stop, pass ⟦anyone⟧")
                .into());
        }
        if of.is_empty() && able.len() > 1 {
            let groups = listed(able.iter().map(|&counter| self.name(counter)));
            let found = error::setting(format!(
                "several groups can start and stop this passage: those of {groups}"
            ));
            return Err(found
                .help(format!(
                    "pick one, as in `⟦of={}⟧`, or list several to pool them",
                    self.name(able[0])
                ))
                .into());
        }
        starts.retain(|&(_, group)| able.iter().any(|&counter| self.groups[counter] == group));
        Ok(starts.into_iter().map(|(id, _)| id).collect())
    }

    fn route(&self, first_arrows: &[ArrowId]) -> Result<Route> {
        let arrows = self.events.arrows();
        let mut arrows_of = vec![Vec::new(); self.can_finish.len()];
        for (id, arrow) in arrows.iter_enumerated() {
            if let Some(actor) = arrow.effect.actors() {
                arrows_of[actor].push(id);
            }
        }

        let mut places = Vec::new();
        let mut place_of = vec![None; self.can_finish.len()];
        let mut legs: IndexVec<ArrowId, Option<Leg>> = arrows.iter().map(|_| None).collect();
        let mut pending = first_arrows.to_vec();
        while let Some(id) = pending.pop() {
            let arrow = &arrows[id];
            let mut leg = Leg {
                from: None,
                to: None,
                starts: self.ends.starts(self.events, arrow),
                stops: self.ends.stops(self.events, arrow),
            };
            match self.heirs(arrow)[..] {
                _ if leg.stops && !leg.starts => {}
                [] => {}
                [heir] => {
                    leg.to = Some(*place_of[heir].get_or_insert_with(|| {
                        places.push(Some(heir));
                        pending.extend(&arrows_of[heir]);
                        places.len() - 1
                    }));
                }
                [one, other, ..] => return Err(self.fork(arrow, [one, other]).into()),
            }
            legs[id] = Some(leg);
        }

        for (leg, arrow) in legs.iter_mut().zip(arrows) {
            self.check_is_taken_alone(arrow, &place_of)?;
            if let (Some(leg), Some(actor)) = (leg, arrow.effect.actors()) {
                leg.from = place_of[actor];
            }
        }
        Ok(Route { places, legs })
    }

    /// A reaction that uses up several individuals does not say which of them goes on.
    fn check_is_taken_alone(&self, arrow: &Arrow, place_of: &[Option<usize>]) -> Result<()> {
        let needs = arrow.effect.needs();
        let is_alone = needs.iter().map(|need| i64::from(need.count)).sum::<i64>() <= 1;
        let Some(followed) = needs.iter().find(|need| !is_alone && place_of[need.counter].is_some()) else {
            return Ok(());
        };

        let action = self.events.action(arrow.action);
        let name = self.name(followed.counter);
        let found = error::unsupported(format!(
            "`{action}` uses up `{name}` along with others, so one individual cannot be followed through it"
        ));
        Err(found
            .help("for the time from anybody's start to anybody's stop, pass ⟦anyone⟧")
            .into())
    }

    fn fork(&self, arrow: &Arrow, heirs: [CounterId; 2]) -> Diagnostic {
        let [one, other] = heirs.map(|heir| self.name(heir));
        let action = self.events.action(arrow.action);
        error::unsupported(format!(
            "at `{action}` the individual becomes both `{one}` and `{other}`, and either could stop the passage"
        ))
        .help("give them stop actions of their own, and name one of those in ⟦stop⟧")
    }
}
