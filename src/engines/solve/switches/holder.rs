//! Puts the parameter for its side in the place of each switch.

use super::catalogue::{Held, Kind, Stair, SwitchId, Switches};
use super::readers::Readers;
use super::slide::Slide;
use crate::math::expr::{Expr, Graph, Memo, Op};
use rustc_hash::FxHashSet;

pub(super) struct Holder {
    replaced: Memo<Expr>,
    sliding: FxHashSet<SwitchId>,
    /// The switches that test the outcome of a sliding one. They differ between its sides, so they cannot be held.
    free: FxHashSet<SwitchId>,
}

impl Holder {
    pub fn new(switches: &Switches, slides: &[Slide], graph: &mut Graph) -> Self {
        let members = slides.iter().flat_map(|slide| &slide.members);
        let sliding = members.map(|member| member.switch).collect();
        let mut holder = Self {
            replaced: Memo::default(),
            free: free_switches(switches, &sliding, graph),
            sliding,
        };

        for (&expr, &held) in &switches.held {
            if let Some(replacement) = holder.replacement(switches, graph, expr, held) {
                holder.replaced.insert(expr, replacement);
            }
        }
        holder
    }

    /// What a node becomes, unless its switch is free.
    fn replacement(&mut self, switches: &Switches, graph: &mut Graph, expr: Expr, held: Held) -> Option<Expr> {
        let side = |switch: SwitchId| switches.all[switch].side;
        Some(match held {
            Held::Test { switch } | Held::Choice { switch, .. } if self.free.contains(&switch) => return None,
            Held::Floor(Stair { up, .. }) if self.free.contains(&up) => return None,
            Held::Test { switch } => side(switch),
            Held::Floor(Stair { level, up, down }) => {
                let level = graph.parameter(level);
                let step = graph.sub(side(up), side(down));
                graph.add(level, step)
            }
            Held::Choice { switch, yes, no } => {
                let yes = self.hold(graph, yes);
                let no = self.hold(graph, no);
                graph.choose(side(switch), yes, no)
            }
            Held::Quotient {
                switch,
                has_pole,
                capped,
            } => {
                // A count that only fades past its pole must not turn the quotient negative.
                let beyond = if self.sliding.contains(&switch) {
                    Expr::ZERO
                } else {
                    self.hold(graph, capped)
                };
                let quotient = self.hold(graph, expr);
                let held = graph.choose(side(switch), quotient, beyond);
                graph.choose(has_pole, held, quotient)
            }
            Held::Guard { rate, has_pole } => {
                let open = self.hold(graph, rate);
                let guarded = graph.unary(Op::Clamp, open);
                graph.choose(has_pole, open, guarded)
            }
        })
    }

    pub fn hold(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        graph.rewrite(expr, &mut self.replaced, &mut |_, same| same)
    }

    pub fn is_gauged(&self, switch: SwitchId) -> bool {
        !self.sliding.contains(&switch) && !self.free.contains(&switch)
    }
}

fn free_switches(switches: &Switches, sliding: &FxHashSet<SwitchId>, graph: &Graph) -> FxHashSet<SwitchId> {
    if sliding.is_empty() {
        return FxHashSet::default();
    }

    let outcomes = |&switch: &SwitchId| match &switches.all[switch].kind {
        Kind::Pole { quotients, .. } => quotients.clone(),
        _ => vec![switches.all[switch].test],
    };
    let sliding_floors = switches.held.iter().filter_map(|(&expr, held)| match held {
        Held::Floor(stair) if sliding.contains(&stair.up) || sliding.contains(&stair.down) => Some(expr),
        _ => None,
    });
    let mut readers = Readers::of(sliding.iter().flat_map(outcomes).chain(sliding_floors));
    let is_free = |switch: &SwitchId| !sliding.contains(switch) && readers.include(graph, switches.all[*switch].test);
    switches.all.indices().filter(is_free).collect()
}
