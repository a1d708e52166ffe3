//! What every lane does at each step.
//!
//! A lane picks a point below the total rate, and takes the first jump whose running total is past that point. So the
//! change in a counter is a staircase in the point, and is applied as a sum of its stairs.

use crate::base::Result;
use crate::engines::measure::Gathering;
use crate::engines::simulation::monitor::{Draft, Monitor};
use crate::math::expr::{Expr, Graph, Memo, Op};
use crate::math::tape::{Instruction, Register, Tape};
use crate::model::{CounterId, Events, Jump, PopulationModel, Reaction};

/// Past this many instructions and changes, it is cheaper to recompute only what a jump touches.
const MOST_WORK: usize = 600;

/// A part of the change in one counter: `below` if the point that was picked is below a running total, and else `above`.
pub(super) struct Stair {
    pub counter: CounterId,
    pub running_total: Register,
    pub below: f64,
    pub above: f64,
}

pub(in crate::engines::simulation) struct Program<'m> {
    pub(super) tape: Tape,
    pub(super) instructions: Vec<Instruction>,
    pub(super) monitor: Monitor<'m>,
    /// The total rate.
    pub(super) total: Register,
    /// Where rates depend on time, the total without the doubt.
    pub(super) certain: Option<Register>,
    pub(super) stairs: Vec<Stair>,
    /// That of each reaction.
    pub(super) jumps: Vec<Jump>,
    /// The position of each integral in the state, with its integrand.
    pub(super) integrals: Vec<(usize, Register)>,
    /// The widest vectors to use, in bits. Tests narrow it, to show that the results are the same.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub widest: u32,
}

impl<'m> Program<'m> {
    /// Nothing, if the model is too large for lanes to pay.
    pub(super) fn new(model: &'m PopulationModel, events: &Events, gathering: Gathering) -> Result<Option<Self>> {
        let outcomes: f64 = events
            .activities()
            .iter()
            .map(|activity| events.outcome_count(activity.outcome))
            .sum();
        if outcomes > MOST_WORK as f64 {
            return Ok(None);
        }

        let mut draft = Draft::new(model);
        let reactions = distinct_reactions(events, &mut draft.graph);
        let (mut jumps, mut rates): (Vec<_>, Vec<_>) = reactions.into_iter().map(|own| (own.jump, own.rate)).unzip();
        let monitor = Monitor::new(model, gathering, &mut rates, &mut draft)?;
        let interruptions = monitor.interruptions.as_ref();
        if interruptions.is_some_and(|own| own.has_timed_integrand) {
            return Ok(None);
        }
        // The doubt is a last reaction that changes nothing. A lane that is to sit out a step picks it too.
        if let Some(interruptions) = interruptions {
            jumps.push(Jump::new());
            rates.push(interruptions.doubt);
        }

        let running_totals = running_totals(&rates, &mut draft.graph);
        let total = draft.outputs.add(running_totals.last().copied().unwrap_or(Expr::ZERO));
        let running_totals = draft.outputs.add_all(running_totals);
        let tape = draft.on_whole_counts(&monitor)?;

        let instructions: Vec<_> = tape.instructions().collect();
        let most_stairs: usize = jumps.iter().map(|jump| 2 * jump.len()).sum();
        if instructions.len() + most_stairs > MOST_WORK {
            return Ok(None);
        }

        let running_totals = tape.registers(running_totals);
        let has_doubt = interruptions.is_some_and(|own| !own.doubtful.is_empty());
        let integrals = interruptions.into_iter().flat_map(|own| {
            own.integrals
                .iter()
                .copied()
                .zip(tape.registers(own.integrands).iter().copied())
        });
        let of_counter = |counter: usize| stairs(counter.into(), &jumps, running_totals);
        Ok(Some(Self {
            stairs: (0..model.counters.len() + model.ledger.len())
                .flat_map(of_counter)
                .collect(),
            total: tape.register(total),
            certain: has_doubt.then(|| running_totals[running_totals.len() - 2]),
            integrals: integrals.collect(),
            jumps,
            tape,
            instructions,
            monitor,
            widest: 512,
        }))
    }
}

/// The reactions, with those that make the same jump joined into one.
fn distinct_reactions(events: &Events, graph: &mut Graph) -> Vec<Reaction> {
    let mut distinct: Vec<Reaction> = Vec::new();
    for reaction in events.reactions(graph).unwrap_or_default() {
        match distinct.iter_mut().find(|known| known.jump == reaction.jump) {
            Some(known) => known.rate = graph.add(known.rate, reaction.rate),
            None => distinct.push(reaction),
        }
    }
    distinct
}

fn running_totals(rates: &[Expr], graph: &mut Graph) -> Vec<Expr> {
    let mut totals = Vec::new();
    let mut total = Expr::ZERO;
    for &rate in rates {
        total = graph.add(total, rate);
        totals.push(total);
    }

    // The counters change while the totals are still being read, so no total may be a bare counter.
    if let Some(first) = totals.first_mut()
        && graph.degree(*first, &mut Memo::default()) == Some(1)
    {
        *first = graph.unary(Op::Abs, *first);
    }
    totals
}

/// The first stair carries the change of the last jump, and each corrects it for the jumps up to its own.
fn stairs(counter: CounterId, jumps: &[Jump], running_totals: &[Register]) -> Vec<Stair> {
    let change_by = |jump: &Jump| {
        let own = jump.iter().find(|change| change.counter == counter);
        own.map_or(0.0, |change| f64::from(change.by))
    };

    let mut stairs = Vec::new();
    let mut carried = jumps.last().map_or(0.0, change_by);
    for (at, (jump, &running_total)) in jumps.iter().zip(running_totals).enumerate() {
        let next = jumps.get(at + 1);
        let height = next.map_or(0.0, |next| change_by(jump) - change_by(next));
        let is_last_chance = next.is_none() && carried != 0.0;
        if height != 0.0 || is_last_chance {
            stairs.push(Stair {
                counter,
                running_total,
                below: carried + height,
                above: carried,
            });
            carried = 0.0;
        }
    }
    stairs
}
