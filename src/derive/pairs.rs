//! The pair approximation (Alexander and Kobes, equation 6), closed by Keeling's formula (equation 7).

use super::equations::{Equations, Variable, certain_readouts};
use super::pair_moves::on_pairs;
use super::request::Request;
use crate::base::stack::deep;
use crate::base::{Result, error, memory};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::{CounterId, GainLoss, Link, Motif, Motifs, Network, PopulationModel, Statistic};

/// The gain and loss of each pair, over the variables of [`Motifs`]. In a loss, a triplet has that pair divided out.
pub(crate) fn pair_terms(graph: &mut Graph, network: &Network, motifs: Motifs) -> Result<Vec<GainLoss>> {
    let count = motifs.pair_count();
    if motifs.has_too_many_pairs() {
        return Err(error::too_large(format!("{count} pair equations are more than the limit of 1,000,000")).into());
    }
    memory::require(count, "pair equations", memory::EQUATION_BYTES)?;
    if let Some(given) = &network.pairs {
        return Ok(given.clone());
    }

    let mut terms = vec![GainLoss::NONE; count];
    for link in network.links.iter().filter(|link| link.from != link.to) {
        for partner in motifs.singlets() {
            let GainLoss { gain, loss } = link_in_pair(graph, motifs, link, partner);
            // [AA] counts each edge from both its ends.
            let ends = |state: CounterId| if state == partner { 2.0 } else { 1.0 };

            let entered = &mut terms[motifs.pair(link.to, partner)];
            entered.gain = graph.add_scaled(entered.gain, ends(link.to), gain);
            let left = &mut terms[motifs.pair(link.from, partner)];
            left.loss = graph.add_scaled(left.loss, ends(link.from), loss);
        }
    }
    Ok(terms)
}

/// How fast nodes beside `partner` take a link, in all and for each such pair.
fn link_in_pair(graph: &mut Graph, motifs: Motifs, link: &Link, partner: CounterId) -> GainLoss {
    let pair = motifs.variable(graph, Motif::Pair(link.from, partner));
    // The node changes by itself, or through a third node, or through its partner too.
    let chances = match link.spectator {
        None => GainLoss {
            gain: pair,
            loss: Expr::ONE,
        },
        Some(spectator) => {
            let triplet = motifs.variable(graph, Motif::Triplet(spectator, link.from, partner));
            if spectator == partner {
                GainLoss {
                    gain: graph.add(triplet, pair),
                    loss: graph.add(triplet, Expr::ONE),
                }
            } else {
                GainLoss {
                    gain: triplet,
                    loss: triplet,
                }
            }
        }
    };
    GainLoss {
        gain: graph.times(link.rate, chances.gain),
        loss: graph.times(link.rate, chances.loss),
    }
}

/// `pair*loss`, with each triplet whole again, as the paper prints it.
pub(crate) fn whole_loss(graph: &mut Graph, motifs: Motifs, pair: Expr, loss: Expr) -> Expr {
    let is_triplet = |node| matches!(node, Node::Variable(position) if position >= motifs.before_triplets());
    deep(|| match graph.node(loss) {
        node if is_triplet(node) => loss,
        Node::Apply(op @ (Op::Add | Op::Sub), a, b) if graph.has_counts(loss) => {
            let a = whole_loss(graph, motifs, pair, a);
            let b = whole_loss(graph, motifs, pair, b);
            graph.apply(op, a, b)
        }
        Node::Apply(Op::Mul, factor, rest) | Node::Apply(Op::Mul, rest, factor)
            if !graph.has_counts(factor) && graph.has_counts(rest) =>
        {
            let rest = whole_loss(graph, motifs, pair, rest);
            scale_each(graph, factor, rest)
        }
        _ => {
            let divide = |graph: &mut Graph, expr| {
                if is_triplet(graph.node(expr)) {
                    graph.ratio(expr, pair)
                } else {
                    expr
                }
            };
            let divided = graph.rewrite_one(loss, divide);
            graph.times(divided, pair)
        }
    })
}

/// `factor*sum`, term by term.
fn scale_each(graph: &mut Graph, factor: Expr, sum: Expr) -> Expr {
    let Node::Apply(op @ (Op::Add | Op::Sub), a, b) = graph.node(sum) else {
        return graph.mul(factor, sum);
    };
    let a = deep(|| scale_each(graph, factor, a));
    let b = deep(|| scale_each(graph, factor, b));
    graph.apply(op, a, b)
}

/// Each motif in terms of the pairs, which are the variables of the equations.
struct Closure<'m> {
    model: &'m PopulationModel,
    network: &'m Network,
    motifs: Motifs,
    pairs: Vec<Expr>,
    singlets: Vec<Expr>,
    nodes: Expr,
}

impl<'m> Closure<'m> {
    fn new(model: &'m PopulationModel, network: &'m Network, graph: &mut Graph) -> Self {
        let motifs = model.motifs();
        let pairs = graph.variables(motifs.pair_count());

        let mut singlets = Vec::new();
        for a in motifs.singlets() {
            let contacts = graph.sum(motifs.singlets().map(|b| pairs[motifs.pair(a, b)]));
            let singlet = graph.div(contacts, network.neighbours);
            singlets.push(graph.named(&Motif::Singlet(a).name(&model.counters), singlet));
        }

        let nodes = graph.sum(singlets.iter().copied());
        Self {
            model,
            network,
            motifs,
            pairs,
            singlets,
            nodes: graph.named("N", nodes),
        }
    }

    fn pair(&self, a: CounterId, b: CounterId) -> Expr {
        self.pairs[self.motifs.pair(a, b)]
    }

    /// [AB]/[A]: how many neighbours in state `b` a node in state `a` has.
    fn neighbours_in(&self, graph: &mut Graph, a: CounterId, b: CounterId) -> Expr {
        let pair = self.pair(a, b);
        let plain = graph.ratio(pair, self.singlets[a]);

        // Rounding can leave a pair just below zero, which must not make a share unbounded.
        let above = graph.unary(Op::Clamp, pair);
        let below = graph.apply(Op::Max, self.singlets[a], Expr::ZERO);
        let share = graph.ratio(above, below);
        let bounded = graph.apply(Op::Min, share, self.network.neighbours);
        graph.twin(plain, bounded)
    }

    /// [ABC]/[AB] by equation 7.
    fn per_pair(&self, graph: &mut Graph, [a, b, c]: [CounterId; 3]) -> Expr {
        let Network {
            neighbours, clustering, ..
        } = *self.network;
        let others = graph.sub(neighbours, Expr::ONE);
        let open = graph.sub(Expr::ONE, clustering);
        let zeta = graph.div(others, neighbours);
        let per_link = graph.div(self.nodes, neighbours);

        let onward = self.neighbours_in(graph, b, c);
        let ends = self.neighbours_in(graph, a, c);
        let correlation = graph.ratio(ends, self.singlets[c]);
        let closed = graph.times(per_link, correlation);
        let triangles = graph.apply(Op::Times, clustering, closed);

        let mix = graph.add(open, triangles);
        let scaled = graph.mul(zeta, onward);
        graph.times(scaled, mix)
    }

    fn triplet(&self, graph: &mut Graph, [a, b, c]: [CounterId; 3]) -> Expr {
        let per_pair = self.per_pair(graph, [a, b, c]);
        graph.times(self.pair(a, b), per_pair)
    }

    /// Puts the value of each singlet and pair in its place, and `triplet` of each triplet.
    fn rewrite(
        &self,
        graph: &mut Graph,
        expr: Expr,
        memo: &mut Memo<Expr>,
        triplet: &dyn Fn(&mut Graph, [CounterId; 3]) -> Expr,
    ) -> Expr {
        graph.rewrite(
            expr,
            memo,
            &mut |graph, expr| match graph.as_variable(expr).map(|at| self.motifs.motif(at)) {
                None => expr,
                Some(Motif::Singlet(a)) => self.singlets[a],
                Some(Motif::Pair(a, b)) => self.pair(a, b),
                Some(Motif::Triplet(a, b, c)) => triplet(graph, [a, b, c]),
            },
        )
    }

    fn close(&self, graph: &mut Graph, expr: Expr, memo: &mut Memo<Expr>) -> Expr {
        self.rewrite(graph, expr, memo, &|graph, [a, b, c]| {
            let value = self.triplet(graph, [a, b, c]);
            graph.named(&Motif::Triplet(a, b, c).name(&self.model.counters), value)
        })
    }

    /// The same for the loss of the pair `own`, in which each triplet has that pair divided out.
    fn close_loss(&self, graph: &mut Graph, loss: Expr, own: Expr) -> Expr {
        self.rewrite(graph, loss, &mut Memo::default(), &|graph, [a, b, c]| {
            if self.pair(a, b) == own {
                self.per_pair(graph, [a, b, c])
            } else if self.pair(c, b) == own {
                self.per_pair(graph, [c, b, a])
            } else {
                let value = self.triplet(graph, [a, b, c]);
                graph.ratio(value, own)
            }
        })
    }

    /// The start that was given for a pair, or else that of random mixing: n*A*B/N.
    fn start(&self, graph: &mut Graph, a: CounterId, b: CounterId, total: Expr) -> Expr {
        let contacts = graph.mul(self.network.neighbours, self.model.counters[a].start);
        let mixed = graph.mul(contacts, self.model.counters[b].start);
        match self
            .network
            .pair_starts
            .iter()
            .rfind(|given| given.pair == self.motifs.pair(a, b))
        {
            Some(given) => given.count,
            None => graph.ratio(mixed, total),
        }
    }
}

pub(super) fn derive(
    model: &PopulationModel,
    network: &Network,
    request: &Request,
    statistics: &[Statistic],
) -> Result<Equations> {
    model.interventions.check_keeps_nodes()?;
    let motifs = model.motifs();
    let mut graph = model.graph.clone();
    let terms = pair_terms(&mut graph, network, motifs)?;
    let closure = Closure::new(model, network, &mut graph);
    let total = graph.sum(model.counters.iter().map(|counter| counter.start));

    let mut equations = Equations {
        populations: terms.len(),
        readouts: certain_readouts(statistics)?,
        requirements: model.requirements.clone(),
        interventions: model.interventions.clone(),
        remarks: vec!["n is the number of neighbours, and phi the clustering.".into()],
        ..Equations::default()
    };
    let mut closed = Memo::default();
    for ((a, b), GainLoss { gain, loss }) in motifs.pairs().zip(terms) {
        request.progress.check()?;
        let pair = Motif::Pair(a, b);
        let own = motifs.variable(&mut graph, pair);
        let lost = whole_loss(&mut graph, motifs, own, loss);
        let change = graph.sub(gain, lost);
        equations.rhs.push(closure.close(&mut graph, change, &mut closed));

        if request.gain_loss {
            let gain = closure.close(&mut graph, gain, &mut closed);
            let loss = closure.close_loss(&mut graph, loss, closure.pair(a, b));
            equations.gain_loss.push(GainLoss { gain, loss });
        }
        equations.variables.push(Variable {
            name: pair.name(&model.counters),
            start: closure.start(&mut graph, a, b, total),
        });
    }

    // The closure's own bends stay out of this, unless the modeller took a function of a triplet.
    let functions = functions_written(&graph, network).into_iter();
    let written = functions
        .map(|function| closure.close(&mut graph, function, &mut closed))
        .collect();

    let accounts = graph
        .variables(closure.pairs.len() + model.ledger.len())
        .split_off(closure.pairs.len());
    let values = [&closure.singlets[..], &closure.pairs, &accounts].concat();
    equations.graph = graph;
    equations.restate(&values);
    equations.written_terms = written;
    equations.add_accounts(&model.ledger, &values);
    for statement in &mut equations.interventions.statements {
        statement.variables = on_pairs(&mut equations.graph, motifs, &std::mem::take(&mut statement.transfers));
    }
    equations.counters = closure.singlets;
    Ok(equations)
}

/// The parts of a file's own pair equations that are more than plain arithmetic.
fn functions_written(graph: &Graph, network: &Network) -> Vec<Expr> {
    let given: Vec<_> = network.pairs.iter().flatten().flat_map(GainLoss::parts).collect();
    let mut parts = graph.below(&given, |expr| !graph.is_constant(expr));
    parts.retain(|&part| match graph.node(part) {
        Node::Apply(Op::Div, _, below) => graph.has_time(below),
        Node::Apply(op, ..) => !matches!(op, Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Times),
        node => matches!(node, Node::If(..)),
    });
    parts
}
