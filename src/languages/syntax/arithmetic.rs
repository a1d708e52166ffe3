//! From a term that stands for a number to an expression.

use super::{Term, TermId, Tree};
use crate::base::stack::deep;
use crate::base::{Diagnostic, did_you_mean, error};
use crate::math::expr::{Expr, Graph, Memo, Op};

const FUNCTIONS: [(&str, Op); 6] = [
    ("min", Op::Min),
    ("max", Op::Max),
    ("exp", Op::Exp),
    ("ln", Op::Ln),
    ("sqrt", Op::Sqrt),
    ("abs", Op::Abs),
];

/// What the names in an expression mean.
pub(crate) trait Resolve {
    fn graph(&mut self) -> &mut Graph;

    /// Whether the variables that names stand for cannot be negative.
    fn variables_are_counts(&self) -> bool {
        true
    }

    /// The value of a whole term, if it is not to be taken apart.
    fn whole(&mut self, _tree: &Tree, _id: TermId) -> Option<Expr> {
        None
    }

    /// The value of a bare name or a count.
    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr;

    /// The value of a call that is not to a built-in function, if it has one here.
    fn call(&mut self, _tree: &Tree, _id: TermId, _name: &str, _arguments: &[TermId]) -> Option<Expr> {
        None
    }

    /// The names that `call` knows, which are the observables.
    fn own_functions(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// Records a mistake, and gives a value to go on with.
    fn fail(&mut self, mistake: Option<Diagnostic>) -> Expr;
}

pub(crate) fn lower(tree: &Tree, id: TermId, names: &mut impl Resolve) -> Expr {
    if let Some(value) = names.whole(tree, id) {
        return value;
    }
    let mut of = |operand: &TermId| deep(|| lower(tree, *operand, names));
    match &tree[id] {
        Term::Number(value) if value.is_finite() => names.graph().number(*value),
        Term::Number(_) => names.fail(Some(
            error::meaning("this number is too large").at(tree.span(id), "the largest is about 1.8e308"),
        )),
        Term::Name(name) | Term::Count(name) => deep(|| names.name(tree, id, name)),
        Term::Unary(op, a) => {
            let a = of(a);
            names.graph().unary(*op, a)
        }
        Term::Binary(op, a, b) => {
            let (a, b) = (of(a), of(b));
            // A quotient of counts is a share, and the share of nobody is 0.
            let op = if *op == Op::Div && names.graph().has_counts(b) {
                Op::Fraction
            } else {
                *op
            };
            let is_whole = names.graph().literal(b).is_some_and(|power| power.fract() == 0.0);
            let a = if op == Op::Pow && !is_whole {
                guarded_base(names, a)
            } else {
                a
            };
            names.graph().apply(op, a, b)
        }
        Term::If(condition, then, otherwise) => {
            let (condition, then, otherwise) = (of(condition), of(then), of(otherwise));
            names.graph().choose(condition, then, otherwise)
        }
        Term::Call(name, arguments) => call(tree, id, name, arguments, names),
        Term::Broken => names.fail(None),
        _ => names.fail(Some(
            error::meaning("this describes behaviour, but a number belongs here").at(tree.span(id), "not a number"),
        )),
    }
}

/// A solver's error can take a count that dies away just below zero, where a fractional power of it is undefined.
/// A base that could be negative in its own right is left alone, so that the mistake is still reported.
fn guarded_base(names: &mut impl Resolve, base: Expr) -> Expr {
    let has_counts = names.variables_are_counts();
    let graph = names.graph();
    let is_of_counts = has_counts && graph.has_counts(base) && graph.is_non_negative(base, &mut Memo::default());
    if is_of_counts {
        graph.unary(Op::Clamp, base)
    } else {
        base
    }
}

fn function_help(name: &str, observables: &[&str]) -> String {
    let functions = "the functions are min, max, exp, ln, sqrt and abs";
    let known = FUNCTIONS
        .iter()
        .map(|&(function, _)| function)
        .chain(observables.iter().copied());
    match name {
        "log" => "the natural logarithm is `ln`".into(),
        "pow" => "a power is `a^b`".into(),
        _ if observables.is_empty() => {
            did_you_mean(name, known).unwrap_or(format!("{functions}; a product needs its `*`"))
        }
        _ => {
            let guess = did_you_mean(name, known).map_or(String::new(), |guess| guess + " ");
            format!("{guess}the observables are {}; {functions}", observables.join(", "))
        }
    }
}

fn call(tree: &Tree, id: TermId, name: &str, arguments: &[TermId], names: &mut impl Resolve) -> Expr {
    let Some(&(_, op)) = FUNCTIONS.iter().find(|function| function.0 == name) else {
        return names.call(tree, id, name, arguments).unwrap_or_else(|| {
            let help = function_help(name, &names.own_functions());
            names.fail(Some(
                error::meaning(format!("there is no function `{name}`"))
                    .at(tree.span(id), "unknown")
                    .help(help),
            ))
        });
    };
    if op.is_unary() != (arguments.len() == 1) {
        let wanted = if op.is_unary() {
            "one argument"
        } else {
            "two or more arguments"
        };
        let given = format!("this gives it {}", arguments.len());
        return names.fail(Some(
            error::meaning(format!("`{name}` takes {wanted}")).at(tree.span(id), given),
        ));
    }
    let values: Vec<_> = arguments
        .iter()
        .map(|&argument| deep(|| lower(tree, argument, names)))
        .collect();
    if op.is_unary() {
        let operand = if op == Op::Sqrt {
            guarded_base(names, values[0])
        } else {
            values[0]
        };
        return names.graph().unary(op, operand);
    }
    values[1..]
        .iter()
        .fold(values[0], |a, &b| names.graph().apply(op, a, b))
}
