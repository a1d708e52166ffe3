//! Mixes the two sides of one slide.

use super::catalogue::Switches;
use super::readers::Readers;
use super::slide::{Member, Slide};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};

pub(super) struct Mixer {
    /// The share of the time for which the leader's test holds.
    pub share: Expr,
    readers: Readers,
    /// Each expression with the leader off, and with it on.
    sides: [Memo<Expr>; 2],
    mixed: Memo<Expr>,
}

impl Mixer {
    pub fn new(switches: &Switches, slide: &Slide) -> Self {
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
            readers: Readers::of(slide.members.iter().map(parameter)),
            sides,
            mixed: Memo::default(),
        }
    }

    pub fn on_side(&mut self, graph: &mut Graph, expr: Expr, side: bool) -> Expr {
        graph.rewrite(expr, &mut self.sides[usize::from(side)], &mut |_, same| same)
    }

    /// The mixture is taken as far down as the expression is linear in it, so that slides which have nothing to do with
    /// each other do not multiply.
    pub fn mix(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        if !self.readers.include(graph, expr) {
            return expr;
        }
        if let Some(&known) = self.mixed.get(&expr) {
            return known;
        }

        let node = graph.node(expr);
        let mut is_fixed = |operand| !self.readers.include(graph, operand);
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
