//! The agents that the system can reach, with their choices and the operators around them.

use crate::base::{Namer, Span, sort};
use crate::languages::syntax::{Name, Order, TermId};
use crate::math::expr::Expr;
use crate::model::{CounterId, Requirement};
use oxc_index::{IndexVec, define_index_type};
use rustc_hash::FxHashMap;

define_index_type! {
    pub(super) struct WrapperId = u32;
}

define_index_type! {
    pub(super) struct ChoiceId = u32;
}

/// A restriction or a relabelling, and the one around it.
pub(super) struct Wrapper<'a> {
    pub outer: Option<WrapperId>,
    /// The actions that are allowed, or else new and old names by turns.
    pub names: &'a [Name],
    pub restricts: bool,
}

/// Some copies of an agent, and where their number is written.
#[derive(Clone, Copy)]
pub(super) struct Factor {
    pub agent: CounterId,
    pub copies: Expr,
    pub span: Span,
}

pub(super) type Product = Vec<Factor>;

/// `action:target`
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub action: &'a str,
    pub is_co_action: bool,
    /// How many times it does the action at once.
    pub copies: u32,
    pub target: TermId,
    pub span: Span,
}

impl Step<'_> {
    /// One copy of its action, with any bar.
    pub fn written(&self) -> String {
        let bar = if self.is_co_action { "~" } else { "" };
        format!("{bar}{}", self.action)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Alternative<'a> {
    Step(Step<'a>),
    /// Another choice, which lends its branches.
    Lent(ChoiceId),
}

pub(super) struct ChoiceOption<'a> {
    /// The factors of its weight.
    pub weight: Vec<TermId>,
    pub alternative: Alternative<'a>,
}

pub(super) struct Choice<'a> {
    pub options: Vec<ChoiceOption<'a>>,
    /// The definition that it stands in.
    pub owner: &'a str,
    pub span: Span,
    pub order: Order,
    pub is_finished: bool,
}

pub(super) struct Agent<'a> {
    pub name: String,
    /// The definition's name, by which weights count it.
    pub defined: Option<&'a str>,
    pub choice: ChoiceId,
    pub wrapper: Option<WrapperId>,
    pub targets: FxHashMap<TermId, Product>,
}

/// An action as the system sees it.
#[derive(Clone, Copy)]
pub(super) struct Resolved<'a> {
    /// After relabelling.
    pub name: &'a str,
    /// The restriction that makes it communicate, if any.
    pub restriction: Option<WrapperId>,
}

#[derive(Default)]
pub(super) struct Agents<'a> {
    pub all: IndexVec<CounterId, Agent<'a>>,
    pub choices: IndexVec<ChoiceId, Choice<'a>>,
    pub wrappers: IndexVec<WrapperId, Wrapper<'a>>,
    pub starts: Product,
    /// Every number of copies.
    pub sizes: Vec<Requirement>,
}

impl<'a> Agents<'a> {
    /// Numbers the agents as they stand in the file.
    pub fn sort(&mut self) {
        let mut sorted: Vec<_> = std::mem::take(&mut self.all).into_iter_enumerated().collect();
        sort::by_key(&mut sorted, |(_, agent)| self.choices[agent.choice].order);

        let mut new_ids = vec![CounterId::from_usize(0); sorted.len()];
        for (old, agent) in sorted {
            new_ids[old] = self.all.push(agent);
        }

        let targets = self
            .all
            .iter_mut()
            .flat_map(|agent| agent.targets.values_mut().flatten());
        for factor in targets.chain(&mut self.starts) {
            factor.agent = new_ids[factor.agent];
        }
    }

    /// Gives each agent a name of its own. One definition inside several wrappers is `A@1`, `A@2` and so on.
    pub fn name(&mut self, mut namer: Namer) {
        let mut totals = FxHashMap::<_, usize>::default();
        for agent in &self.all {
            *totals.entry(agent.defined).or_default() += 1;
        }

        let mut seen = FxHashMap::<_, usize>::default();
        for agent in &mut self.all {
            let number = seen.entry(agent.defined).or_default();
            *number += 1;
            agent.name = match agent.defined {
                Some(name) if totals[&agent.defined] == 1 => name.to_owned(),
                Some(name) => namer.fresh(&format!("{name}@{number}")),
                None => namer.fresh(&agent.name),
            };
        }
    }

    /// The wrappers around an agent, from the inside out.
    pub fn wrappers_of(&self, agent: CounterId) -> impl Iterator<Item = WrapperId> {
        std::iter::successors(self.all[agent].wrapper, |&inner| self.wrappers[inner].outer)
    }

    pub fn resolve(&self, agent: CounterId, mut name: &'a str) -> Resolved<'a> {
        for id in self.wrappers_of(agent) {
            let Wrapper { names, restricts, .. } = self.wrappers[id];
            if name == "tick" {
                break;
            } else if restricts {
                if names.iter().all(|allowed| allowed.text != name) {
                    return Resolved {
                        name,
                        restriction: Some(id),
                    };
                }
            } else if let Some([new, _]) = names.as_chunks().0.iter().find(|[_, old]| old.text == name) {
                name = &new.text;
            }
        }
        Resolved {
            name,
            restriction: None,
        }
    }
}
