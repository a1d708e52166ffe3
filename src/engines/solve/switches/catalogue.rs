//! Finds the switches and the sharp factors in a model's equations.

use super::poles::{self, Pole, Quotient};
use super::regime::{Regime, Slide};
use crate::base::Span;
use crate::base::stack::deep;
use crate::derive::Equations;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, Mutex, PoisonError};

/// A power up to this is as gentle as the products that any step has to follow.
const GENTLE_POWER: f64 = 4.0;
/// An exponential or a power is followed from 1e-20 to 1e20. Beyond that it is nothing beside 1, or 1 is beside it.
const FACTOR_REACH: f64 = 46.0;
/// A divisor such as `K^n + I^n` can have any size, so it is followed as far as a float goes.
const DIVISOR_REACH: f64 = 700.0;

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// The counts' slopes are the same on both sides, as at a `min`.
    Bend,
    /// They can differ, so the state can come to slide.
    Jump,
    /// A sum of counts that divides a rate runs out, while the flow that the rate gives does not fade.
    /// The state then slides between the quotient and 0.
    Pole { quotients: Vec<Expr>, counts: Vec<usize> },
}

#[derive(Clone, Debug)]
pub(super) struct Switch {
    pub kind: Kind,
    /// The comparison whose truth is held.
    pub test: Expr,
    pub op: Op,
    /// Its left operand less its right.
    pub gap: Expr,
    /// The parameter that holds its side.
    pub side: Expr,
    /// The rate that it stands in, if the modeller wrote it.
    pub span: Option<Span>,
}

impl Switch {
    /// The counts that run out, if it is a pole.
    pub fn pole_counts(&self) -> &[usize] {
        if let Kind::Pole { counts, .. } = &self.kind {
            counts
        } else {
            &[]
        }
    }

    /// 1 if the test holds where the gap is large, -1 if where it is small, and 0 for a test of equality.
    pub fn orientation(&self) -> f64 {
        match self.op {
            Op::Gt | Op::Ge => 1.0,
            Op::Lt | Op::Le => -1.0,
            _ => 0.0,
        }
    }
}

/// A node that takes another form while its switch is held.
#[derive(Clone, Copy, Debug)]
pub(super) enum Held {
    Test {
        switch: usize,
    },
    /// A `min`, `max` or `abs`, which gives `yes` where its test holds.
    Choice {
        switch: usize,
        yes: Expr,
        no: Expr,
    },
    /// A quotient, which has a pole if its divisor has no constant to speak of.
    Quotient {
        switch: usize,
        has_pole: Expr,
        /// The quotient with a divisor that goes no lower than the pole.
        capped: Expr,
    },
    /// The guard on a rate with such a quotient. Without it the flow runs on smoothly past the pole.
    Guard {
        rate: Expr,
        has_pole: Expr,
    },
}

pub(in crate::engines::solve) struct Switches {
    /// The model's equations, with a further parameter for each side.
    pub(super) equations: Equations,
    pub(super) all: Vec<Switch>,
    /// With operands before the nodes that use them.
    pub(super) held: Vec<(Expr, Held)>,
    /// The logarithm of each factor that can change sharply.
    pub(super) scales: Vec<Expr>,
    regimes: Mutex<FxHashMap<Vec<Slide>, Option<Arc<Regime>>>>,
}

fn is_comparison(node: Node) -> bool {
    matches!(
        node,
        Node::Apply(Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::Eq | Op::Ne, ..)
    )
}

/// Whether a written node is more than sums and products, which need no watching.
fn is_sharp(graph: &Graph, expr: Expr) -> bool {
    match graph.node(expr) {
        Node::If(..) => true,
        Node::Apply(Op::Pow, _, exponent) => graph
            .literal(exponent)
            .is_none_or(|power| !(0.0..=GENTLE_POWER).contains(&power)),
        Node::Apply(Op::Fraction, above, below) => !is_share(graph, above, below),
        Node::Apply(op, ..) => op.is_condition() || matches!(op, Op::Min | Op::Max | Op::Abs | Op::Exp),
        _ => false,
    }
}

/// Whether a quotient is like `I/(S + I + R)`, which stays bounded as its divisor empties.
fn is_share(graph: &Graph, above: Expr, below: Expr) -> bool {
    fn vanishes(graph: &Graph, expr: Expr, counts: &FxHashSet<usize>, memo: &mut Memo<bool>) -> bool {
        if let Some(&known) = memo.get(&expr) {
            return known;
        }
        let mut of = |operand| deep(|| vanishes(graph, operand, counts, memo));
        let answer = match graph.node(expr) {
            Node::Variable(index) => counts.contains(&{ index }),
            Node::Apply(Op::Add | Op::Sub | Op::Max, a, b) => of(a) && of(b),
            Node::Apply(Op::Mul | Op::Times | Op::Min, a, b) => of(a) || of(b),
            Node::Apply(Op::Div, a, _) | Node::Named(_, a) => of(a),
            _ => expr == Expr::ZERO,
        };
        memo.insert(expr, answer);
        answer
    }
    let counts = graph.variables_in(below).into_iter().collect();
    graph.is_affine(below, &mut Memo::default()) && vanishes(graph, above, &counts, &mut Memo::default())
}

/// The sharp nodes of what the modeller wrote, each with the first rate that holds it.
fn written_nodes(equations: &Equations) -> Vec<(Expr, Span)> {
    let graph = &equations.graph;
    let rates = equations
        .requirements
        .iter()
        .map(|requirement| (requirement.value, requirement.span));
    let terms = equations.written_terms.iter().map(|&term| (term, Span::default()));

    let mut seen = FxHashSet::default();
    let mut found = Vec::new();
    for (root, span) in rates.chain(terms) {
        let mut pending = vec![root];
        while let Some(expr) = pending.pop() {
            if graph.has_counts(expr) && seen.insert(expr) {
                found.extend(is_sharp(graph, expr).then_some((expr, span)));
                pending.extend(graph.node(expr).inputs());
            }
        }
    }
    found.sort_unstable();
    found
}

/// What the rates that the modeller wrote can do to a solver that does not look for switches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sharpness {
    Gentle,
    /// A bend or an exponential can hide a window.
    Steep,
    Jumping,
}

impl Sharpness {
    pub fn of(equations: &Equations) -> Self {
        let of_node = |(expr, _)| match equations.graph.node(expr) {
            Node::Apply(Op::Fraction, ..) => Self::Gentle,
            Node::Apply(op, ..) if !op.is_condition() => Self::Steep,
            _ => Self::Jumping,
        };
        written_nodes(equations)
            .into_iter()
            .map(of_node)
            .max()
            .unwrap_or(Self::Gentle)
    }
}

impl Switches {
    /// Nothing means that the equations are smooth and gentle, apart from the bends that cooperation makes.
    pub fn new(equations: &Equations) -> Option<Self> {
        if equations.period.is_some() {
            return None;
        }
        let graph = &equations.graph;
        let written = written_nodes(equations);
        let mut derived = graph.reached(&equations.rhs);
        derived.retain(|&expr| graph.has_counts(expr) && is_comparison(graph.node(expr)));
        if written.is_empty() && derived.is_empty() {
            return None;
        }

        let mut builder = Builder {
            graph: graph.clone(),
            all: Vec::new(),
            by_test: Memo::default(),
            held: Vec::new(),
            scales: Vec::new(),
        };
        for &(expr, span) in &written {
            builder.add_written(expr, span);
        }
        for pole in poles::find(&mut builder.graph, &written) {
            builder.add_pole(pole);
        }
        for test in derived {
            // Under `lna` a comparison that nobody wrote comes from a derivative, and moves only the covariances.
            builder.add_switch(
                test,
                if equations.mean_field.is_some() {
                    Kind::Bend
                } else {
                    Kind::Jump
                },
                None,
            );
        }
        builder.open_guards(equations);
        builder.held.sort_by_key(|&(expr, _)| expr);

        Some(Self {
            equations: Equations {
                graph: builder.graph,
                variables: equations.variables[..equations.populations].to_vec(),
                rhs: equations.rhs.clone(),
                readouts: equations.readouts.clone(),
                populations: equations.populations,
                has_moments: equations.has_moments,
                ..Equations::default()
            },
            all: builder.all,
            held: builder.held,
            scales: builder.scales,
            regimes: Mutex::default(),
        })
    }

    /// The equations while the state slides along `slides`, which are compiled once. Nothing means too large.
    pub(super) fn regime(&self, slides: &[Slide]) -> Option<Arc<Regime>> {
        /// Many thresholds can pass through very many regimes, each as large as the model.
        const MOST_KEPT: usize = 16;

        let mut regimes = self.regimes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = regimes.get(slides) {
            return known.clone();
        }
        if regimes.len() >= MOST_KEPT {
            regimes.retain(|slides, _| slides.is_empty());
        }
        let regime = Regime::new(self, slides).map(Arc::new);
        regimes.insert(slides.to_vec(), regime.clone());
        regime
    }
}

struct Builder {
    graph: Graph,
    all: Vec<Switch>,
    by_test: Memo<usize>,
    held: Vec<(Expr, Held)>,
    scales: Vec<Expr>,
}

impl Builder {
    /// The switch of a comparison, which is added if it is new.
    fn add_switch(&mut self, test: Expr, kind: Kind, span: Option<Span>) -> Option<usize> {
        let Node::Apply(op, left, right) = self.graph.node(test) else {
            return None;
        };
        if let Some(&switch) = self.by_test.get(&test) {
            if matches!(kind, Kind::Jump) {
                self.all[switch].kind = kind;
            }
            return Some(switch);
        }

        let switch = self.all.len();
        let gap = self.graph.sub(left, right);
        let side = self.graph.new_parameter("side", 0.0);
        self.all.push(Switch {
            kind,
            test,
            op,
            gap,
            side,
            span,
        });
        self.by_test.insert(test, switch);
        self.held.push((test, Held::Test { switch }));
        Some(switch)
    }

    fn add_written(&mut self, expr: Expr, span: Span) {
        match self.graph.node(expr) {
            node if is_comparison(node) => drop(self.add_switch(expr, Kind::Jump, Some(span))),
            Node::If(condition, ..) => self.add_condition(condition, span),
            Node::Apply(Op::And | Op::Or | Op::Not, a, b) => {
                self.add_condition(a, span);
                self.add_condition(b, span);
            }
            Node::Apply(op @ (Op::Min | Op::Max), a, b) => {
                let test = self.graph.apply(if op == Op::Min { Op::Le } else { Op::Ge }, a, b);
                self.add_choice(expr, test, [a, b], span);
            }
            Node::Apply(Op::Abs, a, _) => {
                let test = self.graph.apply(Op::Ge, a, Expr::ZERO);
                let opposite = self.graph.unary(Op::Neg, a);
                self.add_choice(expr, test, [a, opposite], span);
            }
            Node::Apply(Op::Exp, exponent, _) => self.add_scale(exponent, FACTOR_REACH),
            Node::Apply(Op::Pow, ..) => self.add_scale_of(expr, FACTOR_REACH),
            Node::Apply(Op::Fraction, _, below) => self.add_scale_of(below, DIVISOR_REACH),
            _ => {}
        }
    }

    /// A number that serves as a condition holds where it is above zero.
    fn add_condition(&mut self, condition: Expr, span: Span) {
        let mut inner = condition;
        while let Node::Named(_, body) = self.graph.node(inner) {
            inner = body;
        }
        let is_truth = matches!(self.graph.node(inner), Node::Apply(op, ..) if op.is_condition());
        if self.graph.has_counts(condition) && !is_truth {
            let test = self.graph.apply(Op::Gt, condition, Expr::ZERO);
            self.add_switch(test, Kind::Jump, Some(span));
        }
    }

    fn add_choice(&mut self, expr: Expr, test: Expr, [yes, no]: [Expr; 2], span: Span) {
        if let Some(switch) = self.add_switch(test, Kind::Bend, Some(span)) {
            self.held.push((expr, Held::Choice { switch, yes, no }));
        }
    }

    fn add_scale_of(&mut self, factor: Expr, reach: f64) {
        let size = self.graph.unary(Op::Abs, factor);
        let logarithm = self.graph.unary(Op::Ln, size);
        self.add_scale(logarithm, reach);
    }

    fn add_scale(&mut self, logarithm: Expr, reach: f64) {
        let highest = self.graph.number(reach);
        let lowest = self.graph.number(-reach);
        let capped = self.graph.apply(Op::Min, logarithm, highest);
        self.scales.push(self.graph.apply(Op::Max, capped, lowest));
    }

    fn add_pole(&mut self, pole: Pole) {
        let quotients = pole.quotients.iter().map(|quotient| quotient.expr).collect();
        let kind = Kind::Pole {
            quotients,
            counts: pole.counts,
        };
        let Some(switch) = self.add_switch(pole.test, kind, Some(pole.span)) else {
            return;
        };
        for Quotient { expr, has_pole, capped } in pole.quotients {
            self.held.push((
                expr,
                Held::Quotient {
                    switch,
                    has_pole,
                    capped,
                },
            ));
        }
    }

    fn open_guards(&mut self, equations: &Equations) {
        let pole_of = |&(expr, held): &(Expr, Held)| match held {
            Held::Quotient { has_pole, .. } => Some((expr, has_pole)),
            _ => None,
        };
        let poles: Memo<Expr> = self.held.iter().filter_map(pole_of).collect();
        if poles.is_empty() {
            return;
        }

        let mut signs = Memo::default();
        for rate in equations.requirements.iter().map(|requirement| requirement.value) {
            let inside = self.graph.below(&[rate], |expr| self.graph.has_counts(expr));
            let has_pole = self
                .graph
                .sum(inside.iter().filter_map(|expr| poles.get(expr).copied()));
            if has_pole != Expr::ZERO && self.graph.is_non_negative(rate, &mut signs) {
                self.held
                    .push((self.graph.unary(Op::Clamp, rate), Held::Guard { rate, has_pole }));
            }
        }
    }
}
