//! What every lane does at each step.
//!
//! A lane picks a point below the total rate, and takes the first jump whose running total is past that point. So the
//! change in a counter is a staircase in the point, and is applied as a sum of its stairs.

use crate::base::Result;
use crate::engines::measure::Gathering;
use crate::engines::simulation::direct::{Monitor, on_whole_counts};
use crate::math::expr::{Expr, Graph, Memo, Op};
use crate::math::tape::{Instruction, Outputs, Register, Tape};
use crate::model::{CounterId, Events, PopulationModel, Reaction};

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
    pub(super) stairs: Vec<Stair>,
    pub(super) counters: usize,
    /// The widest vectors to use, in bits. Tests narrow it, to show that the results are the same.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub widest: u32,
}

impl<'m> Program<'m> {
    /// Nothing, if the model is too large for lanes to pay.
    pub(super) fn new(model: &'m PopulationModel, events: &'m Events, gathering: Gathering) -> Result<Option<Self>> {
        let outcomes: f64 = events
            .activities()
            .iter()
            .map(|activity| events.outcome_count(activity.outcome))
            .sum();
        if outcomes > MOST_WORK as f64 {
            return Ok(None);
        }

        let mut graph = model.graph.clone();
        let reactions = distinct_reactions(events, &mut graph);
        let running_totals = running_totals(&reactions, &mut graph);

        let mut outputs = Outputs::default();
        let total = outputs.add(running_totals.last().copied().unwrap_or(Expr::ZERO));
        let running_totals = outputs.add_all(running_totals);
        let monitor = Monitor::new(model, events.clashes(), gathering, &mut graph, &mut outputs);
        let tape = on_whole_counts(&mut graph, model.counters.len(), &outputs)?;

        let instructions: Vec<_> = tape.instructions().collect();
        let most_stairs: usize = reactions.iter().map(|reaction| 2 * reaction.jump.len()).sum();
        if instructions.len() + most_stairs > MOST_WORK {
            return Ok(None);
        }

        let of_counter = |counter| stairs(counter, &reactions, tape.registers(running_totals));
        Ok(Some(Self {
            stairs: model.counters.indices().flat_map(of_counter).collect(),
            total: tape.register(total),
            tape,
            instructions,
            monitor,
            counters: model.counters.len(),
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

fn running_totals(reactions: &[Reaction], graph: &mut Graph) -> Vec<Expr> {
    let mut totals = Vec::new();
    let mut total = Expr::ZERO;
    for reaction in reactions {
        total = graph.add(total, reaction.rate);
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
fn stairs(counter: CounterId, reactions: &[Reaction], running_totals: &[Register]) -> Vec<Stair> {
    let change_by = |reaction: &Reaction| {
        let own = reaction.jump.iter().find(|change| change.counter == counter);
        own.map_or(0.0, |change| f64::from(change.by))
    };

    let mut stairs = Vec::new();
    let mut carried = reactions.last().map_or(0.0, change_by);
    for (at, (reaction, &running_total)) in reactions.iter().zip(running_totals).enumerate() {
        let next = reactions.get(at + 1);
        let height = next.map_or(0.0, |next| change_by(reaction) - change_by(next));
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
