//! Follows one individual through the exact chain. A phase is a state of the chain, and a place that has somebody at it.

use super::journeys::Journeys;
use super::law::Law;
use crate::base::stack::deep;
use crate::base::{Result, error, memory};
use crate::engines::exact::chain::Chain;
use crate::engines::exact::endless::{self, Attempt};
use crate::engines::exact::problem::Exact;
use crate::engines::exact::transient::Course;
use crate::engines::outcomes::{self, Outcomes, Prepared};
use crate::math::tape::{Machine, Outputs, Slots, Tape};
use crate::model::{ArrowId, Events, Leg, Outcome, OutcomeId, Route};
use smallvec::SmallVec;

/// A transition between phases is held several times over, on the way to the answer.
const BYTES_PER_TRANSITION: usize = 60;
/// What one takes of a budget here, and about the least that it takes by the time of the answer.
const WORK_OF_A_TRANSITION: usize = 150;
const LEAST_WORK_IN_ALL: usize = 1200;

impl<'a> Exact<'a> {
    /// The time that a passage takes in the long run. The model must not change with time.
    pub fn passage(&self, events: &Events, route: &Route) -> Result<Law<'a>> {
        let effects = self.effects()?;
        let calm = Course::new(self, events, &effects)?.until_calm()?;
        let Attempt {
            mut chain, long_run, ..
        } = endless::settle(self, events, &calm)?;
        chain.reopen();

        let is_lasting = |state: usize| long_run.is_transient.get(state) != Some(&true);
        let mut counts = vec![0.0; self.start.len()];
        let mut firsts = vec![0];
        for state in 0..chain.rows.len() {
            chain.unpack(state, &mut counts);
            let phases = occupied(route, &counts).filter(|_| is_lasting(state)).count();
            firsts.push(firsts[state] + phases);
        }
        self.check_phases(&chain, &firsts)?;

        let mut outputs = Outputs::default();
        let rates = outputs.add_all(events.activities().iter().map(|activity| activity.rate));
        let outcomes = outcomes::prepare(events, &mut outputs, |_| ());
        let tape = Tape::new(&self.model.graph, counts.len(), outputs.roots());
        let mut lister = Lister {
            events,
            route,
            chain: &chain,
            firsts: &firsts,
            rates,
            outcomes: &outcomes,
            machine: tape.machine(self.values),
            arrows: Vec::new(),
            pending: Vec::new(),
            jumps: Vec::new(),
        };

        let mut journeys = Journeys::new(firsts[chain.rows.len()]);
        for state in (0..chain.rows.len()).filter(|&state| is_lasting(state)) {
            let before = journeys.transitions();
            chain.unpack(state, &mut counts);
            lister.list(&counts);
            lister.add_to(&mut journeys, &counts, long_run.probabilities[state]);
            self.progress
                .spend(WORK_OF_A_TRANSITION * (journeys.transitions() - before + lister.jumps.len()))?;
        }

        drop(lister);
        drop(chain);
        Law::new(journeys.into_phases(self.progress)?, self.progress)
    }

    /// Fails if the phases, which start at `firsts` for each state, will not fit.
    fn check_phases(&self, chain: &Chain, firsts: &[usize]) -> Result<()> {
        let of_state = |state: usize| (firsts[state + 1] - firsts[state]) * (chain.rows[state].transitions().len() + 2);
        let transitions: usize = (0..chain.rows.len()).map(of_state).sum();
        let bytes = BYTES_PER_TRANSITION * transitions;
        let is_in_budget = (LEAST_WORK_IN_ALL * transitions) as i64 <= self.progress.left();
        let phases = firsts[chain.rows.len()];
        if phases > self.state_limit() || bytes > self.most_bytes() || !is_in_budget || !memory::is_available(bytes) {
            let message = format!("with one individual followed, the chain has {phases} states, which are too many");
            return Err(error::too_large(message).into());
        }
        Ok(())
    }
}

/// The places that have somebody at them.
fn occupied(route: &Route, counts: &[f64]) -> impl Iterator<Item = usize> {
    (0..route.places()).filter(move |&place| route.holders(place, counts) > 0.0)
}

/// One joint outcome in a state, even one that changes nothing.
struct Possibility {
    rate: f64,
    legs: SmallVec<[Leg; 1]>,
    /// The first phase of the state that it leads to, and the places of all of them.
    first_phase: usize,
    places: SmallVec<[usize; 8]>,
}

impl Possibility {
    fn phase_at(&self, place: Option<usize>) -> Option<usize> {
        Some(self.first_phase + self.places.binary_search(&place?).ok()?)
    }
}

/// Lists the jumps out of a state.
struct Lister<'l> {
    events: &'l Events,
    route: &'l Route,
    chain: &'l Chain<'l>,
    firsts: &'l [usize],
    rates: Slots,
    outcomes: &'l Outcomes<()>,
    machine: Machine<'l>,
    /// Those that the jump at hand has taken so far, and the parts of it that are still to be followed.
    arrows: Vec<ArrowId>,
    pending: Vec<OutcomeId>,
    jumps: Vec<Possibility>,
}

impl Lister<'_> {
    fn list(&mut self, counts: &[f64]) {
        self.jumps.clear();
        self.machine.evaluate(counts);
        for (at, activity) in self.events.activities().iter().enumerate() {
            let rate = self.machine[self.rates.get(at)];
            if rate > 0.0 {
                self.pending = vec![activity.outcome];
                self.follow(counts, rate);
            }
        }
    }

    /// Adds a jump for each way to finish the pending parts, and leaves them as they were.
    fn follow(&mut self, counts: &[f64], rate: f64) {
        let Some(part) = self.pending.pop() else {
            return self.arrive(counts, rate);
        };
        let waiting = self.pending.len();
        deep(|| match (&self.outcomes[part], &self.events.outcomes()[part]) {
            (
                Prepared::Choice {
                    total,
                    weights,
                    options,
                },
                _,
            ) => {
                for (at, &option) in options.iter().enumerate() {
                    let weight = self.machine[weights.get(at)];
                    if weight > 0.0 {
                        self.pending.push(option);
                        self.follow(counts, rate * weight / self.machine[*total]);
                        self.pending.truncate(waiting);
                    }
                }
            }
            (Prepared::Both(first, second), _) => {
                self.pending.extend([*second, *first]);
                self.follow(counts, rate);
                self.pending.truncate(waiting);
            }
            (_, Outcome::Take(arrow)) => {
                self.arrows.push(*arrow);
                self.follow(counts, rate);
                self.arrows.pop();
            }
            _ => unreachable!("an outcome keeps its kind when it is prepared"),
        });
        self.pending.push(part);
    }

    fn arrive(&mut self, counts: &[f64], rate: f64) {
        let mut after = counts.to_vec();
        for change in self.arrows.iter().flat_map(|&arrow| self.events.changes(arrow)) {
            after[change.counter] += f64::from(change.by);
        }
        // What would pass a cap does not happen.
        if let Some(state) = self.chain.find(&after) {
            self.jumps.push(Possibility {
                rate,
                legs: self.route.legs(&self.arrows).collect(),
                first_phase: self.firsts[state],
                places: occupied(self.route, &after).collect(),
            });
        }
    }

    /// Adds the phases of the state that has been listed, and the starts out of it.
    fn add_to(&self, journeys: &mut Journeys, counts: &[f64], probability: f64) {
        for jump in &self.jumps {
            for leg in jump.legs.iter().filter(|leg| leg.starts) {
                journeys.add_start(jump.phase_at(leg.to), probability * jump.rate);
            }
        }

        for place in occupied(self.route, counts) {
            let holders = self.route.holders(place, counts);
            for jump in &self.jumps {
                let mut bystanders = holders;
                for &leg in jump.legs.iter().filter(|leg| leg.from == Some(place)) {
                    journeys.add_leg(leg, jump.phase_at(leg.to), jump.rate / holders);
                    bystanders -= 1.0;
                }
                if bystanders > 0.0 {
                    journeys.add_move(jump.phase_at(Some(place)), jump.rate * bystanders / holders);
                }
            }
            journeys.end_phase();
        }
    }
}
