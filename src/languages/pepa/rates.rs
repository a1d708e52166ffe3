//! Tells a passive rate from an active one.

use crate::base::error;
use crate::base::stack::deep;
use crate::languages::syntax::{DefinitionId, Scope, Term, TermId};
use crate::math::expr::Op;
use rustc_hash::FxHashMap;

/// Each stands for the weight 1 once it is known that the rate is passive.
pub(super) const PASSIVE: &[&str] = &["infty", "T", "_", "⊤"];

/// Each of its questions is whether something is passive.
#[derive(Default)]
pub(super) struct Passivity {
    of_definition: FxHashMap<DefinitionId, bool>,
}

impl Passivity {
    pub fn of_rate(&mut self, scope: &mut Scope, rate: TermId) -> bool {
        // By itself `T` is the passive rate, even where a state has that name.
        let is_lone_top = scope.file.tree.is_named(rate, "T") && is_state(scope, "T");
        is_lone_top || self.of_part(scope, rate)
    }

    fn of_part(&mut self, scope: &mut Scope, id: TermId) -> bool {
        let tree = &scope.file.tree;
        if let Term::Name(name) = &tree[id] {
            return self.of_name(scope, id, name);
        }

        deep(|| self.of_operation(scope, id)).unwrap_or_else(|| {
            let found = error::meaning("a passive rate can only be multiplied by a weight");
            scope.notes.push(
                found
                    .at(tree.span(id), "this does more with it")
                    .help("write `infty`, or `2 * infty`"),
            );
            false
        })
    }

    /// Nothing, if the operation makes no sense of a passive operand.
    fn of_operation(&mut self, scope: &mut Scope, id: TermId) -> Option<bool> {
        let tree = &scope.file.tree;
        let mut of = |operand: TermId| self.of_part(scope, operand);
        match tree[id] {
            Term::Binary(op, a, b) | Term::Chained(op, a, b) => match (op, of(a), of(b)) {
                (_, false, false) => Some(false),
                (Op::Mul | Op::Div, true, false) | (Op::Mul, false, true) | (Op::Add, true, true) => Some(true),
                _ => None,
            },
            Term::If(condition, then, otherwise) => {
                let has_zero = tree[then] == Term::Number(0.0) || tree[otherwise] == Term::Number(0.0);
                match (of(condition), of(then), of(otherwise)) {
                    (false, first, second) if first == second || has_zero => Some(first || second),
                    _ => None,
                }
            }
            Term::Unary(_, operand) if of(operand) => None,
            Term::Call(_, ref arguments) if arguments.iter().copied().any(of) => None,
            _ => Some(false),
        }
    }

    fn of_name(&mut self, scope: &mut Scope, id: TermId, name: &str) -> bool {
        if name == "T" && is_state(scope, name) {
            let found = error::meaning("`T` is both a state and the passive rate")
                .at(scope.file.tree.span(id), "this could be either")
                .help("write `[T]` for the count of the state, or `infty` for the passive rate");
            scope.notes.push(found);
        }

        // The sum of a family is like its first member.
        match scope.find_first(name) {
            Some(definition) if !scope.is_behaviour(definition) => self.of_definition(scope, definition),
            _ => PASSIVE.contains(&name),
        }
    }

    fn of_definition(&mut self, scope: &mut Scope, definition: DefinitionId) -> bool {
        if let Some(&known) = self.of_definition.get(&definition) {
            return known;
        }

        // This ends a cycle, which is reported when its value is found.
        self.of_definition.insert(definition, false);
        let is_passive = deep(|| self.of_part(scope, scope.file.definitions[definition].body));
        self.of_definition.insert(definition, is_passive);
        is_passive
    }
}

fn is_state(scope: &Scope, name: &str) -> bool {
    scope.find_first(name).is_some_and(|own| scope.is_behaviour(own))
}
