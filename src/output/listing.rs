//! The parameters, definitions and variables behind some expressions, each with a name that the target can take.

use super::printer::{Notation, Printer};
use crate::base::greek;
use crate::math::algebra::{Sharing, name_shared};
use crate::math::expr::{Expr, Graph, Memo, Node};

/// What a target allows in a name.
pub(super) struct Naming {
    pub spell: fn(&str) -> String,
    /// Words that it keeps for itself, divided by spaces.
    pub reserved: &'static str,
    pub sharing: Sharing,
}

impl Naming {
    pub fn reserves(&self, name: &str) -> bool {
        // The first test is far quicker, and settles most names.
        self.reserved.contains(name) && self.reserved.split_whitespace().any(|word| word == name)
    }

    pub fn unreserved(&self, name: &str) -> String {
        if self.reserves(name) {
            format!("{name}_")
        } else {
            name.to_owned()
        }
    }
}

pub(super) struct Listing {
    pub graph: Graph,
    pub roots: Vec<Expr>,
    pub variables: Vec<Expr>,
    pub parameters: Vec<Expr>,
    /// Named expressions, each after those that it uses.
    pub definitions: Vec<Expr>,
    pub names: Memo<String>,
    taken: crate::base::Namer,
}

/// A name of ASCII letters, digits and `_` that starts with a letter, and is short enough for Matlab.
pub(super) fn identifier(name: &str) -> String {
    let mut plain = String::new();
    for c in name.chars() {
        match greek::name_of(c) {
            Some(letter) => plain += letter,
            None if c == '\'' => plain += "_prime",
            None if c.is_ascii_alphanumeric() || c == '_' => plain.push(c),
            None if !plain.is_empty() && !plain.ends_with('_') && c != ')' && c != ']' => plain.push('_'),
            None => {}
        }
    }
    plain.truncate(48);
    if plain.starts_with(|c: char| c.is_ascii_alphabetic()) {
        plain
    } else {
        format!("x{plain}")
    }
}

impl Listing {
    pub fn new(mut graph: Graph, variables: &[&str], roots: &[Expr], naming: &Naming) -> Self {
        let roots = name_shared(&mut graph, roots, naming.sharing);
        let all: Vec<_> = (0..variables.len()).map(|at| graph.variable(at)).collect();
        let reached = graph.reached(&roots);
        let of_kind = |wanted: fn(Node) -> bool| {
            reached
                .iter()
                .copied()
                .filter(|&expr| wanted(graph.node(expr)))
                .collect::<Vec<_>>()
        };
        let (parameters, definitions) = (
            of_kind(|node| matches!(node, Node::Parameter(_))),
            of_kind(|node| matches!(node, Node::Named(..))),
        );
        let taken = naming.reserved.split_whitespace().collect();
        let mut listing = Self {
            graph,
            roots,
            variables: all,
            parameters,
            definitions,
            names: Memo::default(),
            taken,
        };
        let mut wanted: Vec<_> = listing
            .variables
            .iter()
            .copied()
            .zip(variables.iter().map(|name| (naming.spell)(name)))
            .collect();
        let mut unnamed = 0;
        for &expr in listing.parameters.iter().chain(&listing.definitions) {
            unnamed += usize::from(listing.label(expr).is_empty());
            wanted.push((
                expr,
                (naming.spell)(
                    &Some(listing.label(expr))
                        .filter(|label| !label.is_empty())
                        .map_or(format!("t{unnamed}"), Into::into),
                ),
            ));
        }
        // The modeller's own names come first, and any that can stay as it is does.
        wanted.sort_by_key(|(expr, _)| match listing.graph.node(*expr) {
            Node::Parameter(index) => matches!(
                listing.graph.parameters[index].origin,
                crate::math::expr::Origin::Setting(_)
            ),
            Node::Named(label, _) => listing.graph.label(label).is_empty(),
            _ => false,
        });
        wanted.retain(|(expr, name)| {
            let clashes = !listing.taken.claim(name);
            if !clashes {
                listing.names.insert(*expr, name.clone());
            }
            clashes
        });
        for (expr, name) in wanted {
            let name = listing.fresh(&naming.unreserved(&name));
            listing.names.insert(expr, name);
        }
        listing
    }

    /// A name that nothing else has.
    pub fn fresh(&mut self, wanted: &str) -> String {
        self.taken.fresh(wanted)
    }

    /// The model's own name for a parameter or a definition.
    pub fn label(&self, expr: Expr) -> &str {
        match self.graph.node(expr) {
            Node::Parameter(index) => &self.graph.parameters[index].name,
            Node::Named(label, _) => self.graph.label(label),
            _ => "",
        }
    }

    pub fn name(&self, expr: Expr) -> &str {
        &self.names[&expr]
    }

    pub fn body(&self, definition: Expr) -> Expr {
        self.graph.node(definition).operands().next().unwrap_or(definition)
    }

    /// The value of a constant, if it is known.
    pub fn value(&self, expr: Expr) -> Option<f64> {
        Some(self.graph.evaluate(expr, &[], &mut Memo::default())).filter(|value| value.is_finite())
    }

    /// The parameters, and then the definitions, that `roots` use.
    pub fn needed(&self, roots: &[Expr]) -> [Vec<Expr>; 2] {
        let reached = self.graph.below(roots, |_| true);
        [&self.parameters, &self.definitions].map(|all| {
            reached
                .iter()
                .copied()
                .filter(|expr| all.binary_search(expr).is_ok())
                .collect()
        })
    }

    pub fn printer<'a>(&'a self, notation: &'a Notation) -> Printer<'a> {
        Printer {
            graph: &self.graph,
            notation,
            names: &self.names,
        }
    }
}
