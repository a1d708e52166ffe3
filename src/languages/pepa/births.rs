//! Refuses births and deaths where the number of individuals must stay fixed.

use super::states::{StateId, States};
use super::system::{Part, PartId, System};
use crate::base::{Result, Span, error};
use rustc_hash::FxHashSet;

/// Checks one copy of a composite, whose array is at `array`.
pub(super) fn forbid_in_copies(system: &System, copy: PartId, states: &States, array: Span) -> Result<()> {
    let Some(activity) = first_birth(states, starts_in(system, copy)) else {
        return Ok(());
    };
    let found = error::unsupported("births and deaths cannot happen inside copies that cooperate or hide")
        .at(activity, "this changes the number of individuals")
        .at(array, "each of these copies has a fixed set of them")
        .help("let whole populations cooperate, as in `P[n] <a> Q[n]`");
    Err(found.into())
}

fn starts_in(system: &System, top: PartId) -> Vec<StateId> {
    let mut found = Vec::new();
    let mut pending = vec![top];
    while let Some(part) = pending.pop() {
        match &system[part] {
            Part::Group(starts) => found.extend(starts.iter().map(|start| start.state)),
            Part::Cooperation { left, right, .. } => pending.extend([right, left]),
            Part::Hiding { inner, .. } => pending.push(*inner),
        }
    }
    found
}

/// An activity that can be reached from these states, and does not lead to just one individual.
fn first_birth(states: &States, mut pending: Vec<StateId>) -> Option<Span> {
    let mut seen: FxHashSet<_> = pending.iter().copied().collect();
    while let Some(state) = pending.pop() {
        for branch in &states[state].branches {
            let Some(next) = branch.only_target() else {
                return Some(branch.span);
            };
            if seen.insert(next) {
                pending.push(next);
            }
        }
    }
    None
}
