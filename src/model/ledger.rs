//! What observables add up along a run: how often an action has happened, or the integral of a quantity.
//!
//! Each sum is one more variable, after those of the state. Nothing in the model reads it, so it changes no other result,
//! and every statistic of it comes as it does for a count.

use crate::math::expr::{Expr, ParameterId};

#[derive(Clone, Debug)]
pub(crate) struct Account {
    /// The observable that asked for it, such as `count(infect)`.
    pub name: String,
    /// The actions that it counts together, in order. An integral has none.
    pub actions: Vec<String>,
    /// What it gains in unit time, on average. A count in a model of ticks has none.
    pub rate: Expr,
    /// An incidence is its variable less this dial. After each row, an engine either puts the variable back to 0, or
    /// sets the dial to it.
    pub mark: Option<ParameterId>,
}

impl Account {
    pub fn is_integral(&self) -> bool {
        self.actions.is_empty()
    }

    pub fn counts(&self, action: &str) -> bool {
        self.actions.binary_search_by(|own| own.as_str().cmp(action)).is_ok()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    /// The position of the first account in a state.
    pub first: usize,
    pub accounts: Vec<Account>,
}

impl Ledger {
    pub fn is_empty(&self) -> bool {
        self.accounts.is_empty()
    }

    pub fn len(&self) -> usize {
        self.accounts.len()
    }

    /// The length of a state with all its accounts.
    pub fn end(&self) -> usize {
        self.first + self.len()
    }

    /// Each account with its position.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Account)> {
        (self.first..).zip(&self.accounts)
    }

    /// The positions of the accounts that count an action.
    pub fn counting(&self, action: &str) -> impl Iterator<Item = usize> {
        let own = self.iter().filter(move |(_, account)| account.counts(action));
        own.map(|(position, _)| position)
    }

    /// The position and the integrand of each integral.
    pub fn integrals(&self) -> impl Iterator<Item = (usize, Expr)> {
        let own = self.iter().filter(|(_, account)| account.is_integral());
        own.map(|(position, account)| (position, account.rate))
    }

    /// The positions of the accounts that start afresh after each row.
    pub fn incidences(&self) -> impl Iterator<Item = usize> {
        let own = self.iter().filter(|(_, account)| account.mark.is_some());
        own.map(|(position, _)| position)
    }
}
