//! Puts the parameter for its side in the place of each switch.

use super::catalogue::{Held, Kind, SwitchId, Switches};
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
        let sliding: FxHashSet<_> = slides
            .iter()
            .flat_map(|slide| &slide.members)
            .map(|member| member.switch)
            .collect();
        let sources = sliding.iter().flat_map(|&at| match &switches.all[at].kind {
            Kind::Pole { quotients, .. } => quotients.clone(),
            _ => vec![switches.all[at].test],
        });

        let mut readers = Readers::of(sources);
        let mut is_free = |at: &SwitchId| !sliding.contains(at) && readers.include(graph, switches.all[*at].test);
        let free = switches
            .all
            .indices()
            .filter(|at| !slides.is_empty() && is_free(at))
            .collect();

        let mut holder = Self {
            replaced: Memo::default(),
            sliding,
            free,
        };

        for (&expr, &held) in &switches.held {
            let side = |switch: SwitchId| switches.all[switch].side;
            let replacement = match held {
                Held::Test { switch } if holder.free.contains(&switch) => continue,
                Held::Choice { switch, .. } if holder.free.contains(&switch) => continue,
                Held::Test { switch } => side(switch),
                Held::Choice { switch, yes, no } => {
                    let yes = holder.hold(graph, yes);
                    let no = holder.hold(graph, no);
                    graph.choose(side(switch), yes, no)
                }
                // A count that only fades past its pole must not turn the quotient negative.
                Held::Quotient {
                    switch,
                    has_pole,
                    capped,
                } => {
                    let beyond = if holder.sliding.contains(&switch) {
                        Expr::ZERO
                    } else {
                        holder.hold(graph, capped)
                    };
                    let quotient = holder.hold(graph, expr);
                    let held = graph.choose(side(switch), quotient, beyond);
                    graph.choose(has_pole, held, quotient)
                }
                Held::Guard { rate, has_pole } => {
                    let open = holder.hold(graph, rate);
                    let guarded = graph.unary(Op::Clamp, open);
                    graph.choose(has_pole, open, guarded)
                }
            };
            holder.replaced.insert(expr, replacement);
        }
        holder
    }

    pub fn hold(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        graph.rewrite(expr, &mut self.replaced, &mut |_, same| same)
    }

    pub fn is_gauged(&self, switch: SwitchId) -> bool {
        !self.sliding.contains(&switch) && !self.free.contains(&switch)
    }
}
