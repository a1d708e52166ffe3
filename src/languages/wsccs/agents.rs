//! The agents that the system can reach, with their choices and the operators around them.

use crate::base::Span;
use crate::languages::syntax::{Name, TermId};
use crate::math::expr::Expr;
use crate::model::{Requirement, fresh_name};
use rustc_hash::FxHashMap;

/// A restriction or a relabelling, and the one around it.
pub(super) struct Wrapper<'a> {
    pub outer: Option<usize>,
    pub names: &'a [Name],
    pub restricts: bool,
}

/// Agents, each with a number of copies and the place that gives it.
pub(super) type Product = Vec<(usize, Expr, Span)>;

#[derive(Clone, Copy)]
pub(super) enum Alternative<'a> {
    Step {
        action: &'a str,
        co: bool,
        target: TermId,
        span: Span,
    },
    /// Another choice, which lends its branches.
    Lent(usize),
}

pub(super) struct Choice<'a> {
    /// Each option after the factors of its weight.
    pub options: Vec<(Vec<TermId>, Alternative<'a>)>,
    pub owner: &'a str,
    pub span: Span,
    pub finished: bool,
}

pub(super) struct Agent<'a> {
    pub name: String,
    /// The definition's name, by which weights count it.
    pub defined: Option<&'a str>,
    pub choice: usize,
    pub wrapper: Option<usize>,
    pub targets: FxHashMap<TermId, Product>,
}

#[derive(Default)]
pub(super) struct Agents<'a> {
    pub all: Vec<Agent<'a>>,
    pub choices: Vec<Choice<'a>>,
    pub starts: Product,
    pub sizes: Vec<Requirement>,
    pub wrappers: Vec<Wrapper<'a>>,
}

impl<'a> Agents<'a> {
    /// Sorts the agents as they stand in the file, and gives each a name of its own.
    pub fn put_in_order(&mut self, defined: &FxHashMap<String, usize>) {
        let mut all: Vec<_> = std::mem::take(&mut self.all).into_iter().enumerate().collect();
        all.sort_by_key(|(_, agent)| self.choices[agent.choice].span.start);
        let mut place = vec![0; all.len()];
        all.iter().enumerate().for_each(|(new, (old, _))| place[*old] = new);
        let renumber = |product: &mut Product| product.iter_mut().for_each(|part| part.0 = place[part.0]);
        renumber(&mut self.starts);
        let (mut taken, mut copies) = (defined.clone(), FxHashMap::<_, (usize, usize)>::default());
        all.iter()
            .for_each(|(_, agent)| copies.entry(agent.defined).or_default().0 += 1);
        for (_, mut agent) in all {
            agent.targets.values_mut().for_each(renumber);
            let (total, seen) = copies.entry(agent.defined).or_default();
            *seen += 1;
            agent.name = match agent.defined {
                Some(name) if *total == 1 => name.to_owned(),
                Some(name) => fresh_name(&format!("{name}@{seen}"), &mut taken),
                None => fresh_name(&agent.name, &mut taken),
            };
            self.all.push(agent);
        }
    }

    /// What an agent's action is called after relabelling, and the restriction that makes it communicate, if any.
    pub fn resolve(&self, agent: usize, mut action: &'a str) -> (&'a str, Option<usize>) {
        let mut around = self.all[agent].wrapper;
        while let Some(at) = around
            && action != "tick"
        {
            let Wrapper {
                outer,
                names,
                restricts,
            } = self.wrappers[at];
            if restricts && names.iter().all(|name| name.text != action) {
                return (action, Some(at));
            }
            if let Some(pair) = names.chunks(2).find(|pair| !restricts && pair[1].text == action) {
                action = &pair[0].text;
            }
            around = outer;
        }
        (action, None)
    }
}
