//! The epidemic on a contact network. Nodes are kept by state, and contacts by the states at their two ends,
//! so an event is drawn in constant time and costs as much as its node's degree.

use super::batch::{Batch, Engine, Sink};
use super::direct::{Process, run_each};
use super::monitor::{Draft, Monitor};
use crate::base::{Result, error};
use crate::engines::chance::Stream;
use crate::engines::change::{Effects, Move, draw_moves};
use crate::engines::measure::Gathering;
use crate::math::tape::{Machine, Slots, Tape};
use crate::model::{Contacts, CounterId, Events, Link, Motif, Motifs, PopulationModel};

/// The state of a node, held small so that more of them fit in the cache. The limit on states leaves room.
type PackedState = u16;

fn unpack(state: PackedState) -> CounterId {
    CounterId::from_raw_unchecked(state.into())
}

/// An edge, seen from one of its ends.
#[derive(Clone, Copy)]
struct Contact {
    number: u32,
    /// The node at that end.
    node: u32,
    own: CounterId,
    /// The state of the node at the far end.
    other: CounterId,
}

pub(super) struct OnGraph<'m> {
    contacts: &'m Contacts,
    links: &'m [Link],
    motifs: Motifs,
    tape: Tape,
    monitor: Monitor<'m>,
    /// The total rate of each link.
    rates: Slots,
    /// For each link, the positions of the accounts that count it.
    accounts: Vec<Vec<usize>>,
    /// The number of each node's first contact.
    firsts: Vec<u32>,
    /// For each contact, the same edge from its other end.
    reverse: Vec<u32>,
    /// For each kind of contact, whether some link needs such contacts.
    is_needed: Vec<bool>,
}

/// Numbers the kinds of contact, by the states at their near and far ends.
fn kind_of(motifs: Motifs, own: CounterId, other: CounterId) -> usize {
    own.index() * motifs.states + other.index()
}

impl<'m> OnGraph<'m> {
    pub fn new(
        model: &'m PopulationModel,
        events: &Events,
        contacts: &'m Contacts,
        gathering: Gathering,
    ) -> Result<Self> {
        let motifs = model.motifs();
        let Some(network) = model.network.as_ref().filter(|_| !motifs.has_too_many_pairs()) else {
            return Err(error::unsupported("⟦graph⟧ needs a network model in JSON, of at most 1,413 states").into());
        };

        model.interventions.check_keeps_nodes()?;

        let mut is_needed = vec![false; motifs.states * motifs.states];
        for link in &network.links {
            if let Some(other) = link.spectator {
                is_needed[kind_of(motifs, link.from, other)] = true;
            }
        }

        let mut draft = Draft::new(model);
        let mut rates: Vec<_> = network
            .links
            .iter()
            .map(|link| link.total_rate(&mut draft.graph, motifs))
            .collect();
        let monitor = Monitor::new(model, gathering, &mut rates, &mut draft)?;
        let rates = draft.outputs.add_all(rates);
        draft.graph.require_values(draft.outputs.roots())?;
        let accounts_of = |link: &Link| model.ledger.counting(events.action(link.action)).collect();

        let firsts = first_contacts(contacts);
        Ok(Self {
            contacts,
            links: &network.links,
            motifs,
            tape: Tape::new(&draft.graph, monitor.variables, draft.outputs.roots()),
            accounts: network.links.iter().map(accounts_of).collect(),
            monitor,
            rates,
            reverse: reverse_contacts(contacts, &firsts),
            firsts,
            is_needed,
        })
    }

    /// The number of each contact of a node, with the neighbour that it leads to.
    fn contacts_of(&self, node: u32) -> impl Iterator<Item = (u32, u32)> {
        (self.firsts[node as usize]..).zip(self.contacts.neighbours_of(node).iter().copied())
    }
}

fn first_contacts(contacts: &Contacts) -> Vec<u32> {
    let mut firsts = Vec::with_capacity(contacts.nodes());
    let mut next = 0;
    for node in 0..contacts.nodes() as u32 {
        firsts.push(next);
        next += contacts.neighbours_of(node).len() as u32;
    }
    firsts
}

/// Neighbours are in order, so going through the nodes in order meets each node's list in order too.
fn reverse_contacts(contacts: &Contacts, firsts: &[u32]) -> Vec<u32> {
    let mut next = firsts.to_vec();
    let mut reverse = Vec::new();
    for node in 0..contacts.nodes() as u32 {
        for &neighbour in contacts.neighbours_of(node) {
            reverse.push(next[neighbour as usize]);
            next[neighbour as usize] += 1;
        }
    }
    reverse
}

impl Engine for OnGraph<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        let run = Run {
            engine: self,
            machine: self.tape.machine(batch.values),
            states: Vec::new(),
            nodes: Sets::new(self.motifs.states, self.contacts.nodes()),
            contacts: Sets::new(self.is_needed.len(), self.reverse.len()),
        };
        run_each(run, &self.monitor, batch, sink)
    }

    fn effects(&self) -> Option<&Effects> {
        self.monitor.effects()
    }
}

struct Run<'a> {
    engine: &'a OnGraph<'a>,
    /// Its variables open with the singlets and the pairs.
    machine: Machine<'a>,
    states: Vec<PackedState>,
    /// By their states.
    nodes: Sets<()>,
    /// Those that some link needs, by their kinds. Each is tagged with its node.
    contacts: Sets<u32>,
}

impl Run<'_> {
    /// Counts a contact in, or out.
    #[inline]
    fn count(&mut self, contact: Contact, is_added: bool) {
        let OnGraph { motifs, is_needed, .. } = self.engine;
        let Contact {
            number,
            node,
            own,
            other,
        } = contact;
        // As in the paper, [AB] counts each edge once, and [AA] twice.
        if own <= other {
            self.machine.registers[motifs.position(Motif::Pair(own, other))] += if is_added { 1.0 } else { -1.0 };
        }

        let kind = kind_of(*motifs, own, other);
        match (is_needed[kind], is_added) {
            (true, true) => self.contacts.insert(
                kind,
                Member {
                    item: number,
                    tag: node,
                },
            ),
            (true, false) => self.contacts.remove(kind, number),
            (false, _) => {}
        }
    }

    /// Deals out the states to the nodes at random.
    fn shuffle(&mut self, start: &[f64], stream: &mut Stream) {
        self.states.clear();
        for (state, &count) in (0..).zip(start) {
            self.states.extend(std::iter::repeat_n(state, count as usize));
        }
        for node in (1..self.states.len()).rev() {
            self.states.swap(node, stream.below(node + 1));
        }
    }

    #[inline]
    fn move_node(&mut self, node: u32, from: CounterId, to: CounterId) {
        let engine = self.engine;
        self.nodes.remove(from.index(), node);
        self.nodes.insert(to.index(), Member { item: node, tag: () });
        self.states[node as usize] = to.index() as PackedState;
        self.machine.registers[from] -= 1.0;
        self.machine.registers[to] += 1.0;

        for (number, neighbour) in engine.contacts_of(node) {
            let other = unpack(self.states[neighbour as usize]);
            for (own, is_added) in [(from, false), (to, true)] {
                let reverse = Contact {
                    number: engine.reverse[number as usize],
                    node: neighbour,
                    own: other,
                    other: own,
                };
                self.count(
                    Contact {
                        number,
                        node,
                        own,
                        other,
                    },
                    is_added,
                );
                self.count(reverse, is_added);
            }
        }
    }
}

impl<'a> Process<'a> for Run<'a> {
    fn state(&mut self) -> &mut [f64] {
        self.machine.variables_mut()
    }

    fn machine(&mut self) -> &mut Machine<'a> {
        &mut self.machine
    }

    fn refresh(&mut self) -> f64 {
        self.machine.rerun();
        self.machine.values(self.engine.rates).sum()
    }

    fn work_of_an_event(&self) -> usize {
        const WORK_OF_A_CONTACT: f64 = 40.0;
        (WORK_OF_A_CONTACT * (self.engine.contacts.neighbours() + 2.0)) as usize
    }

    fn work_of_a_start(&self) -> usize {
        self.engine.contacts.nodes() * self.work_of_an_event() / 2
    }

    fn set_time(&mut self, time: f64) {
        self.machine.set_time(time);
    }

    fn restart(&mut self, start: &[f64], stream: &mut Stream) {
        let engine = self.engine;
        self.shuffle(start, stream);
        self.nodes.clear();
        self.contacts.clear();
        let (singlets, rest) = self.machine.variables_mut().split_at_mut(start.len());
        singlets.copy_from_slice(start);
        rest.fill(0.0);

        for node in 0..self.states.len() as u32 {
            let own = unpack(self.states[node as usize]);
            self.nodes.insert(own.index(), Member { item: node, tag: () });
            for (number, neighbour) in engine.contacts_of(node) {
                let other = unpack(self.states[neighbour as usize]);
                self.count(
                    Contact {
                        number,
                        node,
                        own,
                        other,
                    },
                    true,
                );
            }
        }
    }

    fn pick(&mut self, total: f64, stream: &mut Stream) -> usize {
        stream.choose(total, self.machine.values(self.engine.rates))
    }

    fn jump(&mut self, link: usize, stream: &mut Stream) -> f64 {
        let engine = self.engine;
        let Link {
            from, to, spectator, ..
        } = engine.links[link];
        let node = match spectator {
            Some(other) => self.contacts.any(kind_of(engine.motifs, from, other), stream).tag,
            None => self.nodes.any(from.index(), stream).item,
        };

        self.move_node(node, from, to);
        for &position in &engine.accounts[link] {
            self.machine.registers[position] += 1.0;
        }
        self.refresh()
    }

    /// All are chosen before any moves, so that none moves twice.
    fn transfer(&mut self, moves: &[Move], stream: &mut Stream) {
        let mut chosen = Vec::new();
        for (own, number) in moves.iter().zip(draw_moves(moves, self.machine.variables(), stream)) {
            for _ in 0..number as usize {
                let node = self.nodes.any(own.from.index(), stream).item;
                self.nodes.remove(own.from.index(), node);
                chosen.push((node, own));
            }
        }

        for &(node, own) in &chosen {
            self.nodes.insert(own.from.index(), Member { item: node, tag: () });
        }
        for (node, own) in chosen {
            self.move_node(node, own.from, own.to.unwrap_or(own.from));
        }
    }
}

#[derive(Clone, Copy)]
struct Member<Tag> {
    item: u32,
    tag: Tag,
}

/// Items, each in at most one of several sets, with removal and random choice in constant time.
struct Sets<Tag> {
    members: Vec<Vec<Member<Tag>>>,
    /// Where each item stands in its set.
    places: Vec<u32>,
}

impl<Tag: Copy> Sets<Tag> {
    fn new(sets: usize, items: usize) -> Self {
        Self {
            members: vec![Vec::new(); sets],
            places: vec![0; items],
        }
    }

    fn clear(&mut self) {
        for members in &mut self.members {
            members.clear();
        }
    }

    fn insert(&mut self, set: usize, member: Member<Tag>) {
        self.places[member.item as usize] = self.members[set].len() as u32;
        self.members[set].push(member);
    }

    fn remove(&mut self, set: usize, item: u32) {
        let place = self.places[item as usize];
        self.members[set].swap_remove(place as usize);
        if let Some(moved) = self.members[set].get(place as usize) {
            self.places[moved.item as usize] = place;
        }
    }

    fn any(&self, set: usize, stream: &mut Stream) -> Member<Tag> {
        let members = &self.members[set];
        members[stream.below(members.len())]
    }
}
