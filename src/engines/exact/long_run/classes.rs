//! The long run from a given start, also where there are transient states and several closed classes.

use crate::base::Result;
use crate::engines::exact::generator::{Generator, Transition, normalise};
use petgraph::graph::DiGraph;

pub(in crate::engines::exact) struct LongRun {
    pub probabilities: Vec<f64>,
    /// The states that are reached and never left.
    pub absorbing: Vec<usize>,
    /// The number of classes that are never left.
    pub classes: usize,
    /// Whether each state is in none of those. It is empty if all are in one.
    pub is_transient: Vec<bool>,
}

/// A chain in which every state can reach every other.
pub(super) struct Irreducible {
    pub outgoing: Generator,
    pub incoming: Generator,
}

impl Irreducible {
    pub fn new(outgoing: Generator) -> Self {
        Self {
            incoming: outgoing.transposed(),
            outgoing,
        }
    }
}

/// Gives the stationary distribution.
type Stationary<'a> = dyn Fn(Irreducible) -> Result<Vec<f64>> + 'a;

pub(super) fn solve(generator: Generator, start: &[f64], stationary: &Stationary) -> Result<LongRun> {
    let size = generator.len();
    let incoming = generator.transposed();
    if size > 1 && start.len() == 1 && all_return(&incoming) {
        let probabilities = stationary(Irreducible {
            outgoing: generator,
            incoming,
        })?;
        return Ok(LongRun {
            probabilities,
            absorbing: Vec::new(),
            classes: 1,
            is_transient: Vec::new(),
        });
    }
    drop(incoming);

    let classes = Classes::new(&generator);
    let closed_classes = classes.is_closed.iter().filter(|&&is_closed| is_closed).count();
    let mut mass = start.to_vec();
    mass.resize(size, 0.0);
    let mut absorbing = Vec::new();
    let mut is_transient = vec![false; size];

    // The classes come with the last first, so going backwards hands each its probability before it is needed.
    for (class, members) in classes.members.iter().enumerate().rev() {
        let is_closed = classes.is_closed[class];
        for &state in members {
            is_transient[state] = !is_closed;
        }
        let mut entering: Vec<_> = members.iter().map(|&state| std::mem::take(&mut mass[state])).collect();
        // A single closed class gets everything, whatever the way there.
        let total = if closed_classes == 1 {
            f64::from(is_closed)
        } else {
            entering.iter().sum()
        };
        if total == 0.0 {
            continue;
        }
        for share in &mut entering {
            *share /= total;
        }

        let time = classes.time_spent(class, &entering, stationary)?;
        let (targets, mut shares) = if is_closed {
            (members.clone(), time)
        } else {
            classes.outflows(class, &time)
        };
        normalise(&mut shares);
        for (target, share) in targets.into_iter().zip(shares) {
            mass[target] += total * share;
        }
        if is_closed && members.len() == 1 {
            absorbing.push(members[0]);
        }
    }
    Ok(LongRun {
        probabilities: mass,
        absorbing,
        classes: closed_classes,
        is_transient,
    })
}

/// Whether every state can reach state 0, given the transpose.
fn all_return(incoming: &Generator) -> bool {
    let is_first = (0..incoming.len()).map(|state| state == 0).collect();
    !incoming.reached(is_first).contains(&false)
}

/// The strongly connected components of a chain.
struct Classes<'g> {
    generator: &'g Generator,
    /// The states of each, in order. No class leads to a later one.
    members: Vec<Vec<usize>>,
    is_closed: Vec<bool>,
    /// For each state, its class and its place among the members.
    class_of: Vec<u32>,
    place_of: Vec<u32>,
}

impl<'g> Classes<'g> {
    fn new(generator: &'g Generator) -> Self {
        let members = components(generator);
        let mut class_of = vec![0; generator.len()];
        let mut place_of = vec![0; generator.len()];
        for (class, states) in (0..).zip(&members) {
            for (place, &state) in (0..).zip(states) {
                class_of[state] = class;
                place_of[state] = place;
            }
        }

        let stays = |&state: &usize| generator.row(state).all(|next| class_of[next.state] == class_of[state]);
        let is_closed = members.iter().map(|states| states.iter().all(stays)).collect();
        Self {
            generator,
            members,
            is_closed,
            class_of,
            place_of,
        }
    }

    fn contains(&self, class: usize, state: usize) -> bool {
        self.class_of[state] as usize == class
    }

    /// The time spent in each member of a class, in proportion, given the shares in which it is entered.
    ///
    /// For a class that can be left, one more state takes all that leaves and sends it back to where it entered.
    fn time_spent(&self, class: usize, entering: &[f64], stationary: &Stationary) -> Result<Vec<f64>> {
        const OUTSIDE: usize = 0;

        let members = &self.members[class];
        if members.len() == 1 {
            return Ok(vec![1.0]);
        }

        let mut inner = Generator::new();
        if !self.is_closed[class] {
            inner.push_row(
                (OUTSIDE + 1..)
                    .zip(entering)
                    .map(|(state, &rate)| Transition { state, rate }),
            );
        }
        let first = inner.len();
        let renumbered = |Transition { state, rate }| {
            let state = if self.contains(class, state) {
                first + self.place_of[state] as usize
            } else {
                OUTSIDE
            };
            Transition { state, rate }
        };
        for &state in members {
            inner.push_row(self.generator.row(state).map(renumbered));
        }
        Ok(stationary(Irreducible::new(inner))?.split_off(first))
    }

    /// The target of each transition out of a class, and the flow along it.
    fn outflows(&self, class: usize, time: &[f64]) -> (Vec<usize>, Vec<f64>) {
        let mut targets = Vec::new();
        let mut flows = Vec::new();
        for (&state, time) in self.members[class].iter().zip(time) {
            for next in self
                .generator
                .row(state)
                .filter(|next| !self.contains(class, next.state))
            {
                targets.push(next.state);
                flows.push(time * next.rate);
            }
        }
        (targets, flows)
    }
}

fn components(generator: &Generator) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(generator.len(), generator.targets.len());
    let nodes: Vec<_> = (0..generator.len()).map(|_| graph.add_node(())).collect();
    for (state, &node) in nodes.iter().enumerate() {
        for next in generator.row(state) {
            graph.add_edge(node, nodes[next.state], ());
        }
    }
    let found = petgraph::algo::kosaraju_scc(&graph);
    drop(graph);

    let mut components = Vec::with_capacity(found.len());
    for component in found {
        let mut states: Vec<_> = component.into_iter().map(|node| node.index()).collect();
        states.sort_unstable();
        components.push(states);
    }
    components
}
