//! From the expression graph to a tape.

use super::instruction::{Kind, Register};
use super::machine::{Input, Run, SMALL, Tape};
use crate::math::expr::{Changes, Expr, Graph, Node, Op};

/// A run pays for its loop from about this many instructions.
const SHORTEST_RUN: usize = 8;
/// Sorts after the level of any constant.
const FIRST_VARYING_LEVEL: u32 = 1 << 31;

/// An instruction that has no register yet.
struct Step {
    /// One more than the highest of its operands', so that steps of one level do not read each other.
    level: u32,
    kind: Kind,
    result: Expr,
    operands: [Expr; 3],
}

/// What is known of one node.
#[derive(Clone, Copy)]
struct Entry {
    /// Names and twins compute nothing, so each node is read through the one that does.
    computed_by: Expr,
    register: Register,
    level: u32,
    /// How many read it, up to 255.
    uses: u8,
    /// Whether it has become a part of the one instruction that reads it.
    is_fused: bool,
}

struct Compiler<'g> {
    graph: &'g Graph,
    entries: Vec<Entry>,
    tape: Tape,
}

impl Tape {
    /// A tape that computes `roots` from a state of so many variables.
    pub fn new(graph: &Graph, variables: usize, roots: &[Expr]) -> Self {
        let blank = Entry {
            computed_by: Expr::ZERO,
            register: Register::new(0),
            level: 0,
            uses: 0,
            is_fused: false,
        };
        let tape = Self {
            variables,
            inputs: vec![Input::Number(-0.0), Input::Number(1.0)],
            ..Self::default()
        };
        let mut compiler = Compiler {
            graph,
            entries: vec![blank; graph.len()],
            tape,
        };

        let reached = graph.reached(roots);
        compiler.count_uses(&reached, roots);
        let steps = compiler.select(&reached);
        compiler.lay_out(&steps);

        let outputs = roots
            .iter()
            .map(|&root| compiler.entry(compiler.real(root)).register)
            .collect();
        let mut tape = Self {
            outputs,
            ..compiler.tape
        };
        if tape.register_count() <= SMALL && tape.instructions().count() < SHORTEST_RUN * tape.runs.len() {
            tape.flat = tape.instructions().collect();
        }
        tape
    }
}

impl Compiler<'_> {
    fn entry(&self, expr: Expr) -> &Entry {
        &self.entries[expr.index()]
    }

    fn entry_mut(&mut self, expr: Expr) -> &mut Entry {
        &mut self.entries[expr.index()]
    }

    fn real(&self, expr: Expr) -> Expr {
        self.entry(expr).computed_by
    }

    fn count_uses(&mut self, reached: &[Expr], roots: &[Expr]) {
        for &expr in reached {
            let node = self.graph.node(expr);
            if let Node::Named(_, body) | Node::Twin { robust: body, .. } | Node::Apply(Op::Frozen, body, _) = node {
                self.entry_mut(expr).computed_by = self.real(body);
                continue;
            }

            self.entry_mut(expr).computed_by = expr;
            for input in node.inputs() {
                let entry = self.entry_mut(self.real(input));
                entry.uses = entry.uses.saturating_add(1);
            }
        }

        for &root in roots {
            self.entry_mut(self.real(root)).uses = u8::MAX;
        }
    }

    /// Gives each leaf its register, and each other node its step. The steps are in the order in which they will run.
    fn select(&mut self, reached: &[Expr]) -> Vec<Step> {
        let mut steps = Vec::new();
        for &expr in reached {
            if self.real(expr) != expr {
                continue;
            }
            let (kind, operands) = match self.graph.node(expr) {
                Node::If(condition, then, otherwise) => (Kind::Select, [condition, then, otherwise]),
                Node::Apply(op, a, b) => self.fuse(op, a, b).unwrap_or((Kind::Apply(op), [a, b, b])),
                leaf => {
                    self.entry_mut(expr).register = self.place_leaf(leaf);
                    continue;
                }
            };

            let operands = operands.map(|operand| self.real(operand));
            let lowest = if self.graph.is_constant(expr) {
                0
            } else {
                FIRST_VARYING_LEVEL
            };
            let level = 1 + operands
                .iter()
                .fold(lowest, |level, &operand| level.max(self.entry(operand).level));
            self.entry_mut(expr).level = level;
            steps.push(Step {
                level,
                kind,
                result: expr,
                operands,
            });
        }

        steps.retain(|step| !self.entry(step.result).is_fused);
        steps.sort_unstable_by_key(|step| (step.level, step.kind, step.result));
        steps
    }

    fn place_leaf(&mut self, leaf: Node) -> Register {
        let register = Register::new(self.tape.register_count());
        let input = match leaf {
            Node::Variable(position) => return Register::new(position),
            Node::Parameter(id) => {
                if self.graph.parameters[id].changes != Changes::Never {
                    self.tape.dials.push((id, register));
                }
                Input::Parameter(id)
            }
            Node::Number(number) => Input::Number(number.value()),
            _ => {
                self.tape.time = Some(register);
                Input::Time
            }
        };
        self.tape.inputs.push(input);
        register
    }

    /// One instruction for a sum and an operand that nothing else reads, if there is one.
    fn fuse(&mut self, op: Op, a: Expr, b: Expr) -> Option<(Kind, [Expr; 3])> {
        let lone = |operand: Expr| {
            let real = self.real(operand);
            let node = self.graph.node(real);
            // A constant product is better computed once.
            let is_constant_product = matches!(node, Node::Apply(Op::Mul, ..)) && self.graph.is_constant(operand);
            (self.entry(real).uses == 1 && !is_constant_product).then_some(node)
        };

        let (absorbed, kind, operands) = match (op, lone(a), lone(b)) {
            (Op::Add, _, Some(Node::Apply(Op::Mul, x, y))) => (b, Kind::MulAdd, [x, y, a]),
            (Op::Sub, _, Some(Node::Apply(Op::Mul, x, y))) => (b, Kind::MulSub, [x, y, a]),
            (Op::Add, Some(Node::Apply(Op::Mul, x, y)), _) => (a, Kind::MulAdd, [x, y, b]),
            (Op::Add, Some(Node::Apply(Op::Neg, x, _)), _) => (a, Kind::Apply(Op::Sub), [b, x, x]),
            _ => return None,
        };
        self.entry_mut(self.real(absorbed)).is_fused = true;
        Some((kind, operands))
    }

    /// Gives each step its register, and gathers those of one level and kind into runs.
    fn lay_out(&mut self, steps: &[Step]) {
        for alike in steps.chunk_by(|a, b| a.level == b.level && a.kind == b.kind) {
            let start = self.tape.operands.len() as u32;
            for step in alike {
                self.entry_mut(step.result).register = Register::new(self.tape.register_count());
                self.tape
                    .operands
                    .push(step.operands.map(|operand| self.entry(operand).register));
            }

            let Step { level, kind, .. } = alike[0];
            let runs = if level < FIRST_VARYING_LEVEL {
                &mut self.tape.constant_runs
            } else {
                &mut self.tape.runs
            };
            runs.push(Run {
                kind,
                instructions: start..start + alike.len() as u32,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;
    use crate::math::tape::Outputs;

    #[test]
    fn slots_name_the_results_and_time_moves_between_evaluations() {
        let mut sketch = Sketch::new();
        let mut outputs = Outputs::default();
        let rates = outputs.add_all(["x*y + 1", "p*time"].map(|text| sketch.read(text)));
        let total = outputs.add(sketch.read("x - y*p"));
        let tape = Tape::new(&sketch.graph, 2, outputs.roots());

        let mut machine = tape.machine(&[10.0, 0.0]);
        machine.evaluate(&[2.0, 3.0]);
        assert!(machine[rates.get(1)].is_nan());

        machine.set_time(0.5);
        machine.rerun();
        assert_eq!(machine.values(rates).collect::<Vec<_>>(), [7.0, 5.0]);
        assert_eq!(machine[total], -28.0);
    }

    #[test]
    fn constants_run_once_and_a_lone_product_joins_its_sum() {
        let mut sketch = Sketch::new();
        let root = sketch.read("exp(p*q)*x + y");
        assert_eq!(Tape::new(&sketch.graph, 2, &[root]).instructions().count(), 1);
    }
}
