//! Reads the options of a choice.

use super::{Explorer, unguarded};
use crate::base::error;
use crate::base::stack::deep;
use crate::languages::syntax::{Term, TermId};
use crate::languages::wsccs::agents::{Alternative, Choice};
use crate::math::expr::Op;

impl<'a> Explorer<'_, 'a> {
    pub(super) fn choice(&mut self, id: TermId, owner: &'a str) -> usize {
        let tree = &self.scope.file.tree;
        let at = *self.choices.entry(id).or_insert(self.agents.choices.len());
        if at < self.agents.choices.len() {
            return at;
        }
        self.agents.choices.push(Choice {
            options: Vec::new(),
            owner,
            span: tree.span(id),
            finished: false,
        });
        for mut part in tree.chain(Op::Add, id) {
            let mut weight = Vec::new();
            while let Term::Dot(factor, rest) = tree[part] {
                weight.push(factor);
                part = rest;
            }
            let option = deep(|| self.option(part, owner, weight.is_empty()));
            self.agents.choices[at]
                .options
                .extend(option.map(|option| (weight, option)));
        }
        self.agents.choices[at].finished = true;
        at
    }

    fn option(&mut self, id: TermId, owner: &'a str, bare: bool) -> Option<Alternative<'a>> {
        let tree = &self.scope.file.tree;
        let span = tree.span(id);
        let mistake = match &tree[id] {
            Term::Broken => return None,
            Term::Colon(head, target) => {
                let (inner, co) = if let Term::CoAction(inner) = tree[*head] { (inner, true) } else { (*head, false) };
                match &tree[inner] {
                    Term::Name(action) => return Some(Alternative::Step { action, co: co && action != "tick", target: *target, span }),
                    Term::Together(..) => error::meaning("doing several actions at once is outside the method")
                        .at(tree.span(*head), "`#` joins these actions")
                        .help("take them in successive stages, as in `1.eat:A2 + 1.tick:B2`"),
                    _ => error::meaning("the name of an action belongs before `:`")
                        .at(tree.span(*head), "this is not one")
                        .help("a branch is `weight.action:Next`; put a weight that is a sum in parentheses"),
                }
            }
            Term::Number(0.0) => return Some(Alternative::Step { action: "tick", co: false, target: id, span }),
            Term::Binary(Op::Add, ..) => return Some(Alternative::Lent(self.choice(id, owner))),
            Term::Name(name) if name == "tick" => error::meaning("this action leads nowhere").at(span, "add `:` and the next agent"),
            Term::Name(name) if !self.is_product(id) => {
                let at = self.definition(id, name)?;
                let lender = self.choice(self.scope.file.definitions[at].body, name);
                if self.agents.choices[lender].finished {
                    return Some(Alternative::Lent(lender));
                }
                unguarded(name, span)
            }
            _ if self.is_product(id) && !bare => error::meaning("a product has no branches to lend to a choice")
                .at(span, "this follows a weight directly")
                .help("put an action before it: `p.tick:(A * B)`"),
            _ => error::meaning("a branch belongs here")
                .at(span, "this is not one")
                .help("a branch is `weight.action:Next`; a weight that is a sum or difference needs parentheses, as in `(1 - p).tick:A`"),
        };
        self.report(mistake);
        None
    }
}
