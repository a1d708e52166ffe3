//! The one expression printer.

use super::notation::{Form, Level, Notation};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};

pub(super) struct Printer<'a> {
    pub graph: &'a Graph,
    pub notation: &'a Notation,
    /// The text of each variable, parameter and named expression. A name that is not here is printed as its body.
    pub names: &'a Memo<String>,
}

/// An expression, with the type that its place calls for.
#[derive(Clone, Copy)]
struct Operand {
    expr: Expr,
    is_condition: bool,
}

fn number(expr: Expr) -> Operand {
    Operand {
        expr,
        is_condition: false,
    }
}

fn condition(expr: Expr) -> Operand {
    Operand {
        expr,
        is_condition: true,
    }
}

impl Printer<'_> {
    pub fn print(&self, expr: Expr) -> String {
        let mut out = String::new();
        self.write(&mut out, number(expr), Level::Any);
        out
    }

    /// As one of several conditions that must all hold.
    pub fn print_condition(&self, expr: Expr) -> String {
        let mut out = String::new();
        self.write(&mut out, condition(expr), Level::And);
        out
    }

    /// Writes something that binds at least as tightly as `need`.
    fn write(&self, out: &mut String, operand: Operand, need: Level) {
        let Operand { expr, is_condition } = operand;
        let notation = self.notation;
        let node = self.graph.node(expr);

        let gives_truth = matches!(node, Node::Apply(op, ..) if op.is_condition());
        if is_condition && !gives_truth && notation.is_strict {
            return self.fill(out, notation.form(Op::Gt), &[number(expr), number(Expr::ZERO)], need);
        }
        if let Some(form) = notation.truth.filter(|_| gives_truth && !is_condition) {
            return self.fill(out, form, &[condition(expr)], need);
        }
        if let Some(name) = self.names.get(&expr) {
            return out.push_str(name);
        }

        match node {
            Node::Apply(op @ (Op::And | Op::Or | Op::Not), a, b) => {
                self.fill(out, notation.form(op), &[a, b].map(condition), need)
            }
            Node::Apply(op, a, b) => self.fill(out, notation.form(op), &[a, b].map(number), need),
            Node::If(test, yes, no) => self.fill(
                out,
                notation.condition,
                &[condition(test), number(yes), number(no)],
                need,
            ),
            Node::Named(_, body) | Node::Twin { readable: body, .. } => deep(|| {
                self.write(
                    out,
                    Operand {
                        expr: body,
                        is_condition,
                    },
                    need,
                )
            }),
            Node::Parameter(id) => out.push_str(&self.graph.parameters[id].name),
            Node::Time => out.push_str("time"),
            Node::Variable(position) => out.push_str(&format!("x{position}")),
            Node::Number(literal) => self.write_number(out, literal.value(), need),
        }
    }

    fn fill(&self, out: &mut String, form: Form, operands: &[Operand], need: Level) {
        let [open, close] = self.brackets(form.binds, need);
        let mut pieces = form.text.split('§');
        out.push_str(open);
        out.extend(pieces.next());

        for piece in pieces {
            let place = usize::from(piece.as_bytes()[0] - b'0');
            deep(|| self.write(out, operands[place], form.operands[place]));
            out.push_str(&piece[1..]);
        }
        out.push_str(close);
    }

    fn write_number(&self, out: &mut String, value: f64, need: Level) {
        let text = (self.notation.number)(value);
        let binds = if text.starts_with('-') {
            Level::Sign
        } else if text.contains(' ') {
            Level::Product
        } else {
            Level::Atom
        };

        let [open, close] = self.brackets(binds, need);
        out.extend([open, &text, close]);
    }

    fn brackets(&self, binds: Level, need: Level) -> [&str; 2] {
        if binds < need { self.notation.brackets } else { ["", ""] }
    }
}
