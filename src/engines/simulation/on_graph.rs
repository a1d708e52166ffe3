//! The epidemic on a contact network. Nodes are kept by state, and contacts by the states at their two ends,
//! so an event is drawn in constant time and costs as much as its node's degree.

use super::direct::{Process, run_each};
use super::random::Stream;
use super::{Alarm, Batch, Engine, Sink};
use crate::base::{Result, error};
use crate::math::expr::Expr;
use crate::math::tape::{Machine, Tape};
use crate::model::{Contacts, Link, Motif, Motifs, PopulationModel};

pub(super) struct OnGraph<'m> {
    contacts: &'m Contacts,
    links: &'m [Link],
    motifs: Motifs,
    /// The alarm, the peaks, then each link's total rate.
    tape: Tape,
    peaks: usize,
    alarm: Alarm<'m>,
    /// The number of each node's first contact. A contact is an edge seen from one of its ends.
    firsts: Vec<u32>,
    /// The same edge from its other end.
    reverse: Vec<u32>,
    /// For each state and state of a neighbour, whether some link needs such contacts.
    tracked: Vec<bool>,
}

/// Items, each in at most one of several sets, with removal and random choice in constant time.
struct Sets<T> {
    members: Vec<Vec<(u32, T)>>,
    places: Vec<u32>,
}

impl<T: Copy> Sets<T> {
    fn insert(&mut self, set: usize, item: u32, tag: T) {
        self.places[item as usize] = self.members[set].len() as u32;
        self.members[set].push((item, tag));
    }

    fn remove(&mut self, set: usize, item: u32) {
        let place = self.places[item as usize];
        self.members[set].swap_remove(place as usize);
        if let Some(&(moved, _)) = self.members[set].get(place as usize) {
            self.places[moved as usize] = place;
        }
    }

    fn any(&self, set: usize, stream: &mut Stream) -> (u32, T) {
        self.members[set][stream.below(self.members[set].len())]
    }
}

struct Population<'a> {
    engine: &'a OnGraph<'a>,
    /// Its variables are the singlets and the pairs.
    machine: Machine<'a>,
    states: Vec<u16>,
    nodes: Sets<()>,
    /// Each contact is tagged with the node at its near end.
    exposed: Sets<u32>,
}

impl<'m> OnGraph<'m> {
    pub fn new(model: &'m PopulationModel, contacts: &'m Contacts, peaks: &[Expr]) -> Result<Self> {
        let motifs = model.motifs();
        let network = model.network.as_ref().filter(|_| !motifs.has_too_many_pairs());
        let links = &network
            .ok_or_else(|| error::unsupported("⟦graph⟧ needs a network model in JSON, of at most 1,413 states"))?
            .links;
        let (mut graph, mut tracked, mut roots) = (
            model.graph.clone(),
            vec![false; motifs.states * motifs.states],
            Vec::new(),
        );
        for link in links {
            let count = motifs.variable(
                &mut graph,
                link.spectator
                    .map_or(Motif::Singlet(link.from), |other| Motif::Pair(link.from, other)),
            );
            link.spectator
                .into_iter()
                .for_each(|other| tracked[link.from.index() * motifs.states + other.index()] = true);
            roots.push(graph.times(link.rate, count));
        }
        let alarm = Alarm::new(model, &[], &mut graph);
        roots.splice(0..0, [alarm.condition].iter().chain(peaks).copied());
        graph.require_values(&roots)?;
        let mut firsts = vec![0];
        (0..contacts.nodes())
            .for_each(|node| firsts.push(firsts[node] + contacts.neighbours_of(node as u32).len() as u32));
        // Neighbours are in order, so going through the nodes in order meets each list in order too.
        let mut cursors = firsts.clone();
        let far_ends = (0..contacts.nodes() as u32).flat_map(|node| contacts.neighbours_of(node));
        let reverse = far_ends.map(|&other| {
            cursors[other as usize] += 1;
            cursors[other as usize] - 1
        });
        Ok(Self {
            tape: Tape::new(&graph, motifs.states + motifs.pair_count(), &roots),
            reverse: reverse.collect(),
            peaks: peaks.len(),
            contacts,
            links,
            motifs,
            alarm,
            firsts,
            tracked,
        })
    }

    /// The length of a state: singlets, then pairs.
    pub fn width(&self) -> usize {
        self.motifs.states + self.motifs.pair_count()
    }

    /// Adds or removes the contact from `node`, in state `own`, to a neighbour in state `other`.
    fn count(
        &self,
        exposed: &mut Sets<u32>,
        counts: &mut [f64],
        (contact, node): (u32, u32),
        (own, other): (usize, usize),
        add: bool,
    ) {
        // As in the paper, [AB] counts each edge once, and [AA] twice.
        if own <= other {
            counts[self.motifs.states + self.motifs.pair(own.into(), other.into())] += if add { 1.0 } else { -1.0 };
        }
        let set = own * self.motifs.states + other;
        match (self.tracked[set], add) {
            (true, true) => exposed.insert(set, contact, node),
            (true, false) => exposed.remove(set, contact),
            (false, _) => {}
        }
    }
}

impl Population<'_> {
    fn rates(&self) -> impl Iterator<Item = f64> {
        (0..self.engine.links.len()).map(|at| self.machine.output(1 + self.engine.peaks + at))
    }

    fn total(&mut self) -> f64 {
        self.machine.rerun();
        self.rates().sum()
    }
}

impl Process for Population<'_> {
    fn machine(&self) -> &Machine<'_> {
        &self.machine
    }

    fn restart(&mut self, start: &[f64], stream: &mut Stream) -> f64 {
        let Self {
            engine,
            machine,
            states,
            nodes,
            exposed,
        } = self;
        let counts = &mut machine.registers;
        states.clear();
        start
            .iter()
            .enumerate()
            .for_each(|(state, &count)| states.extend(std::iter::repeat_n(state as u16, count as usize)));
        (1..states.len())
            .rev()
            .for_each(|node| states.swap(node, stream.below(node + 1)));
        nodes.members.iter_mut().for_each(Vec::clear);
        exposed.members.iter_mut().for_each(Vec::clear);
        counts[..engine.width()].fill(0.0);
        counts[..start.len()].copy_from_slice(start);
        for (node, &state) in (0..).zip(states.iter()) {
            nodes.insert(state.into(), node, ());
            for (contact, &other) in (engine.firsts[node as usize]..).zip(engine.contacts.neighbours_of(node)) {
                engine.count(
                    exposed,
                    counts,
                    (contact, node),
                    (state.into(), states[other as usize].into()),
                    true,
                );
            }
        }
        self.total()
    }

    fn jump(&mut self, total: f64, stream: &mut Stream) -> f64 {
        let link = &self.engine.links[stream.choose(total, self.rates())];
        let Self {
            engine,
            machine,
            states,
            nodes,
            exposed,
        } = self;
        let counts = &mut machine.registers;
        let node = match link.spectator {
            Some(other) => {
                exposed
                    .any(link.from.index() * engine.motifs.states + other.index(), stream)
                    .1
            }
            None => nodes.any(link.from.index(), stream).0,
        };
        nodes.remove(link.from.index(), node);
        nodes.insert(link.to.index(), node, ());
        states[node as usize] = link.to.index() as u16;
        counts[link.from.index()] -= 1.0;
        counts[link.to.index()] += 1.0;
        for (contact, &neighbour) in (engine.firsts[node as usize]..).zip(engine.contacts.neighbours_of(node)) {
            let other = states[neighbour as usize].into();
            for (own, add) in [(link.from.index(), false), (link.to.index(), true)] {
                engine.count(exposed, counts, (contact, node), (own, other), add);
                engine.count(
                    exposed,
                    counts,
                    (engine.reverse[contact as usize], neighbour),
                    (other, own),
                    add,
                );
            }
        }
        self.total()
    }
}

impl Engine for OnGraph<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        let population = Population {
            engine: self,
            machine: self.tape.machine(batch.values),
            states: Vec::new(),
            nodes: Sets {
                members: vec![Vec::new(); self.motifs.states],
                places: vec![0; self.contacts.nodes()],
            },
            exposed: Sets {
                members: vec![Vec::new(); self.tracked.len()],
                places: vec![0; self.reverse.len()],
            },
        };
        run_each(population, &self.alarm, (self.width(), self.peaks), batch, sink)
    }
}
