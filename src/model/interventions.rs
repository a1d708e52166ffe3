//! What is done to a model from outside: at set times, when a condition turns true, or by the rows of a table.
//!
//! The manual calls these events. Here that word is taken by what individuals do.

use super::counter::CounterId;
use crate::base::{Diagnostic, Result, Source, Span, error};
use crate::math::expr::{Expr, Graph, ParameterId};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Timing {
    /// Neither expression changes during a run.
    At {
        time: Expr,
        period: Option<Expr>,
    },
    When(Expr),
    /// Nobody writes this. It starts an incidence afresh.
    AfterEachRow,
}

impl Timing {
    fn condition_mut(&mut self) -> Option<&mut Expr> {
        match self {
            Self::When(condition) => Some(condition),
            Self::At { .. } | Self::AfterEachRow => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Assignment<Place> {
    pub place: Place,
    pub value: Expr,
}

/// Each individual at one counter moves with some chance. Several from one counter exclude each other.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transfer {
    pub from: CounterId,
    /// Nothing for those who are removed.
    pub to: Option<CounterId>,
    pub chance: Expr,
}

/// What a value that an intervention works out is for, which decides what it may be.
#[derive(Clone, Debug)]
pub(crate) enum Purpose {
    Parameter(String),
    Count(String),
    Chance,
    /// That of leaving the state of this name, by any of several transfers.
    TotalChance(String),
}

#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub purpose: Purpose,
    pub value: Expr,
    pub span: Span,
}

/// One statement. All of its expressions read the values from before it.
#[derive(Clone, Debug)]
pub(crate) struct Intervention {
    /// As it was written, on one line.
    pub text: String,
    pub source: Arc<Source>,
    pub span: Span,
    pub timing: Timing,
    pub parameters: Vec<Assignment<ParameterId>>,
    /// By their positions in the state. None of them takes part in a transfer.
    pub variables: Vec<Assignment<usize>>,
    pub transfers: Vec<Transfer>,
    pub checks: Vec<Check>,
}

/// One cell of a table of inputs, or one of the values that follow from it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Input {
    pub time: f64,
    pub parameter: ParameterId,
    pub value: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Interventions {
    /// In the order in which they were written.
    pub statements: Vec<Intervention>,
    /// In order of time.
    pub inputs: Arc<[Input]>,
    /// What a reader of the equations is told of the inputs.
    pub about_inputs: Option<String>,
}

impl Intervention {
    /// One with no effects, which stands nowhere in `source`.
    pub fn idle(source: &Arc<Source>, timing: Timing) -> Self {
        Self {
            text: String::new(),
            source: source.clone(),
            span: Span::default(),
            timing,
            parameters: Vec::new(),
            variables: Vec::new(),
            transfers: Vec::new(),
            checks: Vec::new(),
        }
    }

    /// Points a message at the whole statement.
    pub fn point(&self, found: Diagnostic, label: &str) -> Diagnostic {
        found.at(self.span, label).within(&self.source)
    }

    pub fn condition(&self) -> Option<Expr> {
        match self.timing {
            Timing::When(condition) => Some(condition),
            Timing::At { .. } | Timing::AfterEachRow => None,
        }
    }

    /// The new value of each count that is set, and the chance of each transfer.
    pub fn effects_on_counts(&self) -> impl Iterator<Item = Expr> {
        let values = self.variables.iter().map(|own| own.value);
        values.chain(self.transfers.iter().map(|own| own.chance))
    }

    /// The expected value afterwards of each variable that changes, given the state before.
    pub fn expected(&self, graph: &mut Graph) -> Vec<Assignment<usize>> {
        let mut after: BTreeMap<_, _> = self.variables.iter().map(|own| (own.place, own.value)).collect();
        for &Transfer { from, to, chance } in &self.transfers {
            let count = from.count(graph);
            let moved = graph.mul(chance, count);
            for (counter, sign) in [(Some(from), -1.0), (to, 1.0)] {
                let Some(counter) = counter else { continue };
                let value = after.entry(counter.index()).or_insert(counter.count(graph));
                *value = graph.add_scaled(*value, sign, moved);
            }
        }
        after
            .into_iter()
            .map(|(place, value)| Assignment { place, value })
            .collect()
    }

    /// Every expression that can read the state or time.
    pub fn expressions(&mut self) -> impl Iterator<Item = &mut Expr> {
        let condition = self.timing.condition_mut();
        let parameters = self.parameters.iter_mut().map(|own| &mut own.value);
        let variables = self.variables.iter_mut().map(|own| &mut own.value);
        let chances = self.transfers.iter_mut().map(|own| &mut own.chance);
        let checks = self.checks.iter_mut().map(|own| &mut own.value);
        parameters
            .chain(variables)
            .chain(chances)
            .chain(checks)
            .chain(condition)
    }
}

impl Interventions {
    pub fn is_empty(&self) -> bool {
        self.statements.is_empty() && self.inputs.is_empty()
    }

    /// A line for each statement, and one for the inputs.
    pub fn as_written(&self) -> Vec<&str> {
        let texts = self.statements.iter().map(|statement| &statement.text);
        texts.chain(&self.about_inputs).map(String::as_str).collect()
    }

    /// The statements that wait for a condition, each with its number and that condition.
    pub fn triggers(&self) -> impl Iterator<Item = (usize, Expr)> {
        let numbered = self.statements.iter().enumerate();
        numbered.filter_map(|(number, statement)| Some((number, statement.condition()?)))
    }

    pub fn conditions(&self) -> Vec<Expr> {
        self.triggers().map(|(_, condition)| condition).collect()
    }

    pub fn conditions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.statements
            .iter_mut()
            .filter_map(|statement| statement.timing.condition_mut())
    }

    pub fn first_trigger(&self) -> Option<&Intervention> {
        self.statements.iter().find(|statement| statement.condition().is_some())
    }

    /// Refuses what would let runs differ in more than their counts, which is all that `analysis` can hold.
    pub fn check_only_counts_differ(&self, graph: &Graph, analysis: &str) -> Result<()> {
        for statement in &self.statements {
            let (what, label) = if statement.condition().is_some() {
                ("`when`", "each run would meet this at a time of its own")
            } else if statement.parameters.iter().any(|own| graph.has_counts(own.value)) {
                (
                    "a parameter that is set from counts",
                    "each run would get a value of its own",
                )
            } else {
                continue;
            };
            let found = error::unsupported(format!("{analysis} cannot follow {what}")).help("use `simulate`");
            return Err(statement.point(found, label).into());
        }
        Ok(())
    }

    /// Refuses a trigger, which the positive scheme could not place.
    pub fn check_fits_grid(&self) -> Result<()> {
        let Some(trigger) = self.first_trigger() else {
            return Ok(());
        };
        let found = error::unsupported("the positive scheme follows a fixed grid of times, so it cannot follow `when`")
            .help("use `⟦solver=auto⟧`");
        Err(trigger.point(found, "the time of this is not known").into())
    }

    /// Refuses what would add or remove a node of a network, or would not say which nodes it means.
    pub fn check_keeps_nodes(&self) -> Result<()> {
        let is_unfit =
            |own: &&Intervention| !own.variables.is_empty() || own.transfers.iter().any(|own| own.to.is_none());
        let Some(statement) = self.statements.iter().find(is_unfit) else {
            return Ok(());
        };
        let found = error::unsupported("on a network, an event can only move nodes from one state to another")
            .help("write `S -> I with 0.01`, or `S -> I with 5/S` for five nodes on average");
        Err(statement.point(found, "this sets a count, or removes nodes").into())
    }

    /// The same for a mean field, in which each transfer moves just the number that is expected.
    pub fn in_the_mean(&self, graph: &mut Graph) -> Self {
        let mut certain = self.clone();
        for statement in &mut certain.statements {
            statement.variables = statement.expected(graph);
            statement.transfers.clear();
        }
        certain
    }

    /// Gives each assignment to a variable its place in other equations, and drops those that have none there.
    pub fn renumber(&mut self, place_of: impl Fn(usize) -> Option<usize>) {
        for statement in &mut self.statements {
            statement
                .variables
                .retain_mut(|own| place_of(own.place).map(|new| own.place = new).is_some());
        }
    }
}
