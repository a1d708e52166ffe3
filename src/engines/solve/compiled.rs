//! All that a solver needs of some equations and that does not depend on the parameters.

use super::delays::Timetable;
use super::field::Field;
use super::switches::{Kinks, Regimes, Switches};
use super::tolerance::Roots;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};
use crate::derive::{Equations, Law};
use crate::engines::change::{Counting, Effects, TimedParts};
use crate::engines::measure::Gathering;
use crate::engines::watch::Watch;
use crate::math::expr::{Direction, Expr, Node, Op, Widening};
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
    /// The value of each of the equations' marks.
    pub(super) marks: Tape,
    /// Nothing, if there are no interventions.
    pub(super) effects: Option<Effects>,
    /// As they were before the clock took the place of time.
    pub(super) timed: TimedParts,
    pub(super) watch: Watch,
    pub(super) switches: Option<Switches>,
    pub(super) roots: Roots,
    /// Nothing, unless the equations are wide and the time of an intervention has a derivative.
    pub(super) timetable: Option<Timetable>,
    /// The rest are built when they are first needed.
    pub(super) regimes: Regimes,
    kinks: OnceLock<Option<Kinks>>,
    laws: OnceLock<Vec<Law>>,
    mean_field: OnceLock<Option<Box<Compiled>>>,
}

impl Compiled {
    pub fn new(mut equations: Equations, statistics: &[Statistic]) -> Result<Self> {
        let timed = add_any_clock(&mut equations, &[]);
        Self::with_clock(equations, statistics, timed)
    }

    /// Its rows are wide: after the statistics come their derivatives in each of the `directions`.
    pub(super) fn widened(
        mut equations: Equations,
        statistics: &[Statistic],
        directions: &[Direction],
    ) -> Result<(Self, Widening)> {
        // An effect that reads the time needs the derivative of that too, which a clock has.
        let statements = equations.interventions.statements.iter_mut();
        let effects: Vec<_> = statements.flat_map(|own| own.expressions().map(|expr| *expr)).collect();
        let timed = add_any_clock(&mut equations, &effects);

        let widening = equations.plan_width(directions, !Gathering::new(statistics).is_empty());
        Ok((Self::with_clock(equations, statistics, timed)?, widening))
    }

    fn with_clock(mut equations: Equations, statistics: &[Statistic], timed: TimedParts) -> Result<Self> {
        if equations.period.is_none() {
            check_conditions(&equations)?;
        }
        // Derivatives have no switches of their own. Each regime is widened once its sides are held.
        let switches = Switches::new(&equations);
        let timetable = Timetable::new(&mut equations);
        equations.widen();

        let equations = Arc::new(equations);
        let graph = &equations.graph;
        let starts = equations.starts();
        graph.require_values(&[&equations.rhs[..], &starts, &equations.readouts].concat())?;

        let size = equations.rhs.len();
        let marks: Vec<_> = equations.marks.iter().map(|mark| mark.value).collect();
        let interventions = &equations.interventions;
        let effects = (!interventions.is_empty())
            .then(|| Effects::new(graph, size, interventions, &equations.requirements, Counting::Means));

        Ok(Self {
            marks: if marks.is_empty() {
                Tape::default()
            } else {
                Tape::new(graph, size, &marks)
            },
            effects: effects.transpose()?,
            timed,
            statistics: statistics.to_vec(),
            gathering: Gathering::new(statistics),
            field: Arc::new(Field::new(equations.clone())),
            starts: Tape::new(graph, 0, &starts),
            watch: Watch::new(graph, size, &equations.requirements, &equations.cautions),
            switches,
            timetable,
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

    pub(super) fn is_wide(&self) -> bool {
        self.equations.width.is_some()
    }

    /// Whether the equations depend on time, or anything is done to them on the way.
    pub(super) fn is_changing(&self) -> bool {
        self.effects.is_some() || self.equations.clock.is_some()
    }

    pub(super) fn set_clock(&self, state: &mut [f64], time: f64) {
        if let Some(clock) = self.equations.clock {
            state[clock] = time;
        }
    }

    /// All of a state but the clock, which never rests, and any derivatives.
    pub(super) fn without_clock<'s>(&self, state: &'s [f64]) -> &'s [f64] {
        &state[..self.equations.clock.unwrap_or(self.equations.own_variables())]
    }

    pub(super) fn name(&self, variable: usize) -> &str {
        &self.equations.variables[variable].name
    }

    pub(super) fn kinks(&self) -> Option<&Kinks> {
        self.kinks.get_or_init(|| Kinks::new(&self.equations)).as_ref()
    }

    /// Those that hold between interventions.
    pub(super) fn laws(&self) -> &[Law] {
        self.laws
            .get_or_init(|| Equations::clone(&self.equations).laws_between_interventions())
    }

    /// The equations of the means alone, if these are of the linear noise about them.
    pub(super) fn mean_field(&self) -> Option<&Self> {
        let equations = &self.equations.mean_field.as_ref()?.equations;
        self.mean_field
            .get_or_init(|| Self::new(equations.clone(), &[]).ok().map(Box::new))
            .as_deref()
    }

    pub(super) fn start(&self, values: &[f64], time: f64) -> Result<Vec<f64>> {
        self.watch.check_constants(values)?;
        let mut machine = self.starts.machine(values);
        machine.set_time(time);
        let start: Vec<_> = machine.run(&[]).collect();

        let is_count = |at: usize| at < self.equations.populations;
        let is_impossible = |&at: &usize| !start[at].is_finite() || is_count(at) && start[at] < -Requirement::ROUNDING;
        match (0..self.without_clock(&start).len()).find(is_impossible) {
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

/// Gives the equations a clock if they depend on time, or if one of `others` does.
fn add_any_clock(equations: &mut Equations, others: &[Expr]) -> TimedParts {
    let timed = TimedParts::new(&equations.graph, &equations.timed_parts(), &equations.requirements);
    if !timed.roots.is_empty() || others.iter().any(|&other| equations.graph.has_time(other)) {
        equations.add_clock();
    }
    timed
}

/// A solution of ODEs passes through a value in no time, so it would never be seen to equal it.
fn check_conditions(equations: &Equations) -> Result<()> {
    let graph = &equations.graph;
    let is_equality = |expr: Expr| matches!(graph.node(expr), Node::Apply(Op::Eq, ..)) && !graph.is_stepwise(expr);
    for (number, condition) in equations.interventions.triggers() {
        if graph
            .below(&[condition], |part| !graph.is_constant(part))
            .into_iter()
            .any(is_equality)
        {
            let found = error::unsupported("in ODEs a count or the time equals a value for no time at all")
                .help("write `>=` or `<=`, or use `simulate`");
            return Err(equations.interventions.statements[number]
                .point(found, "this would never fire")
                .into());
        }
    }
    Ok(())
}
