//! What a network model knows beyond its well-mixed form.

use crate::base::Diagnostic;
use crate::math::expr::{Expr, Graph};

/// A step of one node, which may need a neighbour in a given state.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub from: usize,
    pub to: usize,
    pub spectator: Option<usize>,
    /// The rate, for each such neighbour if one is needed.
    pub rate: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub links: Vec<Link>,
    pub neighbours: Expr,
    pub clustering: Expr,
    /// Each rate of the mean field, with the name of its rate for one contact.
    pub per_contact: Vec<(String, String)>,
    /// The gain and loss of each pair, over [`Motifs`], if the file gives them outright.
    pub pairs: Option<Vec<(Expr, Expr)>>,
    pub pair_starts: Vec<(usize, Expr)>,
    /// Whether the starts were scaled to a population.
    pub scaled: bool,
    /// Warnings that matter only to the well-mixed model, and only to one with contacts.
    pub mixed_doubts: Vec<Diagnostic>,
    pub contact_doubts: Vec<Diagnostic>,
}

/// A node, or a path of two or three, by the states along it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Motif {
    Singlet(usize),
    Pair(usize, usize),
    Triplet(usize, usize, usize),
}

/// Numbers the motifs of this many states as variables: singlets, then pairs, then triplets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motifs(pub usize);

impl Motifs {
    /// More states than this would pass the limit on equations, or the range of a variable's number.
    pub const MOST_STATES: usize = 1413;

    pub fn pair_count(self) -> usize {
        self.0 * (self.0 + 1) / 2
    }

    /// Equation 17 of Alexander and Kobes, from 0.
    pub fn pair(self, a: usize, b: usize) -> usize {
        let low = a.min(b);
        low * (2 * self.0 - low + 1) / 2 + a.abs_diff(b)
    }

    pub fn pairs(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.0).flat_map(move |a| (a..self.0).map(move |b| (a, b)))
    }

    pub fn variable(self, graph: &mut Graph, motif: Motif) -> Expr {
        graph.variable(match motif {
            Motif::Singlet(a) => a,
            Motif::Pair(a, b) => self.0 + self.pair(a, b),
            Motif::Triplet(a, b, c) => self.0 + (b + 1) * self.pair_count() + self.pair(a, c),
        })
    }

    pub fn motif(self, variable: usize) -> Motif {
        let Some(past) = variable.checked_sub(self.0) else {
            return Motif::Singlet(variable);
        };
        let (block, pair) = (past / self.pair_count(), past % self.pair_count());
        let a = (0..self.0).rfind(|&a| self.pair(a, a) <= pair).unwrap_or(0);
        let c = a + pair - self.pair(a, a);
        if block == 0 {
            Motif::Pair(a, c)
        } else {
            Motif::Triplet(a, block - 1, c)
        }
    }
}

impl Motif {
    pub fn states(self) -> Vec<usize> {
        match self {
            Self::Singlet(a) => vec![a],
            Self::Pair(a, b) => vec![a, b],
            Self::Triplet(a, b, c) => vec![a, b, c],
        }
    }

    /// The paper's name, such as `[SSI]`.
    pub fn name(self, counters: &[super::Counter]) -> String {
        format!(
            "[{}]",
            self.states()
                .into_iter()
                .map(|state| counters[state].name.as_str())
                .collect::<String>()
        )
    }
}
