//! The pair approximation (Alexander and Kobes, equation 6), closed by Keeling's formula (equation 7).

use super::{Equations, Request, Variable, certain_readouts};
use crate::base::memory;
use crate::base::stack::deep;
use crate::base::{Result, error};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::Statistic;
use crate::model::{Motif, Motifs, Network, PopulationModel};

/// The gain and loss of each pair, over the variables of [`Motifs`]. In a loss, a triplet has that pair divided out.
pub(crate) fn pair_terms(graph: &mut Graph, network: &Network, motifs: Motifs) -> Result<Vec<(Expr, Expr)>> {
    if motifs.0 > Motifs::MOST_STATES {
        return Err(error::unsupported(format!(
            "{} pair equations are more than the limit of 1,000,000",
            motifs.pair_count()
        ))
        .into());
    }
    memory::require(motifs.pair_count(), "pair equations", memory::EQUATION_BYTES)?;
    if let Some(given) = &network.pairs {
        return Ok(given.clone());
    }
    let mut terms = vec![(Expr::ZERO, Expr::ZERO); motifs.pair_count()];
    for link in network.links.iter().filter(|link| link.from != link.to) {
        for partner in 0..motifs.0 {
            // The node changes by itself, or through a third node, or through its partner in the pair.
            let pair = motifs.variable(graph, Motif::Pair(link.from, partner));
            let (mut gain, mut loss) = (pair, Expr::ONE);
            if let Some(spectator) = link.spectator {
                let triplet = motifs.variable(graph, Motif::Triplet(spectator, link.from, partner));
                (gain, loss) = if spectator == partner {
                    (graph.add(triplet, pair), graph.add(triplet, loss))
                } else {
                    (triplet, triplet)
                };
            }
            let (gain, loss) = (graph.times(link.rate, gain), graph.times(link.rate, loss));
            let ends = |state: usize| if state == partner { 2.0 } else { 1.0 };
            let (into, out_of) = (motifs.pair(link.to, partner), motifs.pair(link.from, partner));
            terms[into].0 = graph.add_scaled(terms[into].0, ends(link.to), gain);
            terms[out_of].1 = graph.add_scaled(terms[out_of].1, ends(link.from), loss);
        }
    }
    Ok(terms)
}

struct Closure<'m> {
    model: &'m PopulationModel,
    network: &'m Network,
    motifs: Motifs,
    singlets: Vec<Expr>,
    nodes: Expr,
    closed: Memo<Expr>,
}

impl Closure<'_> {
    fn pair(&self, graph: &mut Graph, a: usize, b: usize) -> Expr {
        graph.variable(self.motifs.pair(a, b))
    }

    /// [ABC]/[AB] by equation 7.
    fn per_pair(&self, graph: &mut Graph, a: usize, b: usize, c: usize) -> Expr {
        let (n, phi) = (self.network.neighbours, self.network.clustering);
        let (fewer, open) = (graph.sub(n, Expr::ONE), graph.sub(Expr::ONE, phi));
        let (zeta, per_link) = (graph.apply(Op::Div, fewer, n), graph.apply(Op::Div, self.nodes, n));
        // Rounding can leave a pair just below zero, which must not make a share unbounded.
        let share = |graph: &mut Graph, of: usize, other: usize| {
            let pair = self.pair(graph, of, other);
            let (plain, kept) = (graph.ratio(pair, self.singlets[of]), graph.unary(Op::Clamp, pair));
            let whole = graph.apply(Op::Max, self.singlets[of], Expr::ZERO);
            let bounded = graph.ratio(kept, whole);
            let bounded = graph.apply(Op::Min, bounded, n);
            graph.twin(plain, bounded)
        };
        let (onward, ends) = (share(graph, b, c), share(graph, a, c));
        let correlation = graph.ratio(ends, self.singlets[c]);
        let triangles = graph.times(per_link, correlation);
        let triangles = graph.apply(Op::Times, phi, triangles);
        let (mix, scaled) = (graph.add(open, triangles), graph.mul(zeta, onward));
        graph.times(scaled, mix)
    }

    /// Puts the value of each motif in its place. With `own`, triplets have that pair divided out.
    fn close(&mut self, graph: &mut Graph, expr: Expr, own: Option<(usize, usize)>) -> Expr {
        let mut memo = if own.is_none() {
            std::mem::take(&mut self.closed)
        } else {
            Memo::default()
        };
        let closed = graph.rewrite(expr, &mut memo, &mut |graph, expr| {
            let Node::Variable(index) = graph.node(expr) else {
                return expr;
            };
            let is_own = |a, b| own == Some((a, b)) || own == Some((b, a));
            match self.motifs.motif(index) {
                Motif::Singlet(a) => self.singlets[a],
                Motif::Pair(a, b) => self.pair(graph, a, b),
                Motif::Triplet(a, b, c) | Motif::Triplet(c, b, a) if is_own(a, b) => self.per_pair(graph, a, b, c),
                motif @ Motif::Triplet(a, b, c) => {
                    let (pair, per_pair) = (self.pair(graph, a, b), self.per_pair(graph, a, b, c));
                    let (value, divisor) = (
                        graph.times(pair, per_pair),
                        own.map_or(Expr::ONE, |(a, b)| self.pair(graph, a, b)),
                    );
                    let value = if own.is_none() {
                        graph.named(&motif.name(&self.model.counters), value)
                    } else {
                        value
                    };
                    graph.ratio(value, divisor)
                }
            }
        });
        if own.is_none() {
            self.closed = memo;
        }
        closed
    }
}

/// `pair*loss`, with each triplet whole again, as the paper prints it.
pub(crate) fn whole_loss(graph: &mut Graph, motifs: Motifs, pair: Expr, loss: Expr) -> Expr {
    let is_triplet = |node| matches!(node, Node::Variable(index) if index >= motifs.0 + motifs.pair_count());
    deep(|| match graph.node(loss) {
        node if is_triplet(node) => loss,
        Node::Apply(op @ (Op::Add | Op::Sub), a, b) if graph.has_counts(loss) => {
            let (a, b) = (whole_loss(graph, motifs, pair, a), whole_loss(graph, motifs, pair, b));
            graph.apply(op, a, b)
        }
        Node::Apply(Op::Mul, a, b) | Node::Apply(Op::Mul, b, a) if !graph.has_counts(a) && graph.has_counts(b) => {
            let b = whole_loss(graph, motifs, pair, b);
            scale_each(graph, a, b)
        }
        _ => {
            let divided = graph.rewrite_all(&[loss], |graph, expr| {
                if is_triplet(graph.node(expr)) {
                    graph.ratio(expr, pair)
                } else {
                    expr
                }
            })[0];
            graph.times(divided, pair)
        }
    })
}

/// `factor*sum`, term by term.
fn scale_each(graph: &mut Graph, factor: Expr, sum: Expr) -> Expr {
    let Node::Apply(op @ (Op::Add | Op::Sub), a, b) = graph.node(sum) else {
        return graph.mul(factor, sum);
    };
    let (a, b) = deep(|| (scale_each(graph, factor, a), scale_each(graph, factor, b)));
    graph.apply(op, a, b)
}

pub(super) fn derive(model: &PopulationModel, request: &Request, statistics: &[Statistic]) -> Result<Equations> {
    let network = model
        .network
        .as_ref()
        .ok_or_else(|| error::unsupported("the pair approximation needs a network model"))?;
    let (mut graph, motifs) = (model.graph.clone(), Motifs(model.counters.len()));
    let terms = pair_terms(&mut graph, network, motifs)?;
    let pairs: Vec<_> = (0..terms.len()).map(|at| graph.variable(at)).collect();
    let mut singlets = Vec::new();
    for a in 0..motifs.0 {
        let row = graph.sum((0..motifs.0).map(|b| pairs[motifs.pair(a, b)]));
        let singlet = graph.apply(Op::Div, row, network.neighbours);
        singlets.push(graph.named(&Motif::Singlet(a).name(&model.counters), singlet));
    }
    let nodes = graph.sum(singlets.iter().copied());
    let mut closure = Closure {
        model,
        network,
        motifs,
        nodes: graph.named("N", nodes),
        singlets,
        closed: Memo::default(),
    };
    let total = graph.sum(model.counters.iter().map(|counter| counter.start));
    let mut equations = Equations {
        populations: terms.len(),
        readouts: certain_readouts(statistics)?,
        requirements: model.requirements.clone(),
        ..Equations::default()
    };
    for ((a, b), (gain, loss)) in motifs.pairs().zip(terms) {
        let own = motifs.variable(&mut graph, Motif::Pair(a, b));
        let lost = whole_loss(&mut graph, motifs, own, loss);
        let change = graph.sub(gain, lost);
        equations.rhs.push(closure.close(&mut graph, change, None));
        if request.gain_loss {
            equations.gain_loss.push((
                closure.close(&mut graph, gain, None),
                closure.close(&mut graph, loss, Some((a, b))),
            ));
        }
        // Random mixing: n*A*B/N.
        let mixed = [a, b].into_iter().fold(network.neighbours, |product, state| {
            graph.mul(product, model.counters[state].start)
        });
        let given = network.pair_starts.iter().rfind(|start| start.0 == motifs.pair(a, b));
        let start = given.map_or_else(|| graph.ratio(mixed, total), |start| start.1);
        equations.variables.push(Variable {
            name: Motif::Pair(a, b).name(&model.counters),
            start,
        });
    }
    // The closure's own bends stay out of this, unless the modeller took a function of a triplet.
    let given: Vec<_> = network
        .pairs
        .iter()
        .flatten()
        .flat_map(|&(gain, loss)| [gain, loss])
        .collect();
    for expr in graph.below(&given, |expr| graph.has_counts(expr)) {
        let is_function = match graph.node(expr) {
            Node::Apply(op, ..) => !matches!(op, Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Times | Op::Div),
            node => matches!(node, Node::If(..)),
        };
        if is_function {
            equations.written_terms.push(closure.close(&mut graph, expr, None));
        }
    }
    equations.graph = graph;
    equations.counters = closure.singlets;
    equations.restate(&[&equations.counters[..], &pairs].concat());
    equations
        .remarks
        .push("n is the number of neighbours, and phi the clustering.".into());
    Ok(equations)
}
