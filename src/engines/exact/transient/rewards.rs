//! The mean of each account, from the time that is spent in each state and the rate at which the account gains there.

use super::scatter::Mass;
use crate::engines::exact::chain::Chain;
use crate::math::tape::{Machine, Tape};
use crate::model::PopulationModel;

pub(super) struct Rewards {
    tape: Tape,
}

/// Reads the rates of the accounts at the values and the times of a chain.
pub(super) struct RewardReader<'r> {
    chain: &'r Chain<'r>,
    machine: Machine<'r>,
    rates: Vec<f64>,
}

impl Rewards {
    pub fn new(model: &PopulationModel) -> Self {
        let rates: Vec<_> = model.ledger.accounts.iter().map(|account| account.rate).collect();
        Self {
            tape: Tape::new(&model.graph, model.counters.len(), &rates),
        }
    }

    pub fn reader<'r>(&'r self, chain: &'r Chain) -> RewardReader<'r> {
        RewardReader {
            chain,
            machine: self.tape.machine(&chain.values),
            rates: vec![0.0; self.tape.slots().len()],
        }
    }

    /// `accounts` after that much time in each state.
    pub fn after(&self, chain: &Chain, accounts: &[f64], occupancy: &[Mass]) -> Vec<f64> {
        let mut accounts = accounts.to_vec();
        let mut reader = self.reader(chain);
        for mass in occupancy {
            for (account, rate) in accounts.iter_mut().zip(reader.rates(mass.state as usize)) {
                *account += mass.probability * rate;
            }
        }
        accounts
    }
}

impl RewardReader<'_> {
    pub fn rates(&mut self, state: usize) -> &[f64] {
        self.chain.unpack(state, self.machine.variables_mut());
        self.rates.fill(0.0);
        for sample in &self.chain.samples {
            self.machine.set_time(sample.time);
            self.machine.rerun();
            for (sum, rate) in self.rates.iter_mut().zip(self.machine.results()) {
                *sum += sample.weight * rate;
            }
        }
        &self.rates
    }
}
