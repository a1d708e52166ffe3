//! Finds the switches and the sharp factors in a model's equations.

use super::poles::{self, Pole, Quotient};
use super::sharp::{SharpNode, sharp_nodes};
use crate::base::Span;
use crate::derive::Equations;
use crate::math::expr::{Expr, Graph, Memo, Node, Op, ParameterId};
use crate::math::tape::Tape;
use oxc_index::IndexVec;
use std::collections::BTreeMap;

oxc_index::define_index_type! {
    pub(in crate::engines::solve) struct SwitchId = u32;
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// The counts' slopes are the same on both sides, as at a `min`.
    Bend,
    /// They can differ, so the state can come to slide.
    Jump,
    /// A sum of counts that divides a rate runs out, while the flow that the rate gives does not fade.
    /// The state then slides between the quotient and 0.
    Pole { quotients: Vec<Expr>, counts: Vec<usize> },
}

#[derive(Clone, Debug)]
pub(super) struct Switch {
    pub kind: Kind,
    /// The comparison whose truth is held.
    pub test: Expr,
    pub op: Op,
    /// Its left operand less its right.
    pub gap: Expr,
    /// The parameter that holds its side.
    pub side: Expr,
    /// The rate that it stands in, if the modeller wrote it.
    pub span: Option<Span>,
}

impl Switch {
    /// The counts that run out, if it is a pole.
    pub fn pole_counts(&self) -> &[usize] {
        if let Kind::Pole { counts, .. } = &self.kind {
            counts
        } else {
            &[]
        }
    }

    /// 1 if the test holds where the gap is large, -1 if where it is small, and 0 for a test of equality.
    pub fn orientation(&self) -> f64 {
        match self.op {
            Op::Gt | Op::Ge => 1.0,
            Op::Lt | Op::Le => -1.0,
            _ => 0.0,
        }
    }
}

/// A `floor`, as the parameter that holds its level, and the switches for a step up and a step down from there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stair {
    pub level: ParameterId,
    pub up: SwitchId,
    pub down: SwitchId,
}

/// A node that takes another form while its switch is held.
#[derive(Clone, Copy, Debug)]
pub(super) enum Held {
    Test {
        switch: SwitchId,
    },
    /// A `min`, `max` or `abs`, which gives `yes` where its test holds.
    Choice {
        switch: SwitchId,
        yes: Expr,
        no: Expr,
    },
    Floor(Stair),
    /// A quotient, which has a pole if its divisor has no constant to speak of.
    Quotient {
        switch: SwitchId,
        has_pole: Expr,
        /// The quotient with a divisor that goes no lower than the pole.
        capped: Expr,
    },
    /// The guard on a rate with such a quotient. Without it the flow runs on smoothly past the pole.
    Guard {
        rate: Expr,
        has_pole: Expr,
    },
}

pub(in crate::engines::solve) struct Switches {
    /// The model's equations, with a further parameter for each side.
    pub(super) equations: Equations,
    pub(super) all: IndexVec<SwitchId, Switch>,
    /// By their nodes, so operands come before their users.
    pub(super) held: BTreeMap<Expr, Held>,
    /// That of each factor that can change sharply.
    pub(super) scales: Vec<Expr>,
    pub(super) stairs: Vec<Stair>,
    /// The gap of each switch, with nothing held.
    pub(super) gaps: Tape,
}

fn is_comparison(node: Node) -> bool {
    matches!(node, Node::Apply(op, ..) if op.is_comparison())
}

impl Switches {
    /// Whether every run would meet a switch at the same time, since it tests nothing else.
    pub(super) fn is_in_time(&self, switch: SwitchId) -> bool {
        let Equations { graph, clock, .. } = &self.equations;
        clock.is_some_and(|clock| graph.variables_in(self.all[switch].gap) == [clock])
    }

    /// Nothing means that the equations are smooth and gentle, apart from the bends that cooperation makes.
    pub fn new(equations: &Equations) -> Option<Self> {
        if equations.period.is_some() {
            return None;
        }
        let graph = &equations.graph;
        let written = sharp_nodes(equations);
        let mut derived = graph.reached(&equations.rhs);
        derived.retain(|&expr| graph.has_counts(expr) && is_comparison(graph.node(expr)));
        if written.is_empty() && derived.is_empty() {
            return None;
        }

        let mut builder = Builder {
            graph: graph.clone(),
            all: IndexVec::new(),
            by_test: Memo::default(),
            held: BTreeMap::new(),
            scales: Vec::new(),
            stairs: Vec::new(),
        };
        for &SharpNode { expr, span } in &written {
            builder.add_written(expr, span);
        }
        for pole in poles::find(&mut builder.graph, &written) {
            builder.add_pole(pole);
        }
        let in_means = graph.reached(&equations.rhs[..equations.populations]);
        for test in derived {
            // Under `lna` a comparison can come from a derivative, and then moves only the covariances.
            let kind = if equations.mean_field.is_some() && in_means.binary_search(&test).is_err() {
                Kind::Bend
            } else {
                Kind::Jump
            };
            builder.add_switch(test, kind, None);
        }
        builder.open_guards(equations);

        let gaps: Vec<_> = builder.all.iter().map(|switch| switch.gap).collect();
        Some(Self {
            gaps: Tape::new(&builder.graph, equations.rhs.len(), &gaps),
            stairs: builder.stairs,
            equations: Equations {
                graph: builder.graph,
                variables: equations.variables[..equations.populations].to_vec(),
                rhs: equations.rhs.clone(),
                readouts: equations.readouts.clone(),
                populations: equations.populations,
                has_moments: equations.has_moments,
                clock: equations.clock,
                width: equations.width.clone(),
                interventions: equations.interventions.clone(),
                ..Equations::default()
            },
            all: builder.all,
            held: builder.held,
            scales: builder.scales,
        })
    }
}

struct Builder {
    graph: Graph,
    all: IndexVec<SwitchId, Switch>,
    by_test: Memo<SwitchId>,
    held: BTreeMap<Expr, Held>,
    scales: Vec<Expr>,
    stairs: Vec<Stair>,
}

impl Builder {
    /// The switch of a comparison, which is added if it is new.
    fn add_switch(&mut self, test: Expr, kind: Kind, span: Option<Span>) -> Option<SwitchId> {
        let Node::Apply(op, left, right) = self.graph.node(test) else {
            return None;
        };
        if let Some(&switch) = self.by_test.get(&test) {
            if matches!(kind, Kind::Jump) {
                self.all[switch].kind = kind;
            }
            return Some(switch);
        }

        let switch = self.all.next_idx();
        let gap = self.graph.sub(left, right);
        let side = self.graph.new_parameter("side", 0.0);
        self.all.push(Switch {
            kind,
            test,
            op,
            gap,
            side,
            span,
        });
        self.by_test.insert(test, switch);
        self.held.insert(test, Held::Test { switch });
        Some(switch)
    }

    fn add_written(&mut self, expr: Expr, span: Span) {
        match self.graph.node(expr) {
            node if is_comparison(node) => drop(self.add_switch(expr, Kind::Jump, Some(span))),
            Node::If(condition, ..) => self.add_condition(condition, span),
            Node::Apply(Op::And | Op::Or | Op::Not, a, b) => {
                self.add_condition(a, span);
                self.add_condition(b, span);
            }
            Node::Apply(op @ (Op::Min | Op::Max), a, b) => {
                let test = self.graph.apply(if op == Op::Min { Op::Le } else { Op::Ge }, a, b);
                self.add_choice(expr, test, [a, b], span);
            }
            Node::Apply(Op::Abs, a, _) => {
                let test = self.graph.apply(Op::Ge, a, Expr::ZERO);
                let opposite = self.graph.unary(Op::Neg, a);
                self.add_choice(expr, test, [a, opposite], span);
            }
            Node::Apply(Op::Floor, height, _) => self.add_stair(expr, height, span),
            _ => self.scales.extend(self.graph.scale(expr)),
        }
    }

    /// A number that serves as a condition holds where it is above zero.
    fn add_condition(&mut self, condition: Expr, span: Span) {
        let mut inner = condition;
        while let Node::Named(_, body) = self.graph.node(inner) {
            inner = body;
        }
        let is_truth = matches!(self.graph.node(inner), Node::Apply(op, ..) if op.is_condition());
        if self.graph.has_counts(condition) && !is_truth {
            let test = self.graph.apply(Op::Gt, condition, Expr::ZERO);
            self.add_switch(test, Kind::Jump, Some(span));
        }
    }

    fn add_choice(&mut self, expr: Expr, test: Expr, [yes, no]: [Expr; 2], span: Span) {
        if let Some(switch) = self.add_switch(test, Kind::Bend, Some(span)) {
            self.held.insert(expr, Held::Choice { switch, yes, no });
        }
    }

    fn add_stair(&mut self, expr: Expr, height: Expr, span: Span) {
        let level = self.graph.parameters.next_idx();
        let bottom = self.graph.new_parameter("level", 0.0);
        let top = self.graph.add(bottom, Expr::ONE);
        let [up, down] = [(Op::Ge, top), (Op::Lt, bottom)].map(|(op, edge)| {
            let test = self.graph.apply(op, height, edge);
            self.add_switch(test, Kind::Jump, Some(span))
        });

        if let (Some(up), Some(down)) = (up, down) {
            self.stairs.push(Stair { level, up, down });
            self.held.insert(expr, Held::Floor(Stair { level, up, down }));
        }
    }

    fn add_pole(&mut self, pole: Pole) {
        let quotients = pole.quotients.iter().map(|quotient| quotient.expr).collect();
        let kind = Kind::Pole {
            quotients,
            counts: pole.counts,
        };
        let Some(switch) = self.add_switch(pole.test, kind, Some(pole.span)) else {
            return;
        };
        for Quotient { expr, has_pole, capped } in pole.quotients {
            self.held.insert(
                expr,
                Held::Quotient {
                    switch,
                    has_pole,
                    capped,
                },
            );
        }
    }

    fn open_guards(&mut self, equations: &Equations) {
        let pole_of = |(&expr, &held): (&Expr, &Held)| match held {
            Held::Quotient { has_pole, .. } => Some((expr, has_pole)),
            _ => None,
        };
        let poles: Memo<Expr> = self.held.iter().filter_map(pole_of).collect();
        if poles.is_empty() {
            return;
        }

        let mut signs = Memo::default();
        for rate in equations.requirements.iter().map(|requirement| requirement.value) {
            let inside = self.graph.below(&[rate], |expr| self.graph.has_counts(expr));
            let has_pole = self
                .graph
                .sum(inside.iter().filter_map(|expr| poles.get(expr).copied()));
            if has_pole != Expr::ZERO && self.graph.is_non_negative(rate, &mut signs) {
                self.held
                    .insert(self.graph.unary(Op::Clamp, rate), Held::Guard { rate, has_pole });
            }
        }
    }
}
