//! The parameters, definitions and variables behind some expressions, each with a name that the target can take.

use super::notation::Notation;
use super::printer::Printer;
use crate::base::{Namer, greek, sort};
use crate::math::algebra::{Sharing, name_shared};
use crate::math::expr::{Expr, Graph, Memo, Node, Origin};

/// Matlab allows 63 characters, and this leaves room for a suffix.
const LONGEST_IDENTIFIER: usize = 48;

/// What a target allows in a name.
pub(super) struct Naming {
    pub spell: fn(&str) -> String,
    /// Words that it keeps for itself, divided by spaces. If `time` is one, it is kept for time.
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

/// A name of ASCII letters, digits and `_` that starts with a letter.
pub(super) fn identifier(name: &str) -> String {
    let mut plain = String::new();
    for character in name.chars() {
        match (character, greek::name_of(character)) {
            (_, Some(letter)) => plain += letter,
            ('\'', _) => plain += "_prime",
            ('a'..='z' | 'A'..='Z' | '0'..='9' | '_', _) => plain.push(character),
            (')' | ']', _) => {}
            _ if plain.is_empty() || plain.ends_with('_') => {}
            _ => plain.push('_'),
        }
    }

    plain.truncate(LONGEST_IDENTIFIER);
    if plain.starts_with(|first: char| first.is_ascii_alphabetic()) {
        plain
    } else {
        format!("x{plain}")
    }
}

pub(super) struct Listing {
    pub graph: Graph,
    /// Those that it was given, with their shared parts named.
    pub roots: Vec<Expr>,
    pub variables: Vec<Expr>,
    pub parameters: Vec<Expr>,
    /// Named expressions, each after those that it uses.
    pub definitions: Vec<Expr>,
    pub names: Memo<String>,
    namer: Namer,
}

/// The part of a listing that some expressions use.
pub(super) struct Needed {
    pub parameters: Vec<Expr>,
    pub definitions: Vec<Expr>,
}

/// The name that something would like to have.
struct Wish {
    expr: Expr,
    name: String,
}

impl Listing {
    pub fn new(mut graph: Graph, variables: &[&str], roots: &[Expr], naming: &Naming) -> Self {
        let roots = name_shared(&mut graph, roots, naming.sharing);
        let reached = graph.reached(&roots);
        let those = |is_wanted: fn(Node) -> bool| {
            reached
                .iter()
                .copied()
                .filter(|&expr| is_wanted(graph.node(expr)))
                .collect()
        };

        let mut listing = Self {
            parameters: those(|node| matches!(node, Node::Parameter(_))),
            definitions: those(|node| matches!(node, Node::Named(..))),
            variables: graph.variables(variables.len()),
            graph,
            roots,
            names: Memo::default(),
            namer: naming.reserved.split_whitespace().collect(),
        };
        listing.give_names(listing.wishes(variables, naming), naming);

        let time = listing.graph.time();
        if reached.contains(&time) {
            let name = if naming.reserves("time") {
                "time".into()
            } else {
                listing.fresh("time")
            };
            listing.names.insert(time, name);
        }
        listing
    }

    /// The modeller's own names come first.
    fn wishes(&self, variables: &[&str], naming: &Naming) -> Vec<Wish> {
        let wish = |expr: Expr, name: &str| Wish {
            expr,
            name: (naming.spell)(name),
        };
        let mut wishes: Vec<_> = self
            .variables
            .iter()
            .zip(variables)
            .map(|(&expr, name)| wish(expr, name))
            .collect();

        let mut unnamed = 0;
        for &expr in self.parameters.iter().chain(&self.definitions) {
            let label = self.label(expr);
            if label.is_empty() {
                unnamed += 1;
                wishes.push(wish(expr, &format!("t{unnamed}")));
            } else {
                wishes.push(wish(expr, label));
            }
        }

        let is_ours = |wish: &Wish| match self.graph.node(wish.expr) {
            Node::Parameter(id) => matches!(self.graph.parameters[id].origin, Origin::Setting(_)),
            Node::Named(label, _) => self.graph.label(label).is_empty(),
            _ => false,
        };
        sort::by_key(&mut wishes, is_ours);
        wishes
    }

    /// Any name that can stay as it is does, before the others are changed.
    fn give_names(&mut self, wishes: Vec<Wish>, naming: &Naming) {
        let mut refused = Vec::new();
        for wish in wishes {
            if self.namer.claim(&wish.name) {
                self.names.insert(wish.expr, wish.name);
            } else {
                refused.push(wish);
            }
        }

        for wish in refused {
            let name = self.fresh(&naming.unreserved(&wish.name));
            self.names.insert(wish.expr, name);
        }
    }

    /// A name that nothing else has.
    pub fn fresh(&mut self, wanted: &str) -> String {
        self.namer.fresh(wanted)
    }

    /// The model's own name for a parameter or a definition.
    pub fn label(&self, expr: Expr) -> &str {
        match self.graph.node(expr) {
            Node::Parameter(id) => &self.graph.parameters[id].name,
            Node::Named(label, _) => self.graph.label(label),
            _ => "",
        }
    }

    pub fn name(&self, expr: Expr) -> &str {
        &self.names[&expr]
    }

    pub fn variable_name(&self, position: usize) -> &str {
        self.name(self.variables[position])
    }

    pub fn variable_names(&self) -> Vec<&str> {
        self.variables.iter().map(|&variable| self.name(variable)).collect()
    }

    pub fn body(&self, definition: Expr) -> Expr {
        self.graph.node(definition).operands().next().unwrap_or(definition)
    }

    /// The value of a constant, if it is known.
    pub fn value(&self, expr: Expr) -> Option<f64> {
        Some(self.graph.current(expr)).filter(|value| value.is_finite())
    }

    pub fn needed(&self, roots: &[Expr]) -> Needed {
        let reached = self.graph.below(roots, |_| true);
        let among = |all: &[Expr]| {
            reached
                .iter()
                .copied()
                .filter(|expr| all.binary_search(expr).is_ok())
                .collect()
        };
        Needed {
            parameters: among(&self.parameters),
            definitions: among(&self.definitions),
        }
    }

    pub fn printer<'a>(&'a self, notation: &'a Notation) -> Printer<'a> {
        Printer {
            graph: &self.graph,
            notation,
            names: &self.names,
        }
    }
}
