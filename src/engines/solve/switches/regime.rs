//! The equations with every switch held, and with the state sliding along some of them.

use super::catalogue::{Kind, SwitchId, Switches};
use super::gauges::{Gauges, Role, Wanted};
use super::holder::Holder;
use super::mixer::Mixer;
use super::slide::Slide;
use crate::derive::Equations;
use crate::engines::solve::delays::Crossings;
use crate::engines::solve::field::Field;
use crate::math::expr::{Expr, Graph, Partial};
use crate::math::tape::{Outputs, Slot, Tape};
use oxc_index::IndexVec;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Each slide that bears on the others doubles their share of the graph, so many of them at once are given up.
const MOST_NEW_NODES: usize = 2_000_000;
/// Many thresholds can pass through very many regimes, each as large as the model.
const MOST_KEPT: usize = 16;

/// One part of the gradient of a gap.
#[derive(Clone, Copy)]
pub(super) struct Component<Weight = f64> {
    pub variable: usize,
    pub weight: Weight,
}

/// The gradient of the gap of each switch. It is empty for one that cannot jump.
pub(super) type Normals<Weight = f64> = IndexVec<SwitchId, Vec<Component<Weight>>>;

pub(super) struct Regime {
    pub field: Arc<Field>,
    pub gauges: Gauges,
    /// Whether any gauge comes from what the modeller wrote, and so could hide a window inside a step.
    pub has_windows: bool,
    normals: Normals<Slot>,
    normal_tape: Tape,
    /// For wide equations, with the gap of each switch as a threshold.
    pub crossings: Option<Crossings>,
    /// What the slides keep at zero.
    pub constraints: Vec<Expr>,
}

/// The regimes of some switches that have been compiled.
#[derive(Default)]
pub(in crate::engines::solve) struct Regimes {
    known: Mutex<FxHashMap<Vec<Slide>, Option<Arc<Regime>>>>,
}

impl Regimes {
    /// The equations while the state slides along `slides`. Nothing means too large.
    pub(super) fn get(&self, switches: &Switches, slides: &[Slide]) -> Option<Arc<Regime>> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(regime) = known.get(slides) {
            return regime.clone();
        }

        if known.len() >= MOST_KEPT {
            known.retain(|slides, _| slides.is_empty());
        }
        let regime = Regime::new(switches, slides).map(Arc::new);
        known.insert(slides.to_vec(), regime.clone());
        regime
    }
}

impl Regime {
    fn new(switches: &Switches, slides: &[Slide]) -> Option<Self> {
        let most_nodes = switches.equations.graph.len() + MOST_NEW_NODES;
        let mut draft = Draft::held(switches, slides);
        for (number, slide) in slides.iter().enumerate() {
            draft.add_slide(number, slide);
            if draft.equations.graph.len() > most_nodes {
                return None;
            }
        }

        let mut outputs = Outputs::default();
        let normals = draft.normals(&mut outputs);
        let Draft {
            mut equations,
            gaps,
            wanted,
            constraints,
            ..
        } = draft;
        let size = equations.rhs.len();
        let Equations { graph, rhs, width, .. } = &mut equations;
        let crossings = width.as_ref().map(|width| Crossings::new(graph, width, &gaps.raw, rhs));
        equations.widen_field();

        Some(Self {
            normals,
            crossings,
            normal_tape: Tape::new(&equations.graph, size, outputs.roots()),
            gauges: Gauges::new(&mut equations.graph, size, &wanted),
            has_windows: !switches.scales.is_empty() || switches.all.iter().any(|switch| switch.span.is_some()),
            constraints,
            field: Arc::new(Field::new(Arc::new(equations))),
        })
    }

    pub fn normals(&self, values: &[f64], state: &[f64]) -> Normals {
        let mut machine = self.normal_tape.machine(values);
        machine.evaluate(state);
        let read = |own: &Component<Slot>| Component {
            variable: own.variable,
            weight: machine[own.weight],
        };
        self.normals
            .iter()
            .map(|normal| normal.iter().map(read).collect())
            .collect()
    }
}

/// A regime whose expressions are still being rewritten.
struct Draft<'s> {
    switches: &'s Switches,
    equations: Equations,
    gaps: IndexVec<SwitchId, Expr>,
    wanted: Vec<Wanted>,
    constraints: Vec<Expr>,
}

impl<'s> Draft<'s> {
    /// With every switch held, and none mixed yet.
    fn held(switches: &'s Switches, slides: &[Slide]) -> Self {
        let mut equations = switches.equations.clone();
        let Equations {
            graph,
            rhs,
            readouts,
            interventions,
            ..
        } = &mut equations;
        let mut holder = Holder::new(switches, slides, graph);
        let gaps: IndexVec<SwitchId, _> = switches
            .all
            .iter()
            .map(|switch| holder.hold(graph, switch.gap))
            .collect();

        let mut wanted = Vec::new();
        for (switch, &gap) in gaps.iter_enumerated() {
            if holder.is_gauged(switch) {
                wanted.push(Wanted {
                    role: Role::Side { switch },
                    value: gap,
                });
            }
        }
        for &scale in &switches.scales {
            wanted.push(Wanted {
                role: Role::Scale,
                value: holder.hold(graph, scale),
            });
        }
        for root in rhs.iter_mut().chain(readouts).chain(interventions.conditions_mut()) {
            *root = holder.hold(graph, *root);
        }
        Self {
            switches,
            equations,
            gaps,
            wanted,
            constraints: Vec::new(),
        }
    }

    /// Mixes the two sides of a slide in the shares that keep the state on it.
    fn add_slide(&mut self, number: usize, slide: &Slide) {
        let Equations {
            graph,
            rhs,
            readouts,
            interventions,
            ..
        } = &mut self.equations;
        let leader = &self.switches.all[slide.leader()];
        let mut mixer = Mixer::new(self.switches, slide);

        let mut kept = self.gaps[slide.leader()];
        self.constraints.push(kept);
        if slide.is_delayed {
            kept = speed_of(graph, kept, rhs);
            kept = mixer.on_side(graph, kept, true);
            self.constraints.push(kept);
        }

        // Each side pulls if it drives the state towards the other.
        let speed = speed_of(graph, kept, rhs);
        let speed_off = mixer.on_side(graph, speed, false);
        let pull_off = graph.scaled(leader.orientation(), speed_off);
        let speed_on = mixer.on_side(graph, speed, true);
        let pull_on = graph.scaled(-leader.orientation(), speed_on);
        let both = graph.add(pull_off, pull_on);
        mixer.share = graph.ratio(pull_off, both);

        let gauged = self.wanted.iter_mut().map(|gauge| &mut gauge.value);
        for root in rhs
            .iter_mut()
            .chain(readouts)
            .chain(interventions.conditions_mut())
            .chain(gauged)
        {
            *root = mixer.mix(graph, *root);
        }

        // There is nothing beyond a pole to leave for. Its slide lasts while the quotient drains the divisor at all.
        let is_pole = matches!(leader.kind, Kind::Pole { .. });
        let pull = |side: bool, value: Expr| Wanted {
            role: Role::Pull { slide: number, side },
            value,
        };
        self.wanted.push(pull(false, if is_pole { both } else { pull_off }));
        self.wanted.push(pull(true, pull_on));
    }

    fn normals(&mut self, outputs: &mut Outputs) -> Normals<Slot> {
        let mut normals = Normals::new();
        for (switch, &gap) in self.switches.all.iter().zip(&self.gaps) {
            let can_jump = !matches!(switch.kind, Kind::Bend);
            let gradient = if can_jump {
                self.equations.graph.gradient(gap)
            } else {
                Vec::new()
            };
            let listed = |Partial { variable, value }| Component {
                variable,
                weight: outputs.add(value),
            };
            normals.push(gradient.into_iter().map(listed).collect());
        }
        normals
    }
}

/// How fast `expr` changes along the equations.
fn speed_of(graph: &mut Graph, expr: Expr, rhs: &[Expr]) -> Expr {
    let mut speed = Expr::ZERO;
    for partial in graph.gradient(expr) {
        let term = graph.times(partial.value, rhs[partial.variable]);
        speed = graph.add(speed, term);
    }
    speed
}
