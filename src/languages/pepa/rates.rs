//! Tells a passive rate from an active one.

use crate::base::error;
use crate::base::stack::deep;
use crate::languages::syntax::{Scope, Term, TermId};
use crate::math::expr::Op;
use rustc_hash::FxHashMap;

/// Each stands for the weight 1 once it is known that the rate is passive.
pub(super) const PASSIVE: &[&str] = &["infty", "T", "_", "⊤"];

#[derive(Default)]
pub(super) struct Passivity {
    of_definition: FxHashMap<usize, bool>,
}

impl Passivity {
    pub fn of_rate(&mut self, scope: &mut Scope, rate: TermId) -> bool {
        let alone = matches!(&scope.file.tree[rate], Term::Name(name) if name == "T");
        alone && scope.find("T").is_some_and(|at| scope.is_behaviour(at)) || self.of_part(scope, rate)
    }

    fn of_part(&mut self, scope: &mut Scope, id: TermId) -> bool {
        let tree = &scope.file.tree;
        let mut of = |operand: &TermId| deep(|| self.of_part(scope, *operand));
        let (passive, sound) = match &tree[id] {
            Term::Name(name) => return self.of_name(scope, id, name),
            Term::Binary(op, a, b) => match (op, of(a), of(b)) {
                (Op::Mul, a, b) => (a || b, !(a && b)),
                (Op::Div, a, b) => (a, !b),
                (Op::Add, a, b) => (a, a == b),
                (_, a, b) => (false, !a && !b),
            },
            Term::If(condition, a, b) => {
                let (on_passive, a_passive, b_passive) = (of(condition), of(a), of(b));
                let zero = tree[*a] == Term::Number(0.0) || tree[*b] == Term::Number(0.0);
                (a_passive || b_passive, !on_passive && (a_passive == b_passive || zero))
            }
            Term::Unary(_, a) => (false, !of(a)),
            Term::Call(_, arguments) => (false, !arguments.iter().any(of)),
            _ => (false, true),
        };
        if !sound {
            let found = error::meaning("a passive rate can only be multiplied by a weight")
                .at(tree.span(id), "this does more with it");
            scope.notes.push(found.help("write `infty`, or `2 * infty`"));
        }
        passive && sound
    }

    fn of_name(&mut self, scope: &mut Scope, id: TermId, name: &str) -> bool {
        let Some(at) = scope.find(name) else {
            return PASSIVE.contains(&name);
        };
        if scope.is_behaviour(at) {
            if name == "T" {
                let found = error::meaning("`T` is both a state and the passive rate")
                    .at(scope.file.tree.span(id), "this could be either");
                scope
                    .notes
                    .push(found.help("write `[T]` for the count of the state, or `infty` for the passive rate"));
            }
            return PASSIVE.contains(&name);
        }
        if let Some(&known) = self.of_definition.get(&at) {
            return known;
        }
        self.of_definition.insert(at, false);
        let passive = deep(|| self.of_part(scope, scope.file.definitions[at].body));
        self.of_definition.insert(at, passive);
        passive
    }
}
