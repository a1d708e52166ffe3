//! The equations with every switch held, and with the state sliding along some of them.

use super::catalogue::{Held, Kind, Switches};
use super::gauges::{Gauges, Role};
use crate::base::stack::deep;
use crate::derive::Equations;
use crate::engines::solve::field::Field;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::math::tape::Tape;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Each slide that bears on the others doubles their share of the graph, so many of them at once are given up.
const MOST_NEW_NODES: usize = 2_000_000;

/// A switch on the same threshold as the one that leads a slide, as `I <= 50` is on that of `I > 50`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Member {
    pub switch: usize,
    /// Whether it holds on the same side as the leader.
    pub agrees: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Slide {
    /// The first is the leader.
    pub members: Vec<Member>,
    /// Whether the switch acts on its gap only through another count, as distancing acts on cases through the exposed.
    /// It then sets the gap's acceleration, and the state closes in by ever smaller swings.
    pub is_delayed: bool,
}

impl Slide {
    pub fn leader(&self) -> usize {
        self.members[0].switch
    }
}

pub(super) struct Regime {
    pub field: Arc<Field>,
    pub gauges: Gauges,
    /// Whether any gauge comes from what the modeller wrote, and so could hide a window inside a step.
    pub has_windows: bool,
    /// For each switch that can jump, the variables that its gap depends on, and their places in `normals`.
    normal_entries: Vec<Vec<(usize, usize)>>,
    normals: Tape,
    /// What the slides keep at zero.
    pub constraints: Vec<Expr>,
}

impl Regime {
    pub fn new(switches: &Switches, slides: &[Slide]) -> Option<Self> {
        let mut equations = switches.equations.clone();
        let size = equations.rhs.len();
        let limit = equations.graph.len() + MOST_NEW_NODES;
        let mut holder = Holder::new(switches, slides, &mut equations.graph);
        let gaps: Vec<_> = switches
            .all
            .iter()
            .map(|switch| holder.hold(&mut equations.graph, switch.gap))
            .collect();

        let mut wanted = Vec::new();
        for (switch, &gap) in gaps.iter().enumerate() {
            if holder.is_gauged(switch) {
                wanted.push((Role::Side { switch }, gap));
            }
        }
        wanted.extend(
            switches
                .scales
                .iter()
                .map(|&scale| (Role::Scale, holder.hold(&mut equations.graph, scale))),
        );
        let Equations {
            graph, rhs, readouts, ..
        } = &mut equations;
        for root in rhs.iter_mut().chain(readouts.iter_mut()) {
            *root = holder.hold(graph, *root);
        }

        let mut constraints = Vec::new();
        for (at, slide) in slides.iter().enumerate() {
            let mut mixer = Mixer::new(switches, slide);
            let mut kept = gaps[slide.leader()];
            constraints.push(kept);
            if slide.is_delayed {
                kept = speed_of(graph, kept, rhs);
                kept = mixer.on_side(graph, kept, true);
                constraints.push(kept);
            }

            // Each side pulls if it drives the state towards the other.
            let leader = &switches.all[slide.leader()];
            let speed = speed_of(graph, kept, rhs);
            let [pull_off, pull_on] = [false, true].map(|side| {
                let own = mixer.on_side(graph, speed, side);
                graph.add_scaled(
                    Expr::ZERO,
                    if side {
                        -leader.orientation()
                    } else {
                        leader.orientation()
                    },
                    own,
                )
            });
            let both = graph.add(pull_off, pull_on);
            mixer.share = graph.ratio(pull_off, both);

            let gauged = wanted.iter_mut().map(|(_, root)| root);
            for root in rhs.iter_mut().chain(readouts.iter_mut()).chain(gauged) {
                *root = mixer.mix(graph, *root);
            }
            // There is nothing beyond a pole to leave for. Its slide lasts while the quotient drains the divisor at all.
            let is_pole = matches!(leader.kind, Kind::Pole { .. });
            wanted.push((
                Role::Pull { slide: at, side: false },
                if is_pole { both } else { pull_off },
            ));
            wanted.push((Role::Pull { slide: at, side: true }, pull_on));
            if graph.len() > limit {
                return None;
            }
        }

        let mut weights = Vec::new();
        let mut normal_entries = vec![Vec::new(); gaps.len()];
        for (switch, &gap) in gaps
            .iter()
            .enumerate()
            .filter(|&(at, _)| !matches!(switches.all[at].kind, Kind::Bend))
        {
            for crate::math::expr::Partial {
                variable,
                value: weight,
            } in graph.gradient(gap)
            {
                normal_entries[switch].push((variable, weights.len()));
                weights.push(weight);
            }
        }

        Some(Self {
            normal_entries,
            normals: Tape::new(graph, size, &weights),
            gauges: Gauges::new(graph, size, &wanted),
            has_windows: !switches.scales.is_empty() || switches.all.iter().any(|switch| switch.span.is_some()),
            constraints,
            field: Arc::new(Field::new(Arc::new(equations))),
        })
    }

    /// The gradient of the gap of each switch that can jump, by variable.
    pub fn normals(&self, values: &[f64], state: &[f64]) -> Vec<Vec<(usize, f64)>> {
        let weights: Vec<_> = self.normals.machine(values).run(state).collect();
        let filled = |entries: &Vec<(usize, usize)>| {
            entries
                .iter()
                .map(|&(variable, place)| (variable, weights[place]))
                .collect()
        };
        self.normal_entries.iter().map(filled).collect()
    }
}

/// How fast `expr` changes along the equations.
fn speed_of(graph: &mut Graph, expr: Expr, rhs: &[Expr]) -> Expr {
    let mut speed = Expr::ZERO;
    for crate::math::expr::Partial {
        variable,
        value: partial,
    } in graph.gradient(expr)
    {
        let term = graph.times(partial, rhs[variable]);
        speed = graph.add(speed, term);
    }
    speed
}

/// Puts the parameter for its side in the place of each switch.
struct Holder {
    replaced: Memo<Expr>,
    sliding: FxHashSet<usize>,
    /// The switches that test the outcome of a sliding one. They differ between its sides, so they cannot be held.
    free: FxHashSet<usize>,
}

impl Holder {
    fn new(switches: &Switches, slides: &[Slide], graph: &mut Graph) -> Self {
        let sliding: FxHashSet<_> = slides
            .iter()
            .flat_map(|slide| &slide.members)
            .map(|member| member.switch)
            .collect();
        let sources = sliding.iter().flat_map(|&at| match &switches.all[at].kind {
            Kind::Pole { quotients, .. } => quotients.clone(),
            _ => vec![switches.all[at].test],
        });
        let mut dependence = Dependence::on(sources);
        let mut is_free = |at: &usize| !sliding.contains(at) && dependence.holds(graph, switches.all[*at].test);
        let free = (0..switches.all.len())
            .filter(|at| !slides.is_empty() && is_free(at))
            .collect();
        let mut holder = Self {
            replaced: Memo::default(),
            sliding,
            free,
        };

        for &(expr, held) in &switches.held {
            let side = |switch: usize| switches.all[switch].side;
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

    fn hold(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        graph.rewrite(expr, &mut self.replaced, &mut |_, same| same)
    }

    fn is_gauged(&self, switch: usize) -> bool {
        !self.sliding.contains(&switch) && !self.free.contains(&switch)
    }
}

/// Which expressions read any of some nodes.
struct Dependence(Memo<bool>);

impl Dependence {
    fn on(sources: impl Iterator<Item = Expr>) -> Self {
        Self(sources.map(|source| (source, true)).collect())
    }

    fn holds(&mut self, graph: &Graph, expr: Expr) -> bool {
        if let Some(&known) = self.0.get(&expr) {
            return known;
        }
        let answer = graph.node(expr).inputs().any(|input| deep(|| self.holds(graph, input)));
        self.0.insert(expr, answer);
        answer
    }
}

/// Mixes the two sides of one slide.
struct Mixer {
    /// The share of the time for which the leader's test holds.
    share: Expr,
    dependence: Dependence,
    /// Each expression with the leader off, and with it on.
    sides: [Memo<Expr>; 2],
    mixed: Memo<Expr>,
}

impl Mixer {
    fn new(switches: &Switches, slide: &Slide) -> Self {
        let parameter = |member: &Member| switches.all[member.switch].side;
        let sides = [false, true].map(|side| {
            let truth = |member: &Member| if member.agrees == side { Expr::ONE } else { Expr::ZERO };
            slide
                .members
                .iter()
                .map(|member| (parameter(member), truth(member)))
                .collect()
        });
        Self {
            share: Expr::ZERO,
            dependence: Dependence::on(slide.members.iter().map(parameter)),
            sides,
            mixed: Memo::default(),
        }
    }

    fn on_side(&mut self, graph: &mut Graph, expr: Expr, side: bool) -> Expr {
        graph.rewrite(expr, &mut self.sides[usize::from(side)], &mut |_, same| same)
    }

    /// The mixture is taken as far down as the expression is linear in it, so that slides which have nothing to do with
    /// each other do not multiply.
    fn mix(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        if !self.dependence.holds(graph, expr) {
            return expr;
        }
        if let Some(&known) = self.mixed.get(&expr) {
            return known;
        }

        let node = graph.node(expr);
        let mut is_fixed = |operand| !self.dependence.holds(graph, operand);
        let is_linear = match node {
            Node::Apply(Op::Add | Op::Sub | Op::Neg, ..) | Node::Named(..) | Node::Twin { .. } => true,
            Node::Apply(Op::Mul | Op::Times, a, b) => is_fixed(a) || is_fixed(b),
            Node::Apply(Op::Div | Op::Ratio | Op::Fraction, _, fixed) | Node::If(fixed, ..) => is_fixed(fixed),
            _ => false,
        };
        let mixed = if is_linear {
            let inputs: Vec<_> = node.inputs().map(|input| deep(|| self.mix(graph, input))).collect();
            match node {
                Node::Apply(op, ..) => graph.apply(op, inputs[0], inputs[inputs.len() - 1]),
                Node::If(..) => graph.choose(inputs[0], inputs[1], inputs[2]),
                _ => inputs[0],
            }
        } else {
            let off = self.on_side(graph, expr, false);
            let on = self.on_side(graph, expr, true);
            let rise = graph.sub(on, off);
            let part = graph.times(self.share, rise);
            graph.add(off, part)
        };
        self.mixed.insert(expr, mixed);
        mixed
    }
}
