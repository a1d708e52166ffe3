//! How a target writes mathematics, said as its differences from our own syntax.

use crate::base::number::exact;
use crate::math::expr::Op;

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

/// The way to write one construct.
#[derive(Clone, Copy)]
pub(super) struct Form {
    /// With `§0`, `§1` and `§2` for the operands.
    pub text: &'static str,
    pub binds: Level,
    /// An operand that binds less tightly than this is put in brackets.
    pub operands: [Level; 3],
}

impl Form {
    /// One that never needs brackets, and whose operands all bind as tightly as `operands`.
    pub const fn atom(text: &'static str, operands: Level) -> Self {
        Self {
            text,
            binds: Level::Atom,
            operands: [operands; 3],
        }
    }

    /// One that brackets its own operands.
    pub const fn closed(text: &'static str) -> Self {
        Self::atom(text, Level::Any)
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
    pub is_strict: bool,
    pub number: fn(f64) -> String,
    pub brackets: [&'static str; 2],
}

pub(super) const OURS: Notation = Notation {
    spellings: &[],
    forms: &[],
    condition: Form {
        text: "if §0 then §1 else §2",
        binds: Level::Any,
        operands: [Level::Or, Level::Or, Level::Any],
    },
    truth: None,
    is_strict: false,
    number: exact,
    brackets: ["(", ")"],
};

impl Notation {
    pub fn form(&self, op: Op) -> Form {
        let form = look_up(self.forms, op).unwrap_or_else(|| our_form(op));
        Form {
            text: look_up(self.spellings, op).unwrap_or(form.text),
            ..form
        }
    }
}

fn look_up<T: Copy>(table: &[(Op, T)], wanted: Op) -> Option<T> {
    table.iter().find_map(|&(op, value)| (op == wanted).then_some(value))
}

fn our_form(op: Op) -> Form {
    use Level::*;
    let form = |text, binds, operands| Form { text, binds, operands };
    let infix = |text, binds, right| form(text, binds, [binds, right, Any]);
    let comparison = |text| form(text, Comparison, [Sum; 3]);

    match op {
        Op::Add => infix("§0 + §1", Sum, Product),
        Op::Sub => infix("§0 - §1", Sum, Product),
        Op::Mul | Op::Times => infix("§0*§1", Product, Power),
        Op::Div | Op::Ratio | Op::Fraction => infix("§0/§1", Product, Power),
        Op::Pow => form("§0^§1", Power, [Atom; 3]),
        Op::Neg => form("-§0", Sign, [Product; 3]),
        Op::Not => form("!§0", Sign, [Atom; 3]),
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
        Op::Sin => Form::closed("sin(§0)"),
        Op::Cos => Form::closed("cos(§0)"),
        Op::Tanh => Form::closed("tanh(§0)"),
        Op::Log10 => Form::closed("log10(§0)"),
        Op::Floor => Form::closed("floor(§0)"),
        Op::Ceil => Form::closed("ceil(§0)"),
        Op::Mod => Form::closed("mod(§0, §1)"),
        Op::Phi => Form::closed("Phi(§0)"),
        Op::Limit => form("min(1, §0/§1)", Atom, [Product, Power, Any]),
        Op::Gate => form("min(1, §0/min(1, §1))", Atom, [Product, Any, Any]),
        Op::Clamp | Op::Frozen => Form::atom("§0", Atom),
    }
}
