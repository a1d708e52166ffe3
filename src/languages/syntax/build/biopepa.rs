//! The terms that only Bio-PEPA has.

use super::Builder;
use crate::languages::syntax::grammar::Rule;
use crate::languages::syntax::tree::{Declaration, Property, Role, RoleKind, Transport};
use crate::languages::syntax::tree::{Term, TermId};
use crate::math::expr::Op;
use pest::iterators::Pair;

fn role_kind(sign: &str) -> RoleKind {
    match sign {
        "<<" | "↓" => RoleKind::Reactant,
        ">>" | "↑" => RoleKind::Product,
        "(+)" | "⊕" => RoleKind::Activator,
        "(-)" | "⊖" => RoleKind::Inhibitor,
        _ => RoleKind::Modifier,
    }
}

impl Builder<'_> {
    /// Nothing, if the rule is not one of Bio-PEPA's own.
    pub(super) fn of_biopepa(&mut self, pair: Pair<Rule>) -> Option<TermId> {
        let span = self.span(&pair);
        let term = match pair.as_rule() {
            Rule::law => Term::Law(self.inside(pair).terms[0]),
            Rule::subsystem => Term::Subsystem(self.inside(pair).terms[0]),
            Rule::location => Term::Location(self.declaration(pair)),
            Rule::bounds => Term::Bounds(self.declaration(pair)),
            Rule::role => Term::Role(self.role(pair)),
            Rule::behaviour => {
                let roles = self.inside(pair).terms;
                return Some(self.joined(Op::Add, roles));
            }
            _ => return None,
        };
        Some(self.tree.push(term, span))
    }

    fn declaration(&mut self, pair: Pair<Rule>) -> Box<Declaration> {
        let mut properties = Vec::new();
        for part in pair
            .clone()
            .into_inner()
            .filter(|part| part.as_rule() == Rule::property)
        {
            let mut parts = self.inside(part);
            properties.push(Property {
                name: parts.names.remove(0),
                value: parts.terms[0],
            });
        }
        Box::new(Declaration {
            names: self.inside(pair).names,
            properties,
        })
    }

    fn role(&mut self, pair: Pair<Rule>) -> Box<Role> {
        let mut parts = self.inside(pair.clone());
        let mut role = Role {
            reaction: parts.names.remove(0),
            stoichiometry: parts.terms.pop(),
            kind: RoleKind::Modifier,
            transport: None,
            confinement: Vec::new(),
        };
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::role_sign => role.kind = role_kind(part.as_str()),
                Rule::route => role.transport = Some(self.transport(part)),
                Rule::confinement => role.confinement = self.inside(part).names,
                _ => {}
            }
        }
        Box::new(role)
    }

    fn transport(&mut self, route: Pair<Rule>) -> Transport {
        let is_both_ways = route.clone().into_inner().any(|part| part.as_rule() == Rule::both_ways);
        let mut ends = self.inside(route).names;
        Transport {
            from: ends.remove(0),
            to: ends.remove(0),
            is_both_ways,
        }
    }
}
