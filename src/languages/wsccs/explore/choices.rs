//! Reads the options of a choice.

use super::{Explorer, unguarded};
use crate::base::stack::deep;
use crate::base::{Diagnostic, Span, error};
use crate::languages::syntax::{Term, TermId, unsettled_condition};
use crate::languages::wsccs::agents::{Alternative, Choice, ChoiceId, ChoiceOption, Step};
use crate::math::expr::Op;
use crate::model::whole;

const MOST_COPIES: f64 = 1e6;

impl<'a> Explorer<'_, 'a> {
    pub(super) fn choice(&mut self, id: TermId, owner: &'a str) -> ChoiceId {
        if let Some(&known) = self.choice_of.get(&id) {
            return known;
        }
        let tree = &self.scope.file.tree;
        let own = self.agents.choices.push(Choice {
            options: Vec::new(),
            owner,
            span: tree.span(id),
            order: tree.order(id, tree.span(id)),
            is_finished: false,
        });
        self.choice_of.insert(id, own);
        if tree[id] == Term::EmptySum {
            let found = error::meaning("this agent has no branch to take").at(tree.span(id), "this sum is empty");
            self.report(found.help("add a branch beside it, or give this member a definition of its own"));
        }

        for mut part in tree.chain(Op::Add, id) {
            let mut weight = Vec::new();
            while let Term::Dot(factor, rest) = tree[part] {
                weight.push(factor);
                part = rest;
            }
            match deep(|| self.alternative(part, owner, !weight.is_empty())) {
                Ok(Some(alternative)) => self.agents.choices[own]
                    .options
                    .push(ChoiceOption { weight, alternative }),
                Ok(None) => {}
                Err(mistake) => self.report(mistake),
            }
        }

        self.agents.choices[own].is_finished = true;
        own
    }

    /// What follows a weight. Nothing means a mistake that has been reported already.
    fn alternative(
        &mut self,
        id: TermId,
        owner: &'a str,
        has_weight: bool,
    ) -> Result<Option<Alternative<'a>>, Diagnostic> {
        let tree = &self.scope.file.tree;
        let span = tree.span(id);
        match &tree[id] {
            Term::EmptySum | Term::Broken => Ok(None),
            Term::Colon(head, target) => Ok(Some(Alternative::Step(self.step(*head, *target, owner, span)?))),
            Term::Number(0.0) => Ok(Some(Alternative::Step(Step {
                action: "tick",
                is_co_action: false,
                copies: 1,
                target: id,
                span,
            }))),
            Term::Binary(Op::Add, ..) => Ok(Some(Alternative::Lent(self.choice(id, owner)))),
            Term::If(..) => Err(unsettled_condition(span)),
            Term::Name(name) if name == "tick" => {
                Err(error::meaning("this action leads nowhere").at(span, "add `:` and the next agent"))
            }
            Term::Name(name) if !self.is_product(id) => {
                let Some(definition) = self.definition(id, name) else {
                    return Ok(None);
                };
                let lender = self.choice(self.scope.file.definitions[definition].body, name);
                if !self.agents.choices[lender].is_finished {
                    return Err(unguarded(name, span));
                }
                Ok(Some(Alternative::Lent(lender)))
            }
            _ if self.is_product(id) && has_weight => {
                Err(error::meaning("a product has no branches to lend to a choice")
                    .at(span, "this follows a weight directly")
                    .help("put an action before it: `p.tick:(A * B)`"))
            }
            _ => Err(error::meaning("a branch belongs here")
                .at(span, "this is not one")
                .help(
                    "a branch is `weight.action:Next`; a weight that is a sum or difference needs parentheses, \
                 as in `(1 - p).tick:A`",
                )),
        }
    }

    /// `head:target`, which stands at `span`.
    fn step(&mut self, head: TermId, target: TermId, owner: &str, span: Span) -> Result<Step<'a>, Diagnostic> {
        let idle = Step {
            action: "tick",
            is_co_action: false,
            copies: 1,
            target,
            span,
        };
        let mut parts = Vec::new();
        self.add_actions(head, idle, &mut parts)?;
        parts.retain(|part| part.action != "tick" && part.copies > 0);

        let Some(first) = parts.first() else { return Ok(idle) };
        if let Some(other) = parts.iter().find(|part| part.written() != first.written()) {
            let [one, two] = [first, other].map(Step::written);
            let found = error::unsupported("doing unlike actions at once is outside the method");
            return Err(found
                .at(self.scope.file.tree.span(head), "`#` joins these actions")
                .help(format!(
                    "take them in successive ticks: `{owner} = 1.{one}:{owner}_next + 1.tick:…; \
                     {owner}_next = 1.{two}:… + 1.tick:…;`"
                )));
        }
        let copies = parts.iter().fold(0_u32, |sum, part| sum.saturating_add(part.copies));
        Ok(Step { copies, ..*first })
    }

    /// Adds each action in a term. `around` has the bar and the power that stand over it.
    fn add_actions(&mut self, id: TermId, around: Step<'a>, parts: &mut Vec<Step<'a>>) -> Result<(), Diagnostic> {
        let tree = &self.scope.file.tree;
        deep(|| match tree[id] {
            Term::Name(ref action) => {
                parts.push(Step { action, ..around });
                Ok(())
            }
            Term::CoAction(inner) => {
                let is_co_action = !around.is_co_action;
                self.add_actions(inner, Step { is_co_action, ..around }, parts)
            }
            Term::Together(left, right) => {
                self.add_actions(left, around, parts)?;
                self.add_actions(right, around, parts)
            }
            Term::Binary(Op::Pow, base, power) => {
                let copies = around.copies.saturating_mul(self.power_of_action(power)?);
                self.add_actions(base, Step { copies, ..around }, parts)
            }
            _ => Err(error::meaning("the name of an action belongs before `:`")
                .at(tree.span(id), "this is not one")
                .help("a branch is `weight.action:Next`; put a weight that is a sum in parentheses")),
        })
    }

    fn power_of_action(&mut self, id: TermId) -> Result<u32, Diagnostic> {
        let power = self.scope.size(id);
        let is_fixed = self.scope.graph.is_fixed(power);
        match whole(self.scope.graph.shape_by(power)) {
            Some(power) if is_fixed && (0.0..=MOST_COPIES).contains(&power) => Ok(power as u32),
            _ if self.scope.notes.has_errors() => Ok(1),
            _ => Err(error::bad_value(
                "a power of an action is a whole number, from 0 to 1,000,000, that no event changes",
            )
            .at(self.scope.file.tree.span(id), "this is not")),
        }
    }
}
