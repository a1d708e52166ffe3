//! What a model needs whose runs do more than jump: interventions, rates that depend on time, and sums over time.

use super::doubts::{CELLS, Doubts, envelope, with_factors_shared};
use crate::base::Result;
use crate::engines::change::{Counting, Effects, Timeline};
use crate::engines::measure::Gathering;
use crate::math::expr::{Expr, Graph, Op, Separator};
use crate::math::tape::{Outputs, Slot, Slots, Tape};
use crate::model::PopulationModel;

/// The results of the tape that reads the true time.
pub(super) struct Actual {
    pub tape: Tape,
    /// How far each doubtful rate is above its lower bound, and the most that all could be.
    pub excesses: Slots,
    pub doubt: Slot,
    pub alarm: Slot,
    pub inputs: Slots,
    pub integrands: Slots,
}

pub(super) struct Interruptions {
    pub effects: Effects,
    pub timeline: Option<Timeline>,
    /// After the accounts, a state holds whether each trigger's condition held, and then the cells of each driver.
    pub first_held: usize,
    pub first_bound: usize,
    pub variables: usize,
    /// The positions of the accounts that start afresh after each row, and of those that are integrals.
    pub incidences: Vec<usize>,
    pub integrals: Vec<usize>,
    pub has_timed_integrand: bool,
    /// Whether more than the rates moves within a stretch, so that it must be short to be accurate.
    pub needs_fine_stretches: bool,
    /// The numbers of the rates that depend on time.
    pub doubtful: Vec<usize>,
    /// The rate of the doubt. It is in the engine's own graph and on its tape, as the integrands are.
    pub doubt: Expr,
    pub doubt_slot: Slot,
    pub integrands: Slots,
    pub actual: Actual,
}

impl Interruptions {
    /// Nothing, if the model needs none. Otherwise `rates` become their lower bounds, and `alarm` becomes a condition that
    /// holds where it surely does, or where a trigger's condition has changed.
    pub fn new(
        model: &PopulationModel,
        gathering: &Gathering,
        rates: &mut [Expr],
        alarm: &mut Expr,
        graph: &mut Graph,
        outputs: &mut Outputs,
    ) -> Result<Option<Self>> {
        let (integrals, integrands): (Vec<_>, Vec<_>) = model.ledger.integrals().unzip();
        let incidences: Vec<_> = model.ledger.incidences().collect();
        let conditions = model.interventions.conditions();
        let inputs: Vec<_> = gathering.inputs().collect();
        let mut separator = Separator::default();
        let separated: Vec<_> = rates.iter().map(|&rate| separator.separate(graph, rate)).collect();
        let timed = rates
            .iter()
            .zip(&separated)
            .map(|(&rate, own)| own.map_or(rate, |own| own.of_time));
        let timed: Vec<_> = timed.collect();
        let factored_alarm = with_factors_shared(graph, &mut separator, *alarm);
        let timeline = Timeline::new(
            graph,
            &[&timed, &[factored_alarm][..], &conditions, &inputs, &integrands].concat(),
        );
        if timeline.is_none() && model.interventions.is_empty() && integrals.is_empty() && incidences.is_empty() {
            return Ok(None);
        }

        let mut watched = conditions.iter().chain(&inputs).chain(&integrands);
        let needs_fine_stretches = watched.any(|&expr| graph.has_time(expr));

        let first_held = model.ledger.end();
        let first_bound = first_held + conditions.len();
        let drivers = timeline.as_ref().map_or(&[][..], |timeline| &timeline.drivers);
        let variables = first_bound + CELLS * drivers.len();
        graph.first_signed = model.ledger.first;

        let mut actual = Outputs::default();
        let actual_alarm = actual.add(*alarm);
        let mut envelope = envelope(graph, drivers, first_bound);
        let Doubts {
            doubtful,
            excesses,
            total: doubt,
        } = Doubts::split_off(&mut envelope, rates, &separated);
        let surely_raised = envelope.bounds(factored_alarm).low;
        let turned = any_turned(graph, &conditions, first_held);
        *alarm = graph.add(surely_raised, turned);

        let excesses = actual.add_all(excesses);
        let actual_doubt = actual.add(doubt);
        let actual_inputs = actual.add_all(inputs);
        let actual_integrands = actual.add_all(integrands.iter().copied());
        Ok(Some(Self {
            effects: Effects::new(
                graph,
                model.ledger.first,
                &model.interventions,
                &model.requirements,
                Counting::Individuals,
            )?,
            timeline,
            first_held,
            first_bound,
            variables,
            incidences,
            integrals,
            has_timed_integrand: integrands.iter().any(|&integrand| graph.has_time(integrand)),
            needs_fine_stretches,
            doubtful,
            doubt,
            doubt_slot: outputs.add(doubt),
            integrands: outputs.add_all(integrands),
            actual: Actual {
                tape: Tape::new(graph, variables, actual.roots()),
                excesses,
                doubt: actual_doubt,
                alarm: actual_alarm,
                inputs: actual_inputs,
                integrands: actual_integrands,
            },
        }))
    }
}

/// Above zero if some condition differs from what the variables from `first` on remember of it.
fn any_turned(graph: &mut Graph, conditions: &[Expr], first: usize) -> Expr {
    let mut turned = Expr::ZERO;
    for (position, &condition) in (first..).zip(conditions) {
        let held = graph.variable(position);
        let differs = graph.apply(Op::Ne, condition, held);
        turned = graph.add(turned, differs);
    }
    turned
}
