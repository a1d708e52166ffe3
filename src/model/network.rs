//! What a network model knows beyond its well-mixed form.

use super::counter::{CounterId, Counters};
use super::events::ActionId;
use crate::base::Diagnostic;
use crate::math::expr::{Expr, Graph};

/// The equation dX/dt = gain - X*loss.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GainLoss {
    pub gain: Expr,
    pub loss: Expr,
}

impl GainLoss {
    pub const NONE: Self = Self {
        gain: Expr::ZERO,
        loss: Expr::ZERO,
    };

    pub fn parts(&self) -> [Expr; 2] {
        [self.gain, self.loss]
    }
}

/// A step of one node, which may need a neighbour in a given state.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub action: ActionId,
    pub from: CounterId,
    pub to: CounterId,
    pub spectator: Option<CounterId>,
    /// The rate, for each such neighbour if one is needed.
    pub rate: Expr,
}

impl Link {
    /// The nodes or the contacts that can each take it.
    pub fn motif(&self) -> Motif {
        match self.spectator {
            Some(other) => Motif::Pair(self.from, other),
            None => Motif::Singlet(self.from),
        }
    }

    /// How often it is taken in the whole network.
    pub fn total_rate(&self, graph: &mut Graph, motifs: Motifs) -> Expr {
        let count = motifs.variable(graph, self.motif());
        graph.times(self.rate, count)
    }
}

/// The name of a rate of the mean field, and that of its rate for one contact.
#[derive(Clone, Debug)]
pub(crate) struct Rename {
    pub mixed: String,
    pub per_contact: String,
}

/// A start that was given for a pair, in place of that of random mixing.
#[derive(Clone, Debug)]
pub(crate) struct PairStart {
    /// Its number by [`Motifs::pair`].
    pub pair: usize,
    pub count: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub links: Vec<Link>,
    pub neighbours: Expr,
    pub clustering: Expr,
    pub renames: Vec<Rename>,
    /// The equation of each pair, over [`Motifs`], if the file gives them outright.
    pub pairs: Option<Vec<GainLoss>>,
    pub pair_starts: Vec<PairStart>,
    /// Whether the starts were scaled to a population.
    pub scaled: bool,
    /// Warnings that matter only to the well-mixed model.
    pub mixed_doubts: Vec<Diagnostic>,
    /// Warnings that matter only to a model with contacts.
    pub contact_doubts: Vec<Diagnostic>,
}

/// A node, or a path of two or three, by the states along it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Motif {
    Singlet(CounterId),
    Pair(CounterId, CounterId),
    Triplet(CounterId, CounterId, CounterId),
}

impl Motif {
    pub fn states(self) -> Vec<CounterId> {
        match self {
            Self::Singlet(a) => vec![a],
            Self::Pair(a, b) => vec![a, b],
            Self::Triplet(a, b, c) => vec![a, b, c],
        }
    }

    /// The paper's name, such as `[SSI]`.
    pub fn name(self, counters: &Counters) -> String {
        let states: String = self
            .states()
            .into_iter()
            .map(|state| counters[state].name.as_str())
            .collect();
        format!("[{states}]")
    }
}

/// Numbers the motifs as variables: singlets, then pairs, then for each middle state the triplets around it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motifs {
    pub states: usize,
}

impl Motifs {
    /// More states than this would have more pairs than the limit on equations.
    const MOST_STATES: usize = 1413;

    pub fn has_too_many_pairs(self) -> bool {
        self.states > Self::MOST_STATES
    }

    pub fn pair_count(self) -> usize {
        self.states * (self.states + 1) / 2
    }

    /// The number of a pair among the pairs: equation 17 of Alexander and Kobes, from 0.
    #[inline]
    pub fn pair(self, a: CounterId, b: CounterId) -> usize {
        let low = a.min(b).index();
        let high = a.max(b).index();
        low * (2 * self.states - low + 1) / 2 + (high - low)
    }

    pub fn singlets(self) -> impl DoubleEndedIterator<Item = CounterId> + Clone {
        (0..self.states).map(CounterId::from_usize)
    }

    /// In the order of their numbers.
    pub fn pairs(self) -> impl Iterator<Item = (CounterId, CounterId)> {
        self.singlets()
            .flat_map(move |a| (a.index()..self.states).map(move |b| (a, CounterId::from_usize(b))))
    }

    /// The number of a motif among the variables.
    #[inline]
    pub fn position(self, motif: Motif) -> usize {
        match motif {
            Motif::Singlet(a) => a.index(),
            Motif::Pair(a, b) => self.states + self.pair(a, b),
            Motif::Triplet(a, b, c) => self.states + (b.index() + 1) * self.pair_count() + self.pair(a, c),
        }
    }

    pub fn variable(self, graph: &mut Graph, motif: Motif) -> Expr {
        graph.variable(self.position(motif))
    }

    /// How many of the variables are singlets or pairs.
    pub fn before_triplets(self) -> usize {
        self.states + self.pair_count()
    }

    /// The inverse of [`position`](Self::position).
    pub fn motif(self, position: usize) -> Motif {
        let Some(past) = position.checked_sub(self.states) else {
            return Motif::Singlet(position.into());
        };
        let pair = past % self.pair_count();
        let first = self
            .singlets()
            .rfind(|&a| self.pair(a, a) <= pair)
            .unwrap_or(CounterId::from_usize(0));
        let last = first + (pair - self.pair(first, first));

        match past / self.pair_count() {
            0 => Motif::Pair(first, last),
            block => Motif::Triplet(first, (block - 1).into(), last),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_motif_has_its_own_position_whichever_way_it_is_read() {
        let motifs = Motifs { states: 4 };
        assert!(motifs.pairs().map(|(a, b)| motifs.pair(b, a)).eq(0..10));
        for position in 0..4 + 10 + 4 * 10 {
            assert_eq!(motifs.position(motifs.motif(position)), position);
        }
    }
}
