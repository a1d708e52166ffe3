//! Carries out interventions on the state of one run.

use super::agenda::{Agenda, Cause};
use super::effects::{Counting, Effects};
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};
use crate::engines::chance::{Draw, Stream};
use crate::math::tape::Machine;
use crate::model::CounterId;
use smallvec::SmallVec;

/// Triggers that set each other off for this many rounds at one instant will never stop.
const MOST_ROUNDS: usize = 1000;
pub(in crate::engines) const LEAVE_A_GAP: &str =
    "leave a gap between the thresholds, or put the test in the rate, as in `if I > 50 then low else high`";

/// Whether the condition of each trigger holds. A run can ask every few jumps, so this seldom allocates.
pub(in crate::engines) type Truths = SmallVec<[bool; 16]>;

/// A transfer with its chance, which is among those whom no earlier move from the same counter has taken.
#[derive(Clone, Copy, Debug)]
pub(in crate::engines) struct Move {
    pub from: CounterId,
    pub to: Option<CounterId>,
    pub chance: f64,
}

impl Move {
    /// The law of how many take it, given the counts before the statement and the numbers who took `earlier` moves.
    pub fn law(self, counts: &[f64], earlier: &[Self], taken: &[f64]) -> Draw {
        let rivals = earlier.iter().zip(taken).filter(|(other, _)| other.from == self.from);
        Draw::Binomial {
            trials: counts[self.from] - rivals.map(|(_, number)| number).sum::<f64>(),
            chance: self.chance,
        }
    }

    pub fn apply(self, number: f64, counts: &mut [f64]) {
        counts[self.from] -= number;
        if let Some(to) = self.to {
            counts[to] += number;
        }
    }
}

/// How many take each of the moves of one statement.
pub(in crate::engines) fn draw_moves(moves: &[Move], counts: &[f64], stream: &mut Stream) -> Vec<f64> {
    let mut taken = Vec::with_capacity(moves.len());
    for own in moves {
        taken.push(own.law(counts, moves, &taken).sample(stream));
    }
    taken
}

/// What an intervention is done to.
pub(in crate::engines) trait Subject {
    fn state(&mut self) -> &mut [f64];

    fn transfer(&mut self, moves: &[Move]);
}

/// The variables of some equations, in which every transfer has become an assignment.
impl Subject for Vec<f64> {
    fn state(&mut self) -> &mut [f64] {
        self
    }

    fn transfer(&mut self, _: &[Move]) {
        unreachable!("equations have no transfers");
    }
}

/// The counts of a well-mixed run.
pub(in crate::engines) struct Individuals<'a> {
    pub counts: &'a mut [f64],
    pub stream: &'a mut Stream,
}

impl Subject for Individuals<'_> {
    fn state(&mut self) -> &mut [f64] {
        self.counts
    }

    fn transfer(&mut self, moves: &[Move]) {
        for (own, number) in moves.iter().zip(draw_moves(moves, self.counts, self.stream)) {
            own.apply(number, self.counts);
        }
    }
}

/// How far one run has come through its interventions.
#[derive(Clone, Debug, Default)]
pub(in crate::engines) struct Cursor {
    /// Those of the parameters, as they now stand.
    pub values: Vec<f64>,
    /// The first entry of the agenda that is still to come.
    pub next_due: usize,
    /// Whether each trigger's condition held when it was last looked at.
    pub held: Truths,
}

/// One thread's means of carrying out some [`Effects`].
pub(in crate::engines) struct Actor<'e> {
    effects: &'e Effects,
    machine: Machine<'e>,
    pub agenda: Agenda,
    moves: Vec<Move>,
    last_fired: usize,
}

impl<'e> Actor<'e> {
    pub fn new(effects: &'e Effects, values: &[f64], agenda: Agenda) -> Self {
        Self {
            effects,
            machine: effects.tape.machine(values),
            agenda,
            moves: Vec::new(),
            last_fired: 0,
        }
    }

    /// That of a run which is about to start in `state`.
    pub fn cursor(&mut self, values: &[f64], time: f64, state: &[f64]) -> Cursor {
        Cursor {
            values: values.to_vec(),
            next_due: 0,
            held: self.conditions(values, time, state),
        }
    }

    /// Whether the condition of each trigger holds.
    pub fn conditions(&mut self, values: &[f64], time: f64, state: &[f64]) -> Truths {
        if self.effects.triggers.is_empty() {
            return Truths::new();
        }
        self.evaluate(values, time, state);
        self.effects
            .triggers
            .iter()
            .map(|trigger| self.machine[trigger.condition] > 0.0)
            .collect()
    }

    fn evaluate(&mut self, values: &[f64], time: f64, state: &[f64]) {
        self.machine.follow(values);
        self.machine.set_time(time);
        self.machine.evaluate(state);
    }

    /// Carries out all that is due by `time`, and then the triggers that turn true. Tells whether there was anything.
    pub fn act(&mut self, cursor: &mut Cursor, time: f64, subject: &mut dyn Subject) -> Result<bool> {
        if self.effects.triggers.is_empty() && self.agenda.time_of(cursor.next_due) > time {
            return Ok(false);
        }

        let mut has_acted = self.catch_up(cursor, time, subject)?;
        for round in 0.. {
            let holds = self.conditions(&cursor.values, time, subject.state());
            if !self.fire(cursor, holds, round, time, subject)? {
                break;
            }
            has_acted = true;
        }
        if has_acted {
            self.check_rates(&cursor.values, time)?;
        }
        Ok(has_acted)
    }

    /// Carries out all that is due by `time`, and tells whether there was anything.
    pub fn catch_up(&mut self, cursor: &mut Cursor, time: f64, subject: &mut dyn Subject) -> Result<bool> {
        let first = cursor.next_due;
        while self.agenda.time_of(cursor.next_due) <= time {
            self.perform(
                self.agenda.all[cursor.next_due].cause,
                time,
                &mut cursor.values,
                subject,
            )?;
            cursor.next_due += 1;
        }
        Ok(cursor.next_due > first)
    }

    /// Carries out the triggers whose conditions have come to hold, and tells whether there were any.
    ///
    /// Those can set off others, so the caller looks again. `round` counts its looks at this instant.
    pub fn fire(
        &mut self,
        cursor: &mut Cursor,
        holds: Truths,
        round: usize,
        time: f64,
        subject: &mut dyn Subject,
    ) -> Result<bool> {
        let effects = self.effects;
        let held = std::mem::replace(&mut cursor.held, holds);
        let mut has_fired = false;
        for (at, trigger) in effects.triggers.iter().enumerate() {
            if held[at] || !cursor.held[at] {
                continue;
            }
            if round >= MOST_ROUNDS {
                let found = error::diverged(format!(
                    "at time {} some events set each other off without end",
                    short(time)
                ));
                return Err(self.point_at_last_fired(found.help(LEAVE_A_GAP)).into());
            }
            self.perform(Cause::Statement(trigger.statement), time, &mut cursor.values, subject)?;
            self.last_fired = trigger.statement;
            has_fired = true;
        }
        Ok(has_fired)
    }

    pub fn point_at_last_fired(&self, found: Diagnostic) -> Diagnostic {
        self.effects.interventions.statements[self.last_fired].point(found, "this is one of them")
    }

    /// Fails if the dials have been left where a rate or a weight has no meaning.
    pub fn check_rates(&self, values: &[f64], time: f64) -> Result<()> {
        self.effects.watch.check_constants_at(values, Some(time))
    }

    pub fn perform(&mut self, cause: Cause, time: f64, values: &mut [f64], subject: &mut dyn Subject) -> Result<()> {
        let moves = self.assign(cause, time, values, subject.state())?;
        if !moves.is_empty() {
            subject.transfer(moves);
        }
        Ok(())
    }

    /// Carries out all but the moves, which it gives. They touch no count that it has set.
    pub fn assign(&mut self, cause: Cause, time: f64, values: &mut [f64], state: &mut [f64]) -> Result<&[Move]> {
        let effects = self.effects;
        let number = match cause {
            Cause::Statement(number) => number,
            Cause::Input(place) => {
                let input = effects.interventions.inputs[place];
                values[input.parameter.index()] = input.value;
                return Ok(&[]);
            }
        };
        let statement = &effects.interventions.statements[number];
        let placed = &effects.placed[number];
        self.evaluate(values, time, state);
        let machine = &self.machine;

        for (check, value) in statement.checks.iter().zip(machine.values(placed.checks)) {
            if let Some(fault) = effects.fault(check, value, time) {
                return Err(fault.within(&statement.source).into());
            }
        }
        for (own, value) in statement.parameters.iter().zip(machine.values(placed.parameters)) {
            values[own.place.index()] = value;
        }
        for (own, value) in statement.variables.iter().zip(machine.values(placed.variables)) {
            state[own.place] = if effects.counting == Counting::Individuals {
                value.round().abs()
            } else {
                value
            };
        }

        self.moves.clear();
        for (transfer, share) in statement.transfers.iter().zip(machine.values(placed.chances)) {
            let earlier = self.moves.iter().filter(|earlier| earlier.from == transfer.from);
            let left: f64 = earlier.map(|earlier| 1.0 - earlier.chance).product();
            self.moves.push(Move {
                from: transfer.from,
                to: transfer.to,
                chance: if share < left { (share / left).max(0.0) } else { 1.0 },
            });
        }
        Ok(&self.moves)
    }

    /// Whether it can change the state, and not only parameters.
    pub fn changes_state(&self, cause: Cause) -> bool {
        let Cause::Statement(number) = cause else { return false };
        let statement = &self.effects.interventions.statements[number];
        !statement.variables.is_empty() || !statement.transfers.is_empty()
    }
}
