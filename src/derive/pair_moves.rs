//! What an intervention does to the pairs of a network: each node moves by itself, and takes its contacts along.

use crate::math::expr::{Expr, Graph};
use crate::model::{Assignment, CounterId, Motifs, Transfer};

/// The chance that a node of one state ends up in the state at hand.
#[derive(Clone, Copy)]
struct Arrival {
    from: CounterId,
    chance: Expr,
}

/// The new value of each pair that changes. The pairs are the variables, and no transfer removes a node.
pub(super) fn on_pairs(graph: &mut Graph, motifs: Motifs, transfers: &[Transfer]) -> Vec<Assignment<usize>> {
    // The first arrival in each state is of those who stay there.
    let staying = |from| {
        vec![Arrival {
            from,
            chance: Expr::ONE,
        }]
    };
    let mut arrivals: Vec<_> = motifs.singlets().map(staying).collect();
    let mut is_changed = vec![false; motifs.states];
    for &Transfer { from, to, chance } in transfers {
        let to = to.unwrap_or(from);
        arrivals[from][0].chance = graph.sub(arrivals[from][0].chance, chance);
        arrivals[to].push(Arrival { from, chance });
        is_changed[from] = true;
        is_changed[to] = true;
    }

    let mut after = Vec::new();
    for (a, b) in motifs.pairs().filter(|&(a, b)| is_changed[a] || is_changed[b]) {
        let mut value = Expr::ZERO;
        for one in &arrivals[a] {
            for other in &arrivals[b] {
                let before = graph.variable(motifs.pair(one.from, other.from));
                let both = graph.mul(one.chance, other.chance);
                let term = graph.mul(both, before);
                value = graph.add(value, term);
            }
        }
        after.push(Assignment {
            place: motifs.pair(a, b),
            value,
        });
    }
    after
}
