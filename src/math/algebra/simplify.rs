//! Each expression is read in two ways, as the modeller grouped it and multiplied out, and the shorter is kept.

use super::poly::{Monomial, Poly};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use std::rc::Rc;

/// The most terms that an expression is multiplied out to.
const MOST_TERMS: usize = 64;
/// A product with more factors than this stays in one piece, so that it can be shared.
const MOST_FACTORS: usize = 10;
/// The number of term operations that a whole model may spend on multiplying out, beyond a few for each node.
const BUDGET: usize = 200_000;

#[derive(Clone, Debug, Default)]
pub(crate) struct Style {
    /// Keep the gates of passive pools, and the guards on rates.
    pub full: bool,
    /// Pull out every common factor, as in a recurrence. An ODE reads better as a sum of flows.
    pub eager: bool,
    /// Variables that conservation laws fix, each with its value in the others.
    pub fixed: Vec<(Expr, Expr)>,
}

pub(crate) struct Simplifier<'g> {
    pub graph: &'g mut Graph,
    pub(super) style: Style,
    pub(super) fuel: usize,
    pub(super) signs: Memo<bool>,
    /// Each expression without names and without the variables that laws fix.
    pub(super) reduced: Memo<Expr>,
    pub(super) fixed: Memo<Expr>,
    /// For each variable, the value of one eliminated count that it takes part in.
    pub(super) bounds: Memo<Expr>,
    /// Whether each sum is of names and numbers alone.
    pub(super) plain: Memo<bool>,
    grouped: Memo<Rc<Poly>>,
    factors: Memo<(Monomial, f64)>,
    expanded: Memo<Option<Rc<Poly>>>,
    simplest: Memo<Expr>,
    opened: Memo<Expr>,
    sizes: Memo<usize>,
}

impl<'g> Simplifier<'g> {
    pub fn new(graph: &'g mut Graph, style: Style) -> Self {
        let (signs, reduced, plain, grouped, factors, expanded, simplest, opened, sizes) = Default::default();
        let fuel = BUDGET + 2 * graph.len();
        let bounds = style
            .fixed
            .iter()
            .flat_map(|law| {
                graph
                    .below(&[law.1], |expr| graph.varies(expr))
                    .into_iter()
                    .map(|part| (part, law.1))
            })
            .collect();
        Self {
            graph,
            bounds,
            fixed: style.fixed.iter().copied().collect(),
            style,
            fuel,
            signs,
            reduced,
            plain,
            grouped,
            factors,
            expanded,
            simplest,
            opened,
            sizes,
        }
    }

    /// The number of symbols in `expr` when it is printed.
    pub fn size(&mut self, expr: Expr) -> usize {
        if let Some(&known) = self.sizes.get(&expr) {
            return known;
        }
        let size = match self.graph.node(expr) {
            Node::Named(..) => 1,
            node => node
                .operands()
                .fold(1_usize, |size, operand| {
                    size.saturating_add(deep(|| self.size(operand)))
                })
                .min(1 << 40),
        };
        *self.sizes.entry(expr).or_insert(size)
    }

    pub fn simplify(&mut self, expr: Expr) -> Expr {
        if let Some(&known) = self.simplest.get(&expr) {
            return known;
        }
        let grouped = deep(|| self.group(expr));
        let mut best = self.build(&grouped, true);
        if self.size(best) > 1 && grouped.0.len() <= MOST_TERMS {
            let expanded = deep(|| self.expand(expr));
            let mut rivals: Vec<_> = expanded.iter().map(|poly| self.build(poly, true)).collect();
            if self.style.eager || self.size(best) > 30 || !self.graph.varies(best) {
                rivals.extend(
                    [Some(grouped), expanded]
                        .into_iter()
                        .flatten()
                        .map(|poly| self.factored(&poly)),
                );
            }
            let margin = if self.style.eager { 10 } else { 8 };
            let least = rivals.into_iter().min_by_key(|&rival| self.size(rival));
            best = least
                .filter(|&rival| self.size(rival) * 10 < self.size(best) * margin)
                .unwrap_or(best);
        }
        self.simplest.extend([(expr, best), (best, best)]);
        best
    }

    /// Simplifies a sum, and puts its positive terms first.
    pub fn simplify_sum(&mut self, expr: Expr) -> Expr {
        let simplest = self.simplify(expr);
        let grouped = self.group(simplest);
        self.build(&grouped, false)
    }

    /// Collects and cancels, but keeps a quotient in one piece.
    pub(super) fn collect_only(&mut self, expr: Expr) -> Expr {
        let grouped = self.group(expr);
        self.factored(&grouped)
    }

    /// Takes these as they are.
    pub fn leave(&mut self, finished: &[Expr]) {
        self.opened.extend(finished.iter().map(|&expr| (expr, expr)));
    }

    /// The parts of a sum, each with its sign. Past a limit, what is left stays whole, since parts may be shared.
    pub(super) fn summands(&self, expr: Expr) -> Vec<(f64, Expr)> {
        let (mut pending, mut found) = (vec![(1.0, expr, 0)], Vec::new());
        while let Some((sign, expr, turns)) = pending.pop() {
            match self.graph.node(expr) {
                Node::Apply(op @ (Op::Add | Op::Sub), a, b) if turns < 2 && (turns == 0 || found.len() < 4096) => {
                    pending.extend([
                        (if op == Op::Add { sign } else { -sign }, b, turns + 1),
                        (sign, a, turns),
                    ]);
                }
                Node::Apply(Op::Neg, a, _) => pending.push((-sign, a, turns)),
                _ => found.push((sign, expr)),
            }
        }
        found
    }

    /// Collects like terms and cancels like factors, but multiplies nothing out.
    fn group(&mut self, expr: Expr) -> Rc<Poly> {
        if let Some(known) = self.grouped.get(&expr) {
            return known.clone();
        }
        let own = self.open(expr);
        let poly = match self.graph.node(own) {
            Node::Number(bits) => Poly::term(Monomial::default(), f64::from_bits(bits)),
            Node::Apply(Op::Add | Op::Sub | Op::Neg, ..) => {
                let mut sum = Poly::default();
                for (sign, part) in self.summands(own) {
                    let part = deep(|| self.group(part));
                    let part = if part.0.len() > 4 * MOST_TERMS {
                        Poly::atom(self.build(&part, true)).into()
                    } else {
                        part
                    };
                    sum.add(&part, sign);
                }
                sum
            }
            _ => match self.as_product(own) {
                Some(parts) => self.group_product(parts),
                None => Poly::atom(own),
            },
        };
        let poly = if poly.0.iter().all(|term| term.1.is_finite()) {
            poly
        } else {
            Poly::atom(own)
        };
        self.grouped.entry(expr).or_insert(Rc::new(poly)).clone()
    }

    fn group_product(&mut self, parts: [(Expr, i32); 2]) -> Poly {
        let (mut product, mut scale) = (Monomial::default(), 1.0);
        for (part, power) in parts {
            let (monomial, coefficient) = self.as_factor(part);
            product = product.times(&monomial, power);
            scale = if power < 0 {
                scale / coefficient.powi(-power)
            } else {
                scale * coefficient.powi(power)
            };
        }
        match product.0[..] {
            [(sum, 1)] if scale.abs() == 1.0 && self.is_sum(sum) => deep(|| self.group(sum)).scaled(&product, 0, scale),
            _ => Poly::term(product, scale),
        }
    }

    /// `part` as one term. It is remembered, since one long sum may divide every rate of a model.
    fn as_factor(&mut self, part: Expr) -> (Monomial, f64) {
        if let Some(known) = self.factors.get(&part) {
            return known.clone();
        }
        let mut own = deep(|| self.group(part));
        if own.0.len() > 1 && self.is_worth_a_look(&own) {
            let simplest = deep(|| self.simplify(part));
            own = if self.size(simplest) < self.size(part) {
                deep(|| self.group(simplest))
            } else {
                own
            };
        }
        let (mut monomial, coefficient) = self.as_term(&own);
        if monomial.0.len() > MOST_FACTORS || monomial.0.iter().any(|factor| factor.1.abs() > 1000) {
            monomial = Monomial(vec![(self.build(&Poly::term(monomial, 1.0), true), 1)]);
        }
        self.factors.entry(part).or_insert((monomial, coefficient)).clone()
    }

    /// Whether a sum is small enough to search for a shorter form. Each search can make new sums, so each is paid for.
    fn is_worth_a_look(&mut self, sum: &Poly) -> bool {
        let built = self.build(sum, true);
        let cost = self.size(built);
        self.fuel = self.fuel.saturating_sub(cost.min(200));
        cost <= 200 && self.fuel > 0
    }

    pub(super) fn is_sum(&self, expr: Expr) -> bool {
        matches!(self.graph.node(expr), Node::Apply(Op::Add | Op::Sub, ..))
    }

    /// A product, quotient or small whole power, as two factors with their powers.
    fn as_product(&self, expr: Expr) -> Option<[(Expr, i32); 2]> {
        match self.graph.node(expr) {
            Node::Apply(Op::Mul | Op::Times, a, b) => Some([(a, 1), (b, 1)]),
            Node::Apply(Op::Div | Op::Ratio | Op::Fraction, a, b) => Some([(a, 1), (b, -1)]),
            Node::Apply(Op::Pow, a, b) => self
                .graph
                .literal(b)
                .filter(|p| p.fract() == 0.0 && p.abs() <= 8.0)
                .map(|p| [(a, p as i32), (Expr::ONE, 1)]),
            _ => None,
        }
    }

    /// Multiplies out, if that stays small.
    pub(super) fn expand(&mut self, expr: Expr) -> Option<Rc<Poly>> {
        if let Some(known) = self.expanded.get(&expr) {
            return known.clone();
        }
        let own = self.open(expr);
        let poly = deep(|| self.expand_opened(own)).filter(|poly| {
            poly.0.len() <= MOST_TERMS
                && poly.0.iter().all(|term| {
                    term.1.is_finite()
                        && term.0.0.len() <= MOST_FACTORS
                        && term.0.0.iter().all(|factor| factor.1.abs() < 100)
                })
        });
        let poly = poly.map(|poly| Rc::new(self.cancel(poly)));
        self.expanded.entry(expr).or_insert(poly).clone()
    }

    fn expand_opened(&mut self, expr: Expr) -> Option<Poly> {
        if matches!(self.graph.node(expr), Node::Apply(Op::Add | Op::Sub | Op::Neg, ..)) {
            let mut sum = Poly::default();
            for (sign, part) in self.summands(expr) {
                let part = self.expand(part)?;
                self.fuel = self
                    .fuel
                    .checked_sub(part.0.len())
                    .filter(|_| sum.0.len() <= 2 * MOST_TERMS)?;
                sum.add(&part, sign);
            }
            return Some(sum);
        }
        let Some(parts) = self.as_product(expr) else {
            return Some((*self.group(expr)).clone());
        };
        let (mut product, mut below) = (Poly::term(Monomial::default(), 1.0), Monomial::default());
        for (part, power) in parts {
            let own = self.expand(part)?;
            if power < 0 {
                let (monomial, coefficient) = self.as_term(&own);
                below = below.times(&monomial, power);
                product = product.scaled(&below, 0, 1.0 / coefficient.powi(-power));
            }
            for _ in 0..power {
                product = self.multiply(&product, &own)?;
            }
        }
        self.open_sums(product.scaled(&below, 1, 1.0))
    }

    fn multiply(&mut self, a: &Poly, b: &Poly) -> Option<Poly> {
        let work = a.0.len() * b.0.len();
        self.fuel = self.fuel.checked_sub(work).filter(|_| work <= 4 * MOST_TERMS)?;
        Some(a.times(b))
    }

    /// Multiplies out the sums that stand above the line.
    pub(super) fn open_sums(&mut self, poly: Poly) -> Option<Poly> {
        let mut opened = Poly::default();
        for (monomial, coefficient) in poly.0 {
            let (sums, rest): (Vec<_>, _) = monomial
                .0
                .into_iter()
                .partition(|factor| factor.1 > 0 && self.is_sum(factor.0));
            let mut term = Poly::term(Monomial(rest), coefficient);
            for (sum, power) in sums {
                let own = self.expand(sum)?;
                for _ in 0..power {
                    term = self.multiply(&term, &own)?;
                }
            }
            opened.add(&term, 1.0);
        }
        Some(opened)
    }

    /// Divides out each sum below the line that divides what stands over it.
    fn cancel(&mut self, mut poly: Poly) -> Poly {
        for (atom, power) in poly.denominator().0 {
            let Some(divisor) = self
                .is_sum(atom)
                .then(|| self.expand(atom))
                .flatten()
                .filter(|divisor| divisor.0.len() > 1)
            else {
                continue;
            };
            let (over, rest): (Vec<_>, _) = poly.0.iter().cloned().partition(|term| term.0.power_of(atom) == -power);
            let work = over.len() * over.len();
            if over.len() >= divisor.0.len() && self.fuel > work {
                self.fuel -= work;
                if let Some(quotient) = Poly(over).divided(&divisor) {
                    poly = Poly(rest);
                    poly.add(&quotient.scaled(&Monomial(vec![(atom, 1)]), 1, 1.0), 1.0);
                }
            }
        }
        poly
    }

    /// Simplifies inside anything that is not arithmetic, and removes what is there only for the solver.
    fn open(&mut self, expr: Expr) -> Expr {
        if let Some(&known) = self.opened.get(&expr) {
            return known;
        }
        let opened = deep(|| match self.graph.node(expr) {
            Node::Twin { readable: body, .. } | Node::Apply(Op::Frozen, body, _) => self.open(body),
            Node::Apply(Op::Floor, a, _) if !self.style.full => self.open(a),
            Node::Apply(Op::Gate, ..) if !self.style.full => Expr::ONE,
            Node::Apply(Op::Floor, a, _) => self.extreme(Op::Max, a, Expr::ZERO),
            Node::Apply(op @ (Op::Limit | Op::Gate), a, b) => {
                let need = if op == Op::Gate {
                    self.graph.apply(Op::Min, Expr::ONE, b)
                } else {
                    b
                };
                let share = self.graph.ratio(a, need);
                self.extreme(Op::Min, Expr::ONE, share)
            }
            Node::Apply(op @ (Op::Min | Op::Max), a, b) => self.extreme(op, a, b),
            Node::Apply(Op::Add | Op::Sub | Op::Neg, ..) => expr,
            Node::Apply(..) if self.as_product(expr).is_some() => expr,
            Node::Apply(op, a, b) => {
                let (a, b) = (self.simplify(a), self.simplify(b));
                self.graph.apply(op, a, b)
            }
            Node::If(condition, then, otherwise) => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|part| self.simplify(part));
                self.graph.choose(condition, then, otherwise)
            }
            Node::Named(label, body) => {
                let body = self.simplify(body);
                self.graph.with_label(label, body)
            }
            _ => expr,
        });
        self.opened.extend([(expr, opened), (opened, opened)]);
        opened
    }

    /// `min` or `max`, or just one side if that side always wins.
    fn extreme(&mut self, op: Op, a: Expr, b: Expr) -> Expr {
        let (a, b) = (self.simplify(a), self.simplify(b));
        let (low, high) = if op == Op::Min { (a, b) } else { (b, a) };
        match () {
            () if self.at_most(low, high) => a,
            () if self.at_most(high, low) => b,
            () => self.graph.apply(op, a, b),
        }
    }
}
