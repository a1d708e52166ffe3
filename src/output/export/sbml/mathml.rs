//! The mathematics of SBML.

use crate::base::number::exact;
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::output::listing::Listing;
use crate::output::notation::{Form, Notation};
use crate::output::printer::Printer;
use std::collections::BTreeSet;

macro_rules! apply {
    ($op:ident, $tag:literal, $operands:literal) => {
        (Op::$op, concat!("<apply><", $tag, "/>", $operands, "</apply>"))
    };
}

const NOTATION: Notation = Notation {
    spellings: &[
        apply!(Add, "plus", "§0§1"),
        apply!(Sub, "minus", "§0§1"),
        apply!(Mul, "times", "§0§1"),
        apply!(Div, "divide", "§0§1"),
        apply!(Pow, "power", "§0§1"),
        apply!(Min, "min", "§0§1"),
        apply!(Max, "max", "§0§1"),
        apply!(Lt, "lt", "§0§1"),
        apply!(Le, "leq", "§0§1"),
        apply!(Gt, "gt", "§0§1"),
        apply!(Ge, "geq", "§0§1"),
        apply!(Eq, "eq", "§0§1"),
        apply!(Ne, "neq", "§0§1"),
        apply!(And, "and", "§0§1"),
        apply!(Or, "or", "§0§1"),
        apply!(Neg, "minus", "§0"),
        apply!(Not, "not", "§0"),
        apply!(Exp, "exp", "§0"),
        apply!(Ln, "ln", "§0"),
        apply!(Sqrt, "root", "§0"),
        apply!(Sin, "sin", "§0"),
        apply!(Cos, "cos", "§0"),
        apply!(Tanh, "tanh", "§0"),
        apply!(Log10, "log", "§0"),
        apply!(Floor, "floor", "§0"),
        apply!(Abs, "abs", "§0"),
    ],
    forms: &[],
    condition: Form::closed("<piecewise><piece>§1§0</piece><otherwise>§2</otherwise></piecewise>"),
    truth: Some(Form::closed(
        "<piecewise><piece><cn>1</cn>§0</piece><otherwise><cn>0</cn></otherwise></piecewise>",
    )),
    is_strict: true,
    number,
    brackets: ["", ""],
};

const TIME: &str = r#"<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>"#;

fn wrapped(inside: &str) -> String {
    format!("<math xmlns=\"http://www.w3.org/1998/Math/MathML\">{inside}</math>")
}

pub(super) fn whole_number(value: usize) -> String {
    wrapped(&number(value as f64))
}

fn number(value: f64) -> String {
    let text = exact(value);
    match text.split_once('e') {
        Some((digits, power)) => format!("<cn type=\"e-notation\">{digits}<sep/>{power}</cn>"),
        None => format!("<cn>{text}</cn>"),
    }
}

/// Writes the roots and the definitions of a listing.
pub(super) struct MathMl {
    symbols: Memo<String>,
    /// What is written in the place of each.
    rewritten: Memo<Expr>,
}

impl MathMl {
    pub fn new(listing: &mut Listing) -> Self {
        let mut written: Vec<_> = listing.definitions.iter().map(|&named| listing.body(named)).collect();
        written.extend(&listing.roots);
        let symbol = |(&expr, name): (&Expr, &String)| match listing.graph.node(expr) {
            Node::Time => (expr, TIME.into()),
            _ => (expr, format!("<ci>{name}</ci>")),
        };
        Self {
            symbols: listing.names.iter().map(symbol).collect(),
            rewritten: written
                .into_iter()
                .map(|expr| (expr, read_rules_early(&mut listing.graph, expr)))
                .collect(),
        }
    }

    pub fn element(&self, listing: &Listing, expr: Expr) -> String {
        wrapped(&self.printer(listing).print(self.rewritten[&expr]))
    }

    pub fn condition(&self, listing: &Listing, expr: Expr) -> String {
        wrapped(&self.printer(listing).print_condition(self.rewritten[&expr]))
    }

    fn printer<'a>(&'a self, listing: &'a Listing) -> Printer<'a> {
        Printer {
            names: &self.symbols,
            ..listing.printer(&NOTATION)
        }
    }
}

/// libRoadRunner 2.12 fails to compile a model that first reads a rule inside one branch of a `piecewise`, and then
/// again elsewhere. So each condition also reads the rules of its branches, in a comparison that never holds.
fn read_rules_early(graph: &mut Graph, expr: Expr) -> Expr {
    match graph.node(expr) {
        Node::Apply(op, a, b) => {
            let a = deep(|| read_rules_early(graph, a));
            let b = if op.is_unary() {
                a
            } else {
                deep(|| read_rules_early(graph, b))
            };
            graph.apply(op, a, b)
        }
        Node::If(condition, yes, no) => {
            let already_read = rules_in(graph, condition);
            let mut test = deep(|| read_rules_early(graph, condition));
            for &rule in rules_in(graph, expr).difference(&already_read) {
                let never = graph.apply(Op::Lt, rule, rule);
                test = graph.apply(Op::Or, test, never);
            }
            graph.choose(test, yes, no)
        }
        _ => expr,
    }
}

fn rules_in(graph: &Graph, expr: Expr) -> BTreeSet<Expr> {
    match graph.node(expr) {
        Node::Named(..) => BTreeSet::from([expr]),
        node => node
            .inputs()
            .flat_map(|input| deep(|| rules_in(graph, input)))
            .collect(),
    }
}
