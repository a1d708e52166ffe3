//! The distribution over time.
//!
//! Uniformisation lets every state jump at one rate, mostly back to itself. The distribution at a time is then a mixture of
//! those after 0, 1, 2, … steps, with Poisson weights. Only the states that carry probability take part, so the rate need
//! only be as fast as they are, and it is chosen afresh for each `leg` of a few hundred steps. A stiff chain would need too
//! many steps, and goes to the `implicit` solver of ODEs.
//!
//! That serves while the rates are `constant`. Time is cut at each intervention and wherever a rate jumps, and between
//! those cuts the rates are either constant or smoothly `varying`.

mod constant;
pub(super) mod implicit;
mod leg;
mod rewards;
mod scatter;
mod varying;

use super::chain::{Chain, Sample};
use super::interventions::Intervener;
use super::problem::{Exact, VISIBLE_LOSS, dropped};
use super::summary::{Circumstances, Summariser};
use crate::base::{Diagnostic, Result, warning};
use crate::engines::change::{Effects, Fineness, Timeline};
use crate::engines::measure::Measured;
use crate::math::expr::{Expr, Interval};
use crate::model::{Events, PopulationModel};
use constant::Carrier;
use scatter::{Carried, Mass, Scatter};
use varying::Magnus;

/// The steps have their own control of error, so a stretch need only be short enough for that to see a pulse.
const FINENESS: Fineness = Fineness {
    share: f64::INFINITY,
    folds: 2.0,
};

/// A distribution on its way through time.
pub(super) struct Course<'a> {
    exact: &'a Exact<'a>,
    carrier: Carrier<'a>,
    magnus: Magnus<'a>,
    intervener: Intervener<'a>,
    /// The rates, the weights and the rates of the accounts.
    roots: Vec<Expr>,
    timeline: Option<Timeline>,
    current: Carried,
    now: f64,
    /// Whether the rates have changed smoothly at any time.
    has_varied: bool,
}

/// The distribution at a time after which nothing changes any more.
pub(super) struct Calm {
    pub time: f64,
    pub values: Vec<f64>,
    pub states: Vec<Vec<f64>>,
    pub probabilities: Vec<f64>,
    pub notes: Vec<Diagnostic>,
}

/// The rows so far.
struct Rows<'r> {
    exact: &'r Exact<'r>,
    summariser: Option<&'r Summariser<'r>>,
    all: Vec<Vec<f64>>,
    /// The accounts at the last row.
    marks: Vec<f64>,
}

impl<'r> Rows<'r> {
    fn new(exact: &'r Exact, summariser: Option<&'r Summariser>) -> Self {
        Self {
            exact,
            summariser,
            all: Vec::new(),
            marks: vec![0.0; exact.model.ledger.len()],
        }
    }

    /// The times of the rows that are still to come.
    fn waiting(&self) -> &'r [f64] {
        &self.exact.schedule.times[self.all.len()..]
    }

    fn add(&mut self, chain: &Chain, values: &[f64], carried: &Carried) {
        let Some(summariser) = self.summariser else { return };
        self.exact
            .progress
            .charge(carried.masses.len() * summariser.work_of_a_state());
        let ledger = &self.exact.model.ledger;
        let mut accounts = carried.accounts.clone();
        for account in ledger.incidences().map(|position| position - ledger.first) {
            accounts[account] -= self.marks[account];
        }
        self.marks.clone_from(&carried.accounts);

        let summary = summariser.begin(Circumstances {
            time: self.waiting()[0],
            values,
            accounts: &accounts,
        });
        let distribution = carried
            .masses
            .iter()
            .map(|mass| (mass.state as usize, mass.probability));
        self.all.push(chain.summarise(summary, distribution));
    }
}

impl<'a> Course<'a> {
    pub fn new(exact: &'a Exact, events: &'a Events, effects: &'a Effects) -> Result<Self> {
        let PopulationModel { graph, ledger, .. } = exact.model;
        let mut chain = Chain::new(exact, events)?;
        let start = Mass {
            state: chain.enter(exact.start)? as u32,
            probability: 1.0,
        };

        let mut roots = chain.roots.clone();
        roots.extend(ledger.accounts.iter().map(|account| account.rate));
        roots.retain(|&root| graph.has_time(root));
        Ok(Self {
            exact,
            carrier: Carrier::new(exact, chain),
            magnus: Magnus::new(exact),
            intervener: Intervener::new(exact, effects)?,
            timeline: (!roots.is_empty())
                .then(|| Timeline::new(&mut graph.clone(), &roots))
                .flatten(),
            roots,
            current: Carried {
                masses: vec![start],
                accounts: vec![0.0; ledger.len()],
            },
            now: exact.schedule.start,
            has_varied: false,
        })
    }

    pub fn rows(mut self, summariser: &Summariser) -> Result<Measured> {
        let mut rows = Rows::new(self.exact, Some(summariser));
        self.go_to(self.exact.schedule.end(), &mut rows)?;
        self.exact.progress.set(1.0);
        Ok(Measured {
            rows: rows.all,
            notes: self.notes(),
        })
    }

    pub fn until_calm(mut self) -> Result<Calm> {
        let exact = self.exact;
        let mut rows = Rows::new(exact, None);
        self.go_to(self.intervener.last_due(), &mut rows)?;
        let calm = exact
            .timed_parts(&self.roots)
            .quiet_from(&exact.model.graph, &self.intervener.values, self.now)?;
        self.go_to(calm, &mut rows)?;

        let kept: f64 = self.current.masses.iter().map(|mass| mass.probability).sum();
        let (states, probabilities) = self
            .states()
            .map(|(counts, probability)| (counts, probability / kept))
            .unzip();
        Ok(Calm {
            time: self.now,
            values: self.intervener.values.clone(),
            states,
            probabilities,
            notes: self.notes(),
        })
    }

    fn states(&self) -> impl Iterator<Item = (Vec<f64>, f64)> {
        self.current.masses.iter().map(|mass| {
            let mut counts = vec![0.0; self.exact.start.len()];
            self.carrier.chain.unpack(mass.state as usize, &mut counts);
            (counts, mass.probability)
        })
    }

    fn notes(self) -> Vec<Diagnostic> {
        let mut notes = self.intervener.notes;
        notes.extend(dropped(
            self.current.masses.iter().map(|mass| mass.probability).sum(),
            VISIBLE_LOSS,
        ));
        notes.extend(moving_threshold(self.exact.model).filter(|_| self.has_varied));
        notes
    }

    /// Goes on to `end`, and through any intervention there.
    fn go_to(&mut self, end: f64, rows: &mut Rows) -> Result<()> {
        loop {
            self.intervene()?;
            if rows.waiting().first() == Some(&self.now) {
                rows.add(&self.carrier.chain, &self.intervener.values, &self.current);
            }
            if self.now >= end {
                return Ok(());
            }

            let times = Interval {
                low: self.now,
                high: end.min(self.intervener.next_due()),
            };
            let Some(timeline) = &self.timeline else {
                self.hold(times.high, rows)?;
                continue;
            };
            let stretches = timeline.stretches(&self.intervener.values, times, FINENESS, self.exact.progress)?;
            for (stretch, &end) in stretches.ends.iter().enumerate() {
                if rows.waiting().first() == Some(&self.now) {
                    rows.add(&self.carrier.chain, &self.intervener.values, &self.current);
                }
                if stretches.is_flat(stretch) {
                    self.hold(end, rows)?
                } else {
                    self.vary(end, rows)?
                }
            }
        }
    }

    /// Goes on to `end` at the rates of the present time, with the rows before it.
    fn hold(&mut self, end: f64, rows: &mut Rows) -> Result<()> {
        let values = &self.intervener.values;
        self.carrier.chain.retime(
            values,
            &[Sample {
                time: self.now,
                weight: 1.0,
            }],
        );
        let inside = rows.waiting().iter().copied().take_while(|&row| row < end);
        let spans: Vec<_> = inside.chain([end]).map(|time| time - self.now).collect();

        let progress = self
            .exact
            .progress
            .part(self.share_done(self.now)..self.share_done(end));
        let reporter = &mut |chain: &Chain, carried: &Carried| rows.add(chain, values, carried);
        self.current = self
            .carrier
            .carry(std::mem::take(&mut self.current), &spans, reporter, &progress)?;
        self.now = end;
        Ok(())
    }

    /// The same for rates that change smoothly.
    fn vary(&mut self, end: f64, rows: &mut Rows) -> Result<()> {
        self.has_varied = true;
        while self.now < end {
            let values = &self.intervener.values;
            let next = rows.waiting().first().map_or(end, |row| row.min(end));
            self.current = self.magnus.carry(
                &mut self.carrier,
                values,
                std::mem::take(&mut self.current),
                self.now,
                next,
            )?;
            self.now = next;
            if next < end {
                rows.add(&self.carrier.chain, values, &self.current);
            }
            self.exact.progress.report(self.share_done(next))?;
        }
        Ok(())
    }

    fn share_done(&self, time: f64) -> f64 {
        let schedule = self.exact.schedule;
        (time - schedule.start) / (schedule.end() - schedule.start)
    }

    fn intervene(&mut self) -> Result<()> {
        let negligible = self.exact.negligible();
        while let Some(cause) = self.intervener.next_on_counts(self.now)? {
            let states: Vec<_> = self.states().collect();
            let chain = &mut self.carrier.chain;
            let mut after = Scatter::default();
            let mut add = |counts: &[f64], probability| {
                let state = chain.enter(counts)?;
                after.cover(state + 1);
                after.add(Mass {
                    state: state as u32,
                    probability,
                });
                Ok(())
            };
            self.intervener
                .carry_out(cause, self.now, &mut states.into_iter(), negligible, &mut add)?;
            self.current.masses = after.take(negligible);
        }
        Ok(())
    }
}

/// Such a rate jumps at another time in each state, and no stretch ends there.
fn moving_threshold(model: &PopulationModel) -> Option<Diagnostic> {
    let graph = &model.graph;
    let is_moving = |part: Expr| {
        let reads_both = graph.has_counts(part) && graph.has_time(part);
        graph.jump_within(part) == Some(part) && reads_both && !graph.is_stepwise(part)
    };
    let has_one = |value: Expr| {
        graph
            .below(&[value], |part| graph.has_time(part))
            .into_iter()
            .any(is_moving)
    };
    let rate = model.requirements.iter().find(|own| has_one(own.value))?;

    let found = warning("a rate tests counts against something that moves with time, so its error is less sure")
        .at(rate.span, "this jumps at a different time in each state")
        .help("a short window could be missed; check with `simulate`");
    Some(found)
}
