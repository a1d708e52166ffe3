//! The operators, and what each computes.

/// An operator of one or two operands. A unary one ignores its second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
    And,
    Or,
    /// A product that is 0 if either side is, whatever the other: an empty state does not evaluate its rate.
    Times,
    /// A share of a whole, which is 0 if the whole is.
    Ratio,
    /// The modeller's quotient by a count: 0/0 is 0, but 1/0 is infinite.
    Fraction,
    /// `min(1, a/b)`: the part of capacity `b` that a partner of capacity `a` lets through.
    Limit,
    /// `min(1, a / min(1, b))`, for a passive pool `a` that meets `b` active individuals.
    Gate,
    /// `a - b*floor(a/b)`. It is only ever the readable form of a twin, like `Ceil`, so engines know only `Floor`.
    Mod,
    Neg,
    Not,
    Exp,
    Ln,
    Sqrt,
    Abs,
    Sin,
    Cos,
    Tanh,
    Log10,
    Floor,
    Ceil,
    /// The standard normal distribution function.
    Phi,
    /// `max(a, 0)` as a guard on a rate, which printed equations leave out.
    Clamp,
    /// Its operand, held constant under differentiation.
    Frozen,
}

impl Op {
    pub fn is_unary(self) -> bool {
        self >= Op::Neg
    }

    pub fn is_comparison(self) -> bool {
        (Op::Lt..=Op::Ne).contains(&self)
    }

    pub fn is_condition(self) -> bool {
        (Op::Lt..=Op::Or).contains(&self) || self == Op::Not
    }

    /// `min` and `max` pass a NaN on, so that an undefined rate is never hidden.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let truth = |holds: bool| if holds { 1.0 } else { 0.0 };
        // Both values are worked out first, and `|` and `&` do not branch, so that a loop of these is vectorised.
        let pick = |first: bool, a: f64, b: f64| if first { a } else { b };

        match self {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::Pow if b == 2.0 => a * a,
            Op::Pow => libm::pow(a, b),
            Op::Min => pick((a <= b) | a.is_nan(), a, b),
            Op::Max => pick((a >= b) | a.is_nan(), a, b),
            Op::Lt => truth(a < b),
            Op::Le => truth(a <= b),
            Op::Gt => truth(a > b),
            Op::Ge => truth(a >= b),
            Op::Eq => truth(a == b),
            Op::Ne => truth(a != b),
            Op::And => truth((a > 0.0) & (b > 0.0)),
            Op::Or => truth((a > 0.0) | (b > 0.0)),
            Op::Times => pick((a == 0.0) | (b == 0.0), 0.0, a * b),
            Op::Ratio => pick((a == 0.0) | (b == 0.0), 0.0, a / b),
            Op::Fraction => pick(a == 0.0, 0.0, a / b),
            Op::Limit => pick(
                (b <= a) | (b < 0.0),
                truth((a != 0.0) | (b != 0.0)),
                pick(b == 0.0, 0.0, a / b),
            ),
            Op::Gate => {
                let need = pick(b < 1.0, b, 1.0);
                pick(a >= need, 1.0, pick(need > 0.0, a / need, 0.0))
            }
            Op::Mod => a - b * (a / b).floor(),
            Op::Neg => -a,
            Op::Not => 1.0 - truth(a > 0.0),
            Op::Exp => libm::exp(a),
            Op::Ln => libm::log(a),
            Op::Sqrt => a.sqrt(),
            Op::Abs => a.abs(),
            Op::Sin => libm::sin(a),
            Op::Cos => libm::cos(a),
            Op::Tanh => libm::tanh(a),
            Op::Log10 => libm::log10(a),
            Op::Floor => a.floor(),
            Op::Ceil => a.ceil(),
            Op::Phi => 0.5 * libm::erfc(-a / std::f64::consts::SQRT_2),
            Op::Clamp => pick(a < 0.0, 0.0, a),
            Op::Frozen => a,
        }
    }
}

/// Expands `$body` once for each operator, with `$known` a constant, so that a loop in it has no dispatch.
macro_rules! for_known_op {
    ($op:expr, $known:ident => $body:expr) => {
        $crate::math::expr::for_known_op!(@ $op, $known, $body, Add Sub Mul Div Pow Min Max Lt Le Gt Ge Eq Ne And Or
            Times Ratio Fraction Limit Gate Mod Neg Not Exp Ln Sqrt Abs Sin Cos Tanh Log10 Floor Ceil Phi Clamp Frozen)
    };
    (@ $op:expr, $known:ident, $body:expr, $($name:ident)*) => {
        match $op {
            $($crate::math::expr::Op::$name => {
                const $known: $crate::math::expr::Op = $crate::math::expr::Op::$name;
                $body
            })*
        }
    };
}
pub(crate) use for_known_op;
