//! Where does it go, and where does it settle? By the equations, or by the exact chain.

use super::model::Model;
use super::options::Options;
use super::rows::check_size;
use crate::base::{Result, Table, error};
use crate::derive::{Analysis, Request, derive};
use crate::engines::exact::Exact;
use crate::engines::measure::{Gathering, Measured, Schedule};
use crate::engines::solve::{Compiled, Job, Numerics};
use crate::languages::observe::Observables;
use crate::model::{Account, Statistic};
use crate::output::stability::Stability;
use std::cell::RefCell;

/// An analysis of a model, compiled once for many solves. Make it with [`Model::prepare`].
///
/// ```
/// use throng::{Language, Model, Options, Settings};
///
/// let text = "r = 1; Idle = (start, r).Busy; Busy = (finish, 3).Idle; Idle[8]";
/// let model = Model::compile("m.pepa", text, Language::Pepa, &Settings::default())?;
/// let prepared = model.prepare(&Options::default())?;
/// assert_eq!(prepared.steady(&[("r", 3.0)])?.to_csv(), "Idle,Busy\n4,4\n");
/// # Ok::<(), throng::Error>(())
/// ```
pub struct Prepared {
    model: Model,
    options: Options,
    observables: Observables,
    schedule: Schedule,
    numerics: Numerics,
    /// Nothing for the exact analysis.
    compiled: Option<Compiled>,
}

/// Where a model settles, and whether it would stay there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equilibrium {
    /// The one row that [`Model::steady`] gives.
    pub table: Table,
    /// Nothing for the exact analysis, whose long run is a distribution.
    pub stability: Option<Stability>,
}

impl Model {
    /// The trajectory: a column `time`, and then the observables.
    pub fn solve(&self, options: &Options) -> Result<Table> {
        self.prepare(options)?.solve(&[])
    }

    /// Where that trajectory settles, as one row. [`Prepared::equilibrium`] also tells whether that is stable.
    ///
    /// ```
    /// use throng::{Language, Model, Options, Settings};
    ///
    /// let text = "Idle = (start, 1).Busy; Busy = (finish, 3).Idle; Idle[8]";
    /// let model = Model::compile("m.pepa", text, Language::Pepa, &Settings::default())?;
    /// assert_eq!(model.steady(&Options::default())?.to_csv(), "Idle,Busy\n6,2\n");
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn steady(&self, options: &Options) -> Result<Table> {
        self.prepare(&options.for_long_run(true))?.steady(&[])
    }

    /// Derives and compiles once, to solve many times with other values.
    ///
    /// Every parameter needs a value here, even one that each solve will change. All the solves share `options.progress`.
    pub fn prepare(&self, options: &Options) -> Result<Prepared> {
        Prepared::new(self.clone(), options)
    }

    fn compile_equations(&self, request: &Request, observables: &Observables) -> Result<Compiled> {
        let population = &self.population;
        // Noise belongs to whole individuals, and the starts of a network model may be fractions.
        let may_be_fractions = population.network.as_ref().is_some_and(|network| !network.scaled);
        if request.analysis.has_moments() && may_be_fractions {
            population.require_values_to_run(false)?;
            population
                .whole_starts(&population.graph.values())
                .map_err(|failure| self.placed(failure))?;
        }

        let equations = derive(population, request, &observables.statistics).map_err(|failure| self.placed(failure))?;
        Compiled::new(equations, &observables.statistics)
    }
}

impl Prepared {
    /// The same as [`Model::prepare`], without making a copy of a large model.
    pub fn new(model: Model, options: &Options) -> Result<Self> {
        let is_exact = options.analysis == Analysis::Exact;
        let mut model = if is_exact { model.into_written()? } else { model };
        let schedule = options.schedule(&model.population)?;
        let numerics = options.numerics(&model.population)?;
        let request = options.request(&model.population)?;

        let abilities = options.abilities(&model.population);
        let mut observables = Observables::new(&mut model.population, &options.observe, abilities)?;
        if is_exact {
            observables.watch(&model.population, Statistic::Chance);
        }
        check_size(&observables, &schedule)?;

        let compiled = if is_exact {
            model.population.require_values_to_run(false)?;
            let population = &model.population;
            population
                .interventions
                .check_only_counts_differ(&population.graph, "the exact chain")?;
            None
        } else {
            Some(model.compile_equations(&request, &observables)?)
        };
        Ok(Self {
            model,
            options: options.clone(),
            observables,
            schedule,
            numerics,
            compiled,
        })
    }

    /// The trajectory, with `changes` to parameters or starts.
    pub fn solve(&self, changes: &[(&str, f64)]) -> Result<Table> {
        let Some(values) = self.model.values_with(changes) else {
            return self.varied(changes)?.solve(&[]);
        };

        let measured = match &self.compiled {
            Some(compiled) => compiled.trajectory(self.job(&values), &self.schedule),
            None => self.exactly(&values, &self.schedule, |exact| exact.transient()),
        };
        self.table(&values, Some(&self.schedule.times), measured)
    }

    /// Where it settles, with `changes` to parameters or starts.
    pub fn steady(&self, changes: &[(&str, f64)]) -> Result<Table> {
        Ok(self.settle(changes, false)?.table)
    }

    /// The same with its stability, which takes longer to find.
    pub fn equilibrium(&self, changes: &[(&str, f64)]) -> Result<Equilibrium> {
        self.settle(changes, true)
    }

    /// The long run of the exact chain, or nothing if it leaves some states for good.
    pub(super) fn long_run_unless_absorbed(&self) -> Result<Option<Table>> {
        self.check_accounts_can_settle()?;
        let values = self.model.population.graph.values();
        let settled = self.exactly(&values, &Schedule::open(self.schedule.start), |exact| exact.steady())?;
        (!settled.is_absorbed)
            .then(|| self.table(&values, None, Ok(settled.measured)))
            .transpose()
    }

    /// A row for each point of the cycle that it settles into.
    pub(super) fn attractor(&self, changes: &[(&str, f64)]) -> Result<Table> {
        let Some(values) = self.model.values_with(changes) else {
            return self.varied(changes)?.attractor(&[]);
        };
        let compiled = self.check_can_cycle()?;

        let formulas = RefCell::new(self.observables.tape.machine(&values));
        let leading = |statistics: &[f64]| formulas.borrow_mut().run(statistics).next().unwrap_or_default();
        self.table(
            &values,
            None,
            compiled.attractor(self.job(&values), &self.schedule, &leading),
        )
    }

    /// The equations, if they and the columns can have an attractor.
    pub(super) fn check_can_cycle(&self) -> Result<&Compiled> {
        let model = &self.model.population;
        let adds_up = |account: &Account| account.mark.is_none() || !model.moves_in_ticks();
        let has_peak = !Gathering::new(&self.observables.statistics).is_empty();
        if has_peak || model.ledger.accounts.iter().any(adds_up) {
            let found =
                error::unsupported("⟦attractor⟧ gives no rows at set times, so it has no peaks and no sums over a run");
            return Err(found.help("observe a population, or a `throughput`").into());
        }

        let found =
            error::unsupported("⟦attractor⟧ follows equations, and the long run of the exact chain is a distribution");
        Ok(self.compiled.as_ref().ok_or_else(|| found.help("use ⟦steady⟧"))?)
    }

    pub(super) fn headers(&self) -> &[String] {
        &self.observables.headers
    }

    /// The same analysis of the model compiled again, for changes that might alter its shape.
    fn varied(&self, changes: &[(&str, f64)]) -> Result<Self> {
        Self::new(self.model.varied(changes)?, &self.options)
    }

    fn settle(&self, changes: &[(&str, f64)], wants_stability: bool) -> Result<Equilibrium> {
        let model = &self.model.population;
        if self.options.observe.is_empty() && !self.options.is_long_run && model.extras.need_a_run(&model.graph) {
            // The ledger has gained accounts, so the model is compiled afresh.
            let prepared = Self::new(self.model.varied(changes)?, &self.options.for_long_run(true))?;
            return prepared.settle(&[], wants_stability);
        }
        let Some(values) = self.model.values_with(changes) else {
            return self.varied(changes)?.settle(&[], wants_stability);
        };

        self.check_accounts_can_settle()?;

        let mut stability = None;
        let measured = match &self.compiled {
            Some(compiled) => compiled.steady(self.job(&values), self.schedule.start).map(|steady| {
                stability = wants_stability.then(|| Stability::new(&steady.stability(compiled)));
                steady.measured
            }),
            None => self.exactly(&values, &Schedule::open(self.schedule.start), |exact| {
                Ok(exact.steady()?.measured)
            }),
        };
        let table = self.table(&values, None, measured)?;
        self.options.progress.set(1.0);
        Ok(Equilibrium { table, stability })
    }

    /// A count of an action that dies out, such as the final size of an epidemic, has a steady mean.
    fn check_accounts_can_settle(&self) -> Result<()> {
        let analysis = self.options.analysis;
        let has_spread = analysis.has_moments() || analysis == Analysis::Exact;
        let accounts = &self.model.population.ledger.accounts;
        let Some(account) = accounts.iter().find(|account| has_spread || account.mark.is_some()) else {
            return Ok(());
        };

        let name = &account.name;
        let message = if account.mark.is_some() {
            format!("`{name}` counts from one row to the next, and a steady state has no rows")
        } else {
            format!(
                "`{name}` adds up over time, so `{}` gives it no steady value",
                analysis.name()
            )
        };
        Err(error::unsupported(message)
            .help("observe a `throughput`, or use `solve` with a late ⟦until⟧")
            .into())
    }

    fn job<'a>(&'a self, values: &'a [f64]) -> Job<'a> {
        Job {
            values,
            numerics: &self.numerics,
            progress: &self.options.progress,
        }
    }

    fn exactly<T>(&self, values: &[f64], schedule: &Schedule, analyse: impl FnOnce(&Exact) -> Result<T>) -> Result<T> {
        let start = self.model.population.whole_starts(values)?;
        analyse(&Exact {
            model: &self.model.population,
            statistics: &self.observables.statistics,
            values,
            start: &start,
            schedule,
            most_states: self.options.max_states,
            tolerance: self.options.atol,
            progress: &self.options.progress,
        })
    }

    fn table(&self, values: &[f64], times: Option<&[f64]>, measured: Result<Measured>) -> Result<Table> {
        let measured = measured.map_err(|failure| self.model.placed(failure))?;
        let mut table = self.model.tabulate(&self.observables, values, times, measured)?;

        let doubts = self.model.doubts(self.options.is_paired(&self.model.population));
        table.warnings.splice(0..0, doubts);
        Ok(table)
    }
}
