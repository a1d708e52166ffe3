//! R0 as a formula, where the next-generation matrix of each strain has rank one or two.
//!
//! Each candidate is built from the entries of that matrix. One is kept only if it gives the largest eigenvalue, both at the
//! model's values and at others, so that it is no accident of those.

use super::rare::{Following, Rare};
use crate::base::sort;
use crate::derive::equations::Equations;
use crate::math::algebra::{Simplifier, Style};
use crate::math::expr::{Expr, Graph, Memo, Node, Op, Origin, ParameterId};
use nalgebra::DMatrix;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use std::f64::consts::GOLDEN_RATIO;

/// With more infected states than this, or more nodes, a formula would fill a page.
const MOST_STATES: usize = 40;
const MOST_NODES: usize = 150;
/// A formula is right if it is out by less than this share.
const AGREEMENT: f64 = 1e-6;
const MOST_ITERATIONS: usize = 10_000;

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub graph: Graph,
    /// Any variable in it stands for that count in the disease-free state.
    pub value: Expr,
}

type Square = Vec<Vec<Expr>>;

fn simplified(graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
    let style = Style {
        eager: true,
        ..Style::default()
    };
    let mut algebra = Simplifier::new(graph, style);
    roots.iter().map(|&root| algebra.simplify(root)).collect()
}

/// As a paper would write them, with each parameter as it is before any event.
fn readable(graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
    let opened = graph.rewrite_all(roots, |graph, expr| match graph.node(expr) {
        Node::Parameter(id) => match graph.parameters[id].origin {
            Origin::Flag => Expr::ZERO,
            Origin::FirstValue(dial) => graph.parameter(dial),
            _ => expr,
        },
        _ if graph.has_counts(expr) => graph.unnamed(expr),
        _ => expr,
    });
    simplified(graph, &opened)
}

/// Each count of the disease-free `state` as a formula, or else as itself.
fn disease_free(equations: &mut Equations, state: &[f64]) -> Vec<Expr> {
    let starts = equations.starts();
    let graph = &mut equations.graph;
    let slopes = readable(graph, &equations.rhs);
    let own = graph.variables(state.len());
    let unless_empty = |all: &[Expr]| -> Vec<Expr> {
        let pick = |(&value, &count): (&Expr, &f64)| if count == 0.0 { Expr::ZERO } else { value };
        all.iter().zip(state).map(pick).collect()
    };

    let starts = unless_empty(&readable(graph, &starts));
    let at_start = graph.substitute(&slopes, &starts);
    let at_start = simplified(graph, &at_start);
    if at_start.iter().all(|&slope| slope == Expr::ZERO) {
        return starts;
    }

    // A count whose slope is a - b*count, once the others are known, is a/b.
    let mut values = unless_empty(&own);
    for variable in (0..state.len()).filter(|&variable| slopes[variable] == Expr::ZERO) {
        values[variable] = starts[variable];
    }
    for _ in 0..state.len().min(MOST_STATES) {
        let known = graph.substitute(&slopes, &values);
        let known = simplified(graph, &known);
        let before = values.clone();
        for (variable, &slope) in known
            .iter()
            .enumerate()
            .filter(|&(variable, _)| before[variable] == own[variable])
        {
            if graph.variables_in(slope) == [variable] && graph.is_affine(slope, &mut Memo::default()) {
                let gain = graph.substitute(&[slope], &vec![Expr::ZERO; state.len()])[0];
                let rate = graph.gradient(slope)[0].value;
                let loss = graph.unary(Op::Neg, rate);
                values[variable] = graph.div(gain, loss);
            }
        }
        if values == before {
            break;
        }
    }
    values
}

/// F*V⁻¹, by operations on the columns of both that turn V into the identity.
fn divide(graph: &mut Graph, mut births: Square, mut losses: Square) -> Square {
    let size = losses.len();
    for pivot in 0..size {
        let [divisor] = simplified(graph, &[losses[pivot][pivot]])[..] else {
            unreachable!("there is one result for each root")
        };
        let factors = losses[pivot].clone();
        for row in births
            .iter_mut()
            .chain(&mut losses)
            .filter(|row| row[pivot] != Expr::ZERO)
        {
            row[pivot] = graph.div(row[pivot], divisor);
            for column in (0..size).filter(|&column| column != pivot) {
                let taken = graph.mul(row[pivot], factors[column]);
                row[column] = graph.sub(row[column], taken);
            }
        }
        losses[pivot].fill(Expr::ZERO);
    }
    births
}

/// The next-generation matrix, among the states that new infections enter.
fn next_generation(equations: &mut Equations, rare: &Rare, state: &[f64]) -> Option<Square> {
    let values = disease_free(equations, state);
    let graph = &mut equations.graph;
    let plain = Rare {
        infected: rare.infected.clone(),
        slopes: readable(graph, &rare.slopes),
        births: Some(readable(graph, rare.births.as_ref()?)),
        following: rare.following,
        followed: rare.followed.clone(),
    };

    let size = rare.infected.len();
    let mut births = vec![vec![Expr::ZERO; size]; size];
    let mut losses = births.clone();
    for link in plain.links(graph) {
        if let Ok(column) = rare.infected.binary_search(&link.variable) {
            let loss = graph.sub(link.births, link.slope);
            let both = graph.substitute(&[link.births, loss], &values);
            let both = simplified(graph, &both);
            births[link.row][column] = both[0];
            losses[link.row][column] = both[1];
        }
    }

    let entered: Vec<_> = (0..size)
        .filter(|&row| births[row].iter().any(|&own| own != Expr::ZERO))
        .collect();
    let whole = divide(graph, births, losses);
    let row = |&row: &usize| {
        simplified(
            graph,
            &entered.iter().map(|&column| whole[row][column]).collect::<Vec<_>>(),
        )
    };
    Some(entered.iter().map(row).collect())
}

/// The formulas that the largest eigenvalue may have, with the simplest first.
fn candidates(graph: &mut Graph, matrix: &Square) -> Vec<Expr> {
    let size = matrix.len();
    let diagonal: Vec<_> = (0..size).map(|own| matrix[own][own]).collect();
    let trace = graph.sum(diagonal.iter().copied());

    // Over each pair of states: what they give each other, and what each gives itself.
    let mut crossed = Expr::ZERO;
    let mut straight = Expr::ZERO;
    for (a, b) in (0..size).flat_map(|a| (0..a).map(move |b| (b, a))) {
        let product = graph.mul(matrix[a][b], matrix[b][a]);
        crossed = graph.add(crossed, product);
        let product = graph.mul(diagonal[a], diagonal[b]);
        straight = graph.add(straight, product);
    }

    let two = graph.number(2.0);
    let spread = if let [first, second] = diagonal[..] {
        let difference = graph.sub(first, second);
        graph.apply(Op::Pow, difference, two)
    } else {
        let square = graph.apply(Op::Pow, trace, two);
        graph.add_scaled(square, -4.0, straight)
    };
    let radicand = graph.add_scaled(spread, 4.0, crossed);
    let root = graph.unary(Op::Sqrt, radicand);
    let sum = graph.add(trace, root);
    let of_two = graph.div(sum, two);

    let by_turns = graph.unary(Op::Sqrt, crossed);
    simplified(graph, &[trace, by_turns, of_two])
}

/// The largest eigenvalue at the present values of the parameters.
fn radius(graph: &Graph, matrix: &Square, state: &[f64]) -> Option<f64> {
    let value = |row: usize, column: usize| graph.evaluate(matrix[row][column], state, &mut Memo::default());
    let numbers = DMatrix::from_fn(matrix.len(), matrix.len(), value);
    if numbers.is_empty() || numbers.iter().any(|number| !number.is_finite()) {
        return None;
    }
    let all = numbers.try_schur(f64::EPSILON, MOST_ITERATIONS)?.complex_eigenvalues();
    all.iter().map(|own| own.re).max_by(f64::total_cmp)
}

/// The parts of the matrix among states that all lead to each other, as those of one strain do.
fn strains(matrix: &Square) -> Vec<Square> {
    let all = 0..matrix.len();
    let places = all.clone().flat_map(|row| all.clone().map(move |column| (row, column)));
    let leads = DiGraphMap::<usize, ()>::from_edges(places.filter(|&(row, column)| matrix[row][column] != Expr::ZERO));

    let mut groups = kosaraju_scc(&leads);
    for group in &mut groups {
        sort::ascending(group);
    }
    sort::ascending(&mut groups);
    let among = |group: &Vec<usize>| {
        let row = |&row: &usize| group.iter().map(|&column| matrix[row][column]).collect();
        group.iter().map(row).collect()
    };
    groups.iter().map(among).collect()
}

/// The parameters that are 0, and would otherwise bring cases from outside. Nothing means that it is only by the numbers
/// at hand that there are none.
fn imports(graph: &mut Graph, rare: &Rare) -> Option<Vec<ParameterId>> {
    let slopes = readable(graph, &rare.slopes);
    let with_none = graph.rewrite_all(&slopes, |graph, expr| match graph.as_variable(expr) {
        Some(variable) if rare.infected.contains(&variable) => Expr::ZERO,
        _ => expr,
    });
    let left = simplified(graph, &with_none);
    let (zeros, left) = graph.without_zeros(&left);
    let is_sure = rare.following == Following::Mirrors || simplified(graph, &left).iter().all(|&own| own == Expr::ZERO);
    is_sure.then_some(zeros)
}

fn gives(graph: &Graph, value: Expr, state: &[f64], wanted: f64) -> bool {
    (graph.evaluate(value, state, &mut Memo::default()) - wanted).abs() <= AGREEMENT * wanted
}

/// The formula for the largest eigenvalue of the matrix of one strain.
fn of_strain(graph: &mut Graph, matrix: &Square, state: &[f64]) -> Option<Expr> {
    let all = candidates(graph, matrix);

    // Each parameter gets a factor of its own, and one that is 0 gets a small value.
    let mut elsewhere = graph.clone();
    for (number, parameter) in elsewhere.parameters.iter_mut().enumerate() {
        let factor = 0.8 + 0.2 * (number as f64 * GOLDEN_RATIO).fract();
        parameter.value = factor * if parameter.value == 0.0 { 0.01 } else { parameter.value };
    }

    let here = radius(graph, matrix, state)?;
    let there = radius(&elsewhere, matrix, state)?;
    all.into_iter()
        .find(|&value| gives(graph, value, state, here) && gives(&elsewhere, value, state, there))
}

impl Formula {
    /// One that comes to `r0` in the disease-free `state`, if there is a short one.
    ///
    /// It would not hold for other values of the `shaping` parameters, or of those of imports, so it has their numbers in their place.
    pub fn find(
        mut equations: Equations,
        rare: &Rare,
        state: &[f64],
        r0: f64,
        shaping: &[ParameterId],
    ) -> Option<Self> {
        if rare.infected.len() > MOST_STATES {
            return None;
        }
        let mut matrix = next_generation(&mut equations, rare, state)?;
        let mut graph = equations.graph;
        let fixed = [shaping, &imports(&mut graph, rare)?].concat();
        for row in &mut matrix {
            let plain = graph.rewrite_all(row, |graph, expr| match graph.node(expr) {
                Node::Parameter(id) if fixed.contains(&id) => graph.number(graph.parameters[id].value),
                Node::Named(_, body) if graph.literal(body).is_some() && !graph.is_pi(expr) => body,
                _ => expr,
            });
            *row = simplified(&mut graph, &plain);
        }

        let all: Option<Vec<_>> = strains(&matrix)
            .iter()
            .map(|own| of_strain(&mut graph, own, state))
            .collect();
        let all = all?.into_iter().filter(|&own| own != Expr::ZERO);
        let value = all.reduce(|a, b| graph.apply(Op::Max, a, b))?;

        let is_short = Simplifier::new(&mut graph, Style::default()).size(value) <= MOST_NODES;
        // A test or a division by zero is left from a rate that bends or switches as the infected go to none.
        let is_plain = |part: Expr| {
            !matches!(graph.node(part), Node::If(..)) && graph.evaluate(part, state, &mut Memo::default()).is_finite()
        };
        let is_plain = is_short && graph.below(&[value], |_| true).into_iter().all(is_plain);
        (is_plain && gives(&graph, value, state, r0)).then_some(Self { graph, value })
    }
}
