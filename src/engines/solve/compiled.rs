//! All that a solver needs of some equations and that does not depend on the parameters.

use super::field::Field;
use super::switches::{Kinks, Regimes, Switches};
use super::tolerance::Roots;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};
use crate::derive::{Equations, Law};
use crate::engines::measure::Gathering;
use crate::engines::watch::Watch;
use crate::math::tape::Tape;
use crate::model::{Requirement, Statistic};
use std::sync::{Arc, OnceLock};

/// The square of a count past this overflows, so a rate that is not finite there is no fault of its own.
const OVERFLOWING: f64 = 1e150;

pub(crate) struct Compiled {
    pub(super) equations: Arc<Equations>,
    /// The equations have a readout for each.
    pub(super) statistics: Vec<Statistic>,
    pub(super) gathering: Gathering,
    pub(super) field: Arc<Field>,
    starts: Tape,
    pub(super) watch: Watch,
    pub(super) switches: Option<Switches>,
    pub(super) roots: Roots,
    /// The rest are built when they are first needed.
    pub(super) regimes: Regimes,
    kinks: OnceLock<Option<Kinks>>,
    laws: OnceLock<Vec<Law>>,
    mean_field: OnceLock<Option<Box<Compiled>>>,
}

impl Compiled {
    pub fn new(equations: Equations, statistics: &[Statistic]) -> Result<Self> {
        let equations = Arc::new(equations);
        let graph = &equations.graph;
        let starts = equations.starts();
        graph.require_values(&[&equations.rhs[..], &starts, &equations.readouts].concat())?;

        Ok(Self {
            statistics: statistics.to_vec(),
            gathering: Gathering::new(statistics),
            field: Arc::new(Field::new(equations.clone())),
            starts: Tape::new(graph, 0, &starts),
            watch: Watch::new(graph, equations.rhs.len(), &equations.requirements, &equations.cautions),
            switches: Switches::new(&equations),
            roots: Roots::new(&equations),
            regimes: Regimes::default(),
            kinks: OnceLock::new(),
            laws: OnceLock::new(),
            mean_field: OnceLock::new(),
            equations,
        })
    }

    pub(super) fn is_recurrence(&self) -> bool {
        self.equations.period.is_some()
    }

    pub(super) fn name(&self, variable: usize) -> &str {
        &self.equations.variables[variable].name
    }

    pub(super) fn kinks(&self) -> Option<&Kinks> {
        self.kinks.get_or_init(|| Kinks::new(&self.equations)).as_ref()
    }

    pub(super) fn laws(&self) -> &[Law] {
        self.laws.get_or_init(|| Equations::clone(&self.equations).laws(&[]))
    }

    /// The equations of the means alone, if these are of the linear noise about them.
    pub(super) fn mean_field(&self) -> Option<&Self> {
        let equations = &self.equations.mean_field.as_ref()?.equations;
        self.mean_field
            .get_or_init(|| Self::new(equations.clone(), &[]).ok().map(Box::new))
            .as_deref()
    }

    pub(super) fn start(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.watch.check_constants(values)?;
        let start: Vec<_> = self.starts.machine(values).results().collect();

        let is_impossible = |count: &f64| !count.is_finite() || *count < -Requirement::ROUNDING;
        match start.iter().position(is_impossible) {
            Some(at) => {
                Err(error::bad_value(format!("`{}` would start at {}", self.name(at), short(start[at]))).into())
            }
            None => Ok(start),
        }
    }

    /// The rate or weight that is at fault in `state`, if one is.
    pub(super) fn culprit(&self, values: &[f64], state: &[f64], time: f64) -> Option<Diagnostic> {
        self.watch.culprit(&self.equations.graph, values, state, Some(time))
    }

    /// Fails if a step from `before` has led to something that is not finite, at `time`.
    pub(super) fn check_finite(&self, values: &[f64], before: &[f64], after: &[f64], time: f64) -> Result<()> {
        let Some(at) = after.iter().position(|count| !count.is_finite()) else {
            return Ok(());
        };
        let was_modest = before.iter().all(|count| count.abs() < OVERFLOWING);
        if let Some(culprit) = self.culprit(values, before, time).filter(|_| was_modest) {
            return Err(culprit.into());
        }

        let message = format!(
            "`{}` overflows at time {}: it grows too large to hold",
            self.name(at),
            short(time)
        );
        Err(error::diverged(message)
            .help("stop earlier with ⟦until⟧, or limit the growth")
            .into())
    }
}
