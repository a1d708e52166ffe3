//! Rates, weights and counts that must be finite and not negative, each with its place in the text.

use crate::base::number::short;
use crate::base::{Diagnostic, Notes, Result, Span, error, listed};
use crate::math::expr::{Expr, Graph, Memo, Node, Origin};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Rate,
    Weight,
    /// The sum of an agent's weights, which cannot be 0 either.
    TotalWeight,
    /// That of the free branch of an agent that communicates, which cannot be 0 either.
    FreeWeight,
    Count,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Requirement {
    pub quantity: Quantity,
    pub value: Expr,
    /// For a value that is not constant, the count of those who use it.
    pub users: Expr,
    pub span: Span,
}

impl Requirement {
    /// Values this little below zero are rounding, as in `1 - 0.9 - 0.1`.
    pub const ROUNDING: f64 = 1e-9;

    pub fn constant(quantity: Quantity, value: Expr, span: Span) -> Self {
        Self {
            quantity,
            value,
            users: Expr::ONE,
            span,
        }
    }

    /// A count is needed only at the start, and a dial may later make nonsense of its formula.
    pub fn holds_all_along(&self) -> bool {
        self.quantity != Quantity::Count
    }

    pub fn allows(&self, value: f64) -> bool {
        match self.quantity {
            _ if !value.is_finite() => false,
            Quantity::TotalWeight | Quantity::FreeWeight => value != 0.0,
            Quantity::Rate | Quantity::Weight | Quantity::Count => value >= -Self::ROUNDING,
        }
    }

    pub fn violation(&self, value: f64, time: Option<f64>) -> Diagnostic {
        let when = time.map_or(String::new(), |time| format!(" at time {}", short(time)));
        let what = match self.quantity {
            Quantity::TotalWeight if value == 0.0 => {
                let found = error::bad_value(format!("every weight of this agent is zero{when}"));
                return found.at(self.span, "it has no branch to take");
            }
            Quantity::FreeWeight if value == 0.0 => {
                let found = error::bad_value(format!("this agent has nothing to do if it finds no partner{when}"));
                return found
                    .at(self.span, "the weight of this branch is zero")
                    .help("for an agent that communicates whenever it can, write `omega.action:… + 1.tick:…`");
            }
            Quantity::Rate => "rate",
            Quantity::Weight | Quantity::TotalWeight | Quantity::FreeWeight => "weight",
            Quantity::Count => "count",
        };

        if !value.is_finite() {
            return error::bad_value(format!("this {what} is not a finite number{when}"))
                .at(
                    self.span,
                    if value.is_nan() {
                        "this is undefined"
                    } else {
                        "this is infinite"
                    },
                )
                .help("look for a division by zero, or the root or logarithm of a negative number");
        }
        error::bad_value(format!("this {what} is negative{when}"))
            .at(self.span, format!("it comes to {}", short(value)))
            .maybe_help(time.map(|_| "bound it, as in `max(0, …)`, or give the way back a rate of its own".into()))
    }

    /// Checks those of `all` that are constant. An unknown value is no fault here.
    pub fn check_constants(all: &[Self], graph: &Graph, notes: &mut Notes) {
        let has_unknowns = notes.has_errors() || graph.lacks_values();
        let mut memo = Memo::default();
        for requirement in all.iter().filter(|requirement| graph.is_constant(requirement.value)) {
            let value = graph.evaluate(requirement.value, &[], &mut memo);
            let is_unknown = has_unknowns && value.is_nan();
            if !is_unknown && !requirement.allows(value) {
                notes.push(requirement.violation(value, None));
            }
        }
    }
}

impl Graph {
    fn lacks_values(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.value.is_nan())
    }

    /// Lists, in one message, every value that `roots` need and nobody has given.
    pub fn require_values(&self, roots: &[Expr]) -> Result<()> {
        if !self.lacks_values() {
            return Ok(());
        }

        let given_by_name = |name: &str| (name.to_owned(), format!("⟦set={name}=…⟧"));
        let mut names = Vec::new();
        let mut settings = Vec::new();
        for expr in self.reached(roots) {
            let Node::Parameter(id) = self.node(expr) else { continue };
            let parameter = &self.parameters[id];
            if parameter.value.is_nan() {
                let (name, setting) = match &parameter.origin {
                    Origin::Setting(setting) => (setting.to_string(), format!("⟦{setting}=…⟧")),
                    Origin::Start(state) => (format!("{state} at the start"), format!("⟦init={state}=…⟧")),
                    Origin::FirstValue(dial) => given_by_name(&self.parameters[*dial].name),
                    Origin::Model | Origin::Flag | Origin::Internal => given_by_name(&parameter.name),
                };
                if !names.contains(&name) {
                    names.push(name);
                    settings.push(setting);
                }
            }
        }

        if names.is_empty() {
            return Ok(());
        }
        let mut help = format!(
            "add `{}`, or put the values in the file, which in JSON has `values` and `initial`",
            settings.join(" ")
        );
        if names.iter().any(|name| name == "t") {
            help += "; if `t` is the time, write `time`";
        }
        Err(error::missing_value(format!("no value is given for {}", listed(names)))
            .help(help)
            .into())
    }
}
