//! Reads the options of a choice.

use super::{Explorer, unguarded};
use crate::base::stack::deep;
use crate::base::{Diagnostic, Span, error};
use crate::languages::syntax::{Term, TermId, Tree, unsettled_condition};
use crate::languages::wsccs::agents::{Alternative, Choice, ChoiceId, ChoiceOption, Step};
use crate::math::expr::Op;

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
            Term::Colon(head, target) => Ok(Some(Alternative::Step(step(tree, *head, *target, span)?))),
            Term::Number(0.0) => Ok(Some(Alternative::Step(Step {
                action: "tick",
                is_co_action: false,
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
}

/// `head:target`, which stands at `span`.
fn step(tree: &Tree, head: TermId, target: TermId, span: Span) -> Result<Step<'_>, Diagnostic> {
    let (plain, has_bar) = match tree[head] {
        Term::CoAction(inner) => (inner, true),
        _ => (head, false),
    };

    match &tree[plain] {
        Term::Name(action) => Ok(Step {
            action,
            is_co_action: has_bar && action != "tick",
            target,
            span,
        }),
        Term::Together(..) => Err(
            error::unsupported("doing several actions at once is outside the method")
                .at(tree.span(head), "`#` joins these actions")
                .help("take them in successive stages, as in `1.eat:A2 + 1.tick:B2`"),
        ),
        _ => Err(error::meaning("the name of an action belongs before `:`")
            .at(tree.span(head), "this is not one")
            .help("a branch is `weight.action:Next`; put a weight that is a sum in parentheses")),
    }
}
