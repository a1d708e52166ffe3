//! From the expression graph to a tape.

use super::{Fixed, Kind, Run, SMALL, Tape};
use crate::math::expr::{Expr, Graph, Node, Op};

/// Sorts before the level of anything that depends on a variable.
const FIRST_VARYING_LEVEL: u32 = 1 << 31;

impl Tape {
    pub fn new(graph: &Graph, variables: usize, roots: &[Expr]) -> Self {
        let reached = graph.reached(roots);
        // Names and twins compute nothing, so each node is read through the one that does.
        let mut real = vec![Expr::ZERO; graph.len()];
        let mut uses = vec![0_u8; graph.len()];
        for &expr in &reached {
            real[expr.index()] = match graph.node(expr) {
                Node::Named(_, body) | Node::Twin { robust: body, .. } | Node::Apply(Op::Frozen, body, _) => {
                    real[body.index()]
                }
                node => {
                    node.inputs()
                        .map(|input| real[input.index()].index())
                        .for_each(|at| uses[at] = uses[at].saturating_add(1));
                    expr
                }
            };
        }
        roots.iter().for_each(|root| uses[real[root.index()].index()] = u8::MAX);
        let of = |expr: Expr| real[expr.index()];
        let lone_product = |expr: Expr| match graph.node(of(expr)) {
            Node::Apply(Op::Mul, a, b) if uses[of(expr).index()] == 1 && graph.varies(expr) => Some((of(expr), a, b)),
            _ => None,
        };

        let mut tape = Self {
            variables,
            fixed: vec![Fixed::Number(-0.0), Fixed::Number(1.0)],
            ..Self::default()
        };
        let (mut places, mut levels, mut fused) =
            (vec![0; graph.len()], vec![0; graph.len()], vec![false; graph.len()]);
        let mut program = Vec::new();
        for &expr in reached.iter().filter(|&&expr| of(expr) == expr) {
            let mut fix = |fixed| {
                tape.fixed.push(fixed);
                (variables + tape.fixed.len() - 1) as u32
            };
            let (kind, operands) = match graph.node(expr) {
                Node::If(condition, then, otherwise) => (Kind::Select, [condition, then, otherwise]),
                Node::Apply(op, a, b) => match (op, lone_product(a), lone_product(b)) {
                    (Op::Add | Op::Sub, _, Some((product, x, y))) => {
                        fused[product.index()] = true;
                        (if op == Op::Add { Kind::MulAdd } else { Kind::MulSub }, [x, y, a])
                    }
                    (Op::Add, Some((product, x, y)), _) => {
                        fused[product.index()] = true;
                        (Kind::MulAdd, [x, y, b])
                    }
                    (Op::Add, ..)
                        if let Node::Apply(Op::Neg, x, _) = graph.node(of(a))
                            && uses[of(a).index()] == 1 =>
                    {
                        fused[of(a).index()] = true;
                        (Kind::Apply(Op::Sub), [b, x, x])
                    }
                    _ => (Kind::Apply(op), [a, b, b]),
                },
                leaf => {
                    places[expr.index()] = match leaf {
                        Node::Variable(index) => index,
                        Node::Parameter(index) => fix(Fixed::Parameter(index)),
                        _ => fix(Fixed::Number(graph.literal(expr).unwrap_or(f64::NAN))),
                    };
                    continue;
                }
            };
            let operands = operands.map(of);
            let floor = if graph.varies(expr) { FIRST_VARYING_LEVEL } else { 0 };
            levels[expr.index()] = operands
                .iter()
                .fold(floor, |level, operand| level.max(levels[operand.index()]))
                + 1;
            program.push((levels[expr.index()], kind, expr, operands));
        }
        program.retain(|instruction| !fused[instruction.2.index()]);
        program.sort_unstable_by_key(|instruction| (instruction.0, instruction.1, instruction.2));

        for run in program.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let start = tape.operands.len() as u32;
            for (_, _, expr, operands) in run {
                places[expr.index()] = tape.registers() as u32;
                tape.operands.push(operands.map(|operand| places[operand.index()]));
            }
            tape.runs.push(Run {
                kind: run[0].1,
                start,
                end: tape.operands.len() as u32,
            });
            tape.constant_runs += usize::from(run[0].0 < FIRST_VARYING_LEVEL);
        }
        tape.outputs = roots.iter().map(|&root| places[of(root).index()]).collect();
        if tape.registers() <= SMALL && tape.instructions().count() < 8 * (tape.runs.len() - tape.constant_runs) {
            tape.flat = tape.instructions().collect();
        }
        tape
    }
}
