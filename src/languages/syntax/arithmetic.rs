//! From a term that stands for a number to an expression.

use super::scan::last_token;
use super::tree::{Term, TermId, Tree};
use crate::base::stack::deep;
use crate::base::{Diagnostic, Span, did_you_mean, error};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};

const FUNCTIONS: [(&str, Op); 13] = [
    ("min", Op::Min),
    ("max", Op::Max),
    ("exp", Op::Exp),
    ("ln", Op::Ln),
    ("sqrt", Op::Sqrt),
    ("abs", Op::Abs),
    ("log10", Op::Log10),
    ("sin", Op::Sin),
    ("cos", Op::Cos),
    ("tanh", Op::Tanh),
    ("floor", Op::Floor),
    ("ceil", Op::Ceil),
    ("mod", Op::Mod),
];

pub(crate) fn function_names<'n>() -> impl Iterator<Item = &'n str> {
    FUNCTIONS.into_iter().map(|(name, _)| name)
}

/// Whether a call of this name is to a function, or to one that people expect and are told of.
pub(crate) fn is_function(name: &str) -> bool {
    FUNCTIONS.iter().any(|&(function, _)| function == name) || help_on_function(name).is_some()
}

/// What a name stands for where the model does not define it. `has_wave` tells if `sin` or `cos` is in use.
pub(crate) fn built_in(graph: &mut Graph, name: &str, has_wave: impl Fn() -> bool) -> Option<Expr> {
    match name {
        "time" => Some(graph.time()),
        // The papers have a probability of this name, which must not be taken for 3.14 when its value is forgotten.
        "pi" | "π" if has_wave() => Some(graph.pi()),
        _ => None,
    }
}

/// Whether some code, with no comments in it, calls `sin` or `cos`.
pub(crate) fn has_wave(text: &str) -> bool {
    let mut before_brackets = text.split('(').rev().skip(1);
    before_brackets.any(|piece| matches!(last_token(piece.trim_end()), "sin" | "cos"))
}

/// Advice on an unknown name that may have been meant as one that is built in.
pub(crate) fn help_on_built_in(name: &str) -> Option<String> {
    match name {
        "t" | "Time" | "TIME" => Some("did you mean `time`?".into()),
        "pi" | "π" => Some(format!(
            "`{name}` is built in only where `sin` or `cos` is used; otherwise give it a value"
        )),
        _ => None,
    }
}

/// For an `if` that is left where a process belongs.
pub(crate) fn unsettled_condition(span: Span) -> Diagnostic {
    error::meaning("`if` can choose between processes only on what is known before the model runs")
        .at(
            span,
            "this tests a count, the time, or a parameter that is set or has no value",
        )
        .help("write a branch for each, with the test in its rate or weight")
}

/// What the names in an expression mean.
pub(crate) trait Resolve {
    fn graph(&mut self) -> &mut Graph;

    /// Whether the variables that names stand for cannot be negative.
    fn variables_are_counts(&self) -> bool {
        true
    }

    /// Whether this is an observable, and no part of the model.
    fn is_column(&self) -> bool {
        false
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

    /// Records a mistake.
    fn report(&mut self, mistake: Diagnostic);

    /// A value to go on with, in the place of one that had a mistake.
    fn stand_in(&mut self) -> Expr;

    fn fail(&mut self, mistake: Diagnostic) -> Expr {
        self.report(mistake);
        self.stand_in()
    }
}

pub(crate) fn lower(tree: &Tree, id: TermId, names: &mut dyn Resolve) -> Expr {
    if let Some(value) = names.whole(tree, id) {
        return value;
    }

    let span = tree.span(id);
    let mut of = |operand: TermId| deep(|| lower(tree, operand, names));
    match tree[id] {
        Term::Number(value) if value.is_finite() => names.graph().number(value),
        Term::Number(_) => {
            names.fail(error::bad_value("this number is too large").at(span, "the largest is about 1.8e308"))
        }
        Term::Name(ref name) | Term::Count(ref name) => deep(|| names.name(tree, id, name)),
        Term::Unary(op, a) => {
            let a = of(a);
            names.graph().unary(op, a)
        }
        Term::Chained(op, a, b) if let Some(middle) = tree[a].last_compared() => {
            let [first, middle, b] = [a, middle, b].map(of);
            let second = names.graph().apply(op, middle, b);
            names.graph().apply(Op::And, first, second)
        }
        Term::Binary(op, a, b) => {
            let [a, b] = [a, b].map(of);
            binary(op, a, b, names)
        }
        Term::If(condition, then, otherwise) => {
            let [condition, then, otherwise] = [condition, then, otherwise].map(of);
            names.graph().choose(condition, then, otherwise)
        }
        Term::Call(ref name, ref arguments) => call(tree, id, name, arguments, names),
        Term::EmptySum => Expr::ZERO,
        Term::Broken => names.stand_in(),
        Term::Over(_) | Term::Table(_) | Term::EveryIndex => {
            names.fail(error::unsupported("only PEPA and WSCCS have families").at(span, "write this out in full"))
        }
        _ => names.fail(error::meaning("this describes behaviour, but a number belongs here").at(span, "not a number")),
    }
}

fn binary(op: Op, a: Expr, b: Expr, names: &mut dyn Resolve) -> Expr {
    let is_whole = names.graph().literal(b).is_some_and(|power| power.fract() == 0.0);
    match op {
        // A quotient of counts is a share, and the share of nobody is 0.
        Op::Div if names.graph().has_counts(b) => names.graph().apply(Op::Fraction, a, b),
        // So is an average over no time.
        Op::Div if names.is_column() && names.graph().node(b) == Node::Time => names.graph().apply(Op::Fraction, a, b),
        Op::Pow if !is_whole => {
            let base = guarded_base(names, a);
            names.graph().apply(op, base, b)
        }
        _ => names.graph().apply(op, a, b),
    }
}

/// A solver's error can take a count that dies away just below zero, where a fractional power of it is undefined.
/// A base that could be negative in its own right is left alone, so that the mistake is still reported.
fn guarded_base(names: &mut dyn Resolve, base: Expr) -> Expr {
    let are_counts = names.variables_are_counts();
    let graph = names.graph();
    let is_of_counts = are_counts && graph.has_counts(base) && graph.is_non_negative(base, &mut Memo::default());
    if is_of_counts {
        graph.unary(Op::Clamp, base)
    } else {
        base
    }
}

fn call(tree: &Tree, id: TermId, name: &str, arguments: &[TermId], names: &mut dyn Resolve) -> Expr {
    let span = tree.span(id);
    let Some(&(_, op)) = FUNCTIONS.iter().find(|(function, _)| *function == name) else {
        return names.call(tree, id, name, arguments).unwrap_or_else(|| {
            let help = function_help(name, &names.own_functions());
            names.fail(
                error::unknown_name(format!("there is no function `{name}`"))
                    .at(span, "unknown")
                    .help(help),
            )
        });
    };
    let (fits, wanted) = match op {
        Op::Min | Op::Max => (arguments.len() >= 2, "two or more arguments"),
        Op::Mod => (arguments.len() == 2, "two arguments"),
        _ => (arguments.len() == 1, "one argument"),
    };
    if !fits {
        let given = format!("this gives it {}", arguments.len());
        return names.fail(error::meaning(format!("`{name}` takes {wanted}")).at(span, given));
    }

    let values: Vec<_> = arguments
        .iter()
        .map(|&argument| deep(|| lower(tree, argument, names)))
        .collect();
    let first = if op == Op::Sqrt {
        guarded_base(names, values[0])
    } else {
        values[0]
    };
    let graph = names.graph();
    match op {
        Op::Min | Op::Max => values[1..].iter().fold(first, |a, &b| graph.apply(op, a, b)),
        Op::Mod => graph.modulo(first, values[1]),
        Op::Ceil => graph.ceiling(first),
        _ => graph.unary(op, first),
    }
}

fn help_on_function(name: &str) -> Option<String> {
    Some(match name {
        "log" => "write `ln` for the natural logarithm, or `log10` for that to base 10".into(),
        "count" | "incidence" | "integral" | "sojourn" | "throughput" => format!(
            "`{name}` is only for ⟦observe⟧; a model can read a tally, as of `Case` in `(infect, r).(I || Case)`"
        ),
        "pow" => "a power is `a^b`".into(),
        "sum" => "a sum names its index, as in `sum(j in ages, I(j))`; a family's bare name is its total".into(),
        _ => return None,
    })
}

fn function_help(name: &str, observables: &[&str]) -> String {
    if let Some(help) = help_on_function(name) {
        return help;
    }

    let functions = "the functions are min, max, exp, ln, log10, sqrt, abs, sin, cos, tanh, floor, ceil and mod";
    let known = function_names().chain(observables.iter().copied());
    let guess = did_you_mean(name, known);
    if observables.is_empty() {
        return guess.unwrap_or(format!("{functions}; a product needs its `*`"));
    }
    let guess = guess.map_or(String::new(), |guess| guess + " ");
    format!("{guess}the observables are {}; {functions}", observables.join(", "))
}
