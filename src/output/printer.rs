//! The one expression printer. Each target says how it differs from our own syntax in a [`Notation`].

use crate::base::number::exact;
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};

/// How tightly a construct binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Any,
    Or,
    And,
    Comparison,
    Sum,
    Sign,
    Product,
    Power,
    Atom,
}

/// Text with `§0`, `§1` and `§2` for the operands, how tightly it binds, and how tightly its operands must.
#[derive(Clone, Copy)]
pub(super) struct Form(pub &'static str, pub Level, pub [Level; 3]);

impl Form {
    /// A form that brackets its own operands.
    pub const fn closed(text: &'static str) -> Self {
        Self(text, Level::Atom, [Level::Any; 3])
    }
}

pub(super) struct Notation {
    /// Other text for an operator, which binds as ours does.
    pub spellings: &'static [(Op, &'static str)],
    /// Operators that bind differently too.
    pub forms: &'static [(Op, Form)],
    pub condition: Form,
    /// How a truth value becomes 1 or 0, where the two are different types.
    pub truth: Option<Form>,
    /// Whether a number must be compared with 0 to serve as a condition.
    pub strict: bool,
    pub number: fn(f64) -> String,
    pub brackets: [&'static str; 2],
}

pub(super) const OURS: Notation = Notation {
    spellings: &[],
    forms: &[],
    condition: Form("if §0 then §1 else §2", Level::Any, [Level::Or, Level::Or, Level::Any]),
    truth: None,
    strict: false,
    number: exact,
    brackets: ["(", ")"],
};

fn our_form(op: Op) -> Form {
    use Level::*;
    let infix = |text, own, right| Form(text, own, [own, right, Any]);
    let comparison = |text| Form(text, Comparison, [Sum; 3]);
    match op {
        Op::Add => infix("§0 + §1", Sum, Product),
        Op::Sub => infix("§0 - §1", Sum, Product),
        Op::Mul | Op::Times => infix("§0*§1", Product, Power),
        Op::Div | Op::Ratio | Op::Fraction => infix("§0/§1", Product, Power),
        Op::Pow => Form("§0^§1", Power, [Atom; 3]),
        Op::Neg => Form("-§0", Sign, [Product; 3]),
        Op::Not => Form("!§0", Sign, [Atom; 3]),
        Op::And => infix("§0 && §1", And, Comparison),
        Op::Or => infix("§0 || §1", Or, And),
        Op::Lt => comparison("§0 < §1"),
        Op::Le => comparison("§0 <= §1"),
        Op::Gt => comparison("§0 > §1"),
        Op::Ge => comparison("§0 >= §1"),
        Op::Eq => comparison("§0 == §1"),
        Op::Ne => comparison("§0 != §1"),
        Op::Min => Form::closed("min(§0, §1)"),
        Op::Max => Form::closed("max(§0, §1)"),
        Op::Exp => Form::closed("exp(§0)"),
        Op::Ln => Form::closed("ln(§0)"),
        Op::Sqrt => Form::closed("sqrt(§0)"),
        Op::Abs => Form::closed("abs(§0)"),
        Op::Phi => Form::closed("Phi(§0)"),
        Op::Limit => Form("min(1, §0/§1)", Atom, [Product, Power, Any]),
        Op::Gate => Form("min(1, §0/min(1, §1))", Atom, [Product, Any, Any]),
        Op::Clamp | Op::Frozen => Form("§0", Atom, [Atom; 3]),
    }
}

pub(super) struct Printer<'a> {
    pub graph: &'a Graph,
    pub notation: &'a Notation,
    /// The text of each variable, parameter and named expression. A name that is not here is printed as its body.
    pub names: &'a Memo<String>,
}

impl Printer<'_> {
    pub fn print(&self, expr: Expr) -> String {
        let mut out = String::new();
        self.write(&mut out, expr, Level::Any, false);
        out
    }

    pub fn print_condition(&self, expr: Expr) -> String {
        let mut out = String::new();
        self.write(&mut out, expr, Level::And, true);
        out
    }

    fn form(&self, op: Op) -> Form {
        let Form(text, own, operands) = self
            .notation
            .forms
            .iter()
            .find(|form| form.0 == op)
            .map_or(our_form(op), |form| form.1);
        Form(
            self.notation
                .spellings
                .iter()
                .find(|spelling| spelling.0 == op)
                .map_or(text, |spelling| spelling.1),
            own,
            operands,
        )
    }

    /// `tests` tells which operands are conditions.
    fn fill(
        &self,
        out: &mut String,
        Form(text, own, levels): Form,
        need: Level,
        operands: [Expr; 3],
        tests: [bool; 3],
    ) {
        let brackets = if own < need { self.notation.brackets } else { ["", ""] };
        out.push_str(brackets[0]);
        for (at, piece) in text.split('§').enumerate() {
            if at > 0 {
                let slot = usize::from(piece.as_bytes()[0] - b'0');
                deep(|| self.write(out, operands[slot], levels[slot], tests[slot]));
            }
            out.push_str(&piece[usize::from(at > 0)..]);
        }
        out.push_str(brackets[1]);
    }

    fn write(&self, out: &mut String, expr: Expr, need: Level, as_test: bool) {
        let node = self.graph.node(expr);
        let is_test = matches!(node, Node::Apply(op, ..) if op.is_condition());
        if as_test && !is_test && self.notation.strict {
            return self.fill(out, self.form(Op::Gt), need, [expr, Expr::ZERO, expr], [false; 3]);
        }
        if let Some(form) = self.notation.truth.filter(|_| is_test && !as_test) {
            return self.fill(out, form, need, [expr; 3], [true; 3]);
        }
        if let Some(name) = self.names.get(&expr) {
            return out.push_str(name);
        }
        match node {
            Node::Apply(op, a, b) => self.fill(
                out,
                self.form(op),
                need,
                [a, b, b],
                [matches!(op, Op::And | Op::Or | Op::Not); 3],
            ),
            Node::If(condition, then, otherwise) => self.fill(
                out,
                self.notation.condition,
                need,
                [condition, then, otherwise],
                [true, false, false],
            ),
            Node::Named(_, body) | Node::Twin { readable: body, .. } => deep(|| self.write(out, body, need, as_test)),
            Node::Parameter(index) => out.push_str(&self.graph.parameters[index].name),
            Node::Time => out.push_str("time"),
            Node::Variable(index) => out.push_str(&format!("x{index}")),
            Node::Number(number) => {
                let text = (self.notation.number)(number.value());
                let own = if text.starts_with('-') {
                    Level::Sign
                } else if text.contains(' ') {
                    Level::Product
                } else {
                    Level::Atom
                };
                let brackets = if own < need { self.notation.brackets } else { ["", ""] };
                out.extend([brackets[0], &text, brackets[1]]);
            }
        }
    }
}
