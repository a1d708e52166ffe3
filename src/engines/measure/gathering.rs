//! What is gathered along a run: the one mechanism for every statistic that needs more than the present state.
//!
//! An engine evaluates the [`inputs`](Gathering::inputs) at each state that it passes, and hands them over with a row of
//! cells that it does not look into. To gather something new, add a [`Rule`].
//!
//! A solver of ODEs also shows the states around each maximum of an input, and those are not in order of time.

use crate::base::sort;
use crate::math::expr::Expr;
use crate::math::tape::Lanes;
use crate::model::Statistic;
use std::hint::select_unpredictable;

/// What one gatherer remembers.
type Cells<T = f64> = [T; CELLS];
const CELLS: usize = 2;

/// The value of an input at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub value: f64,
    pub time: f64,
    /// How much of the value may be the engine's own error.
    pub error: f64,
}

impl Sample {
    #[inline(always)]
    pub fn exact(value: f64, time: f64) -> Self {
        Self {
            value,
            time,
            error: 0.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rule {
    /// Keeps the highest value, and the first time at which it was reached.
    Peak,
}

impl Rule {
    fn start(self, blank_time: f64) -> Cells {
        match self {
            Self::Peak => [f64::NEG_INFINITY, blank_time],
        }
    }

    /// It has no branch, so that it can run in vector lanes.
    #[inline(always)]
    fn update(self, cells: Cells, sample: Sample) -> Cells {
        match self {
            Self::Peak => {
                let [highest, when] = cells;
                let is_higher = sample.value - sample.error > highest;
                [
                    select_unpredictable(is_higher, sample.value, highest),
                    select_unpredictable(is_higher, sample.time, when),
                ]
            }
        }
    }

    /// A function of its own, so that the compiler knows that its arguments do not overlap.
    #[inline(always)]
    fn update_lanes(self, [first, second]: &mut Cells<Lanes>, values: &Lanes, times: &Lanes, origin: f64) {
        for lane in 0..Lanes::WIDTH {
            let sample = Sample::exact(values[lane], origin + times[lane]);
            [first[lane], second[lane]] = self.update([first[lane], second[lane]], sample);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Gatherer {
    rule: Rule,
    input: Expr,
}

/// Where the value of a statistic is kept.
struct Keeper {
    gatherer: Gatherer,
    cell: usize,
}

impl Keeper {
    /// Nothing for a statistic that needs only the present state.
    fn of(statistic: &Statistic) -> Option<Self> {
        let (rule, input, cell) = match *statistic {
            Statistic::Peak(input) => (Rule::Peak, input, 0),
            Statistic::PeakTime(input) => (Rule::Peak, input, 1),
            Statistic::Mean(_) | Statistic::Covariance(..) | Statistic::Chance(_) | Statistic::Quantile(..) => {
                return None;
            }
        };
        Some(Self {
            gatherer: Gatherer { rule, input },
            cell,
        })
    }
}

/// All that some statistics need to have gathered.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gathering {
    /// In order, with none twice.
    gatherers: Vec<Gatherer>,
}

impl Gathering {
    pub fn new(statistics: &[Statistic]) -> Self {
        let keepers = statistics.iter().filter_map(Keeper::of);
        let mut gatherers: Vec<_> = keepers.map(|keeper| keeper.gatherer).collect();
        sort::ascending(&mut gatherers);
        gatherers.dedup();
        Self { gatherers }
    }

    pub fn is_empty(&self) -> bool {
        self.gatherers.is_empty()
    }

    /// What the engine must evaluate at each state.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = Expr> {
        self.gatherers.iter().map(|gatherer| gatherer.input)
    }

    /// The number of cells.
    pub fn width(&self) -> usize {
        CELLS * self.gatherers.len()
    }

    /// The number of the input from which a statistic is gathered, if it is gathered.
    pub fn input_of(&self, statistic: &Statistic) -> Option<usize> {
        self.gatherers.binary_search(&Keeper::of(statistic)?.gatherer).ok()
    }

    /// The cell that holds the value of a statistic, if it is gathered.
    pub fn cell_of(&self, statistic: &Statistic) -> Option<usize> {
        Some(CELLS * self.input_of(statistic)? + Keeper::of(statistic)?.cell)
    }

    /// The cells at the start of a run. A time stays infinite until its input has had a value, so no mean can hide that.
    pub fn start(&self) -> impl Iterator<Item = f64> {
        self.start_at(f64::NEG_INFINITY)
    }

    /// The same, with `blank_time` for such a time.
    pub fn start_at(&self, blank_time: f64) -> impl Iterator<Item = f64> {
        self.gatherers
            .iter()
            .flat_map(move |gatherer| gatherer.rule.start(blank_time))
    }

    /// Takes in one state, given a sample of each input.
    #[inline]
    pub fn observe(&self, cells: &mut [f64], samples: impl Iterator<Item = Sample>) {
        let (cells, _) = cells.as_chunks_mut();
        for ((gatherer, cells), sample) in self.gatherers.iter().zip(cells).zip(samples) {
            *cells = gatherer.rule.update(*cells, sample);
        }
    }

    /// The same for a state in each lane, whose `times` count from `origin`.
    #[inline(always)]
    pub fn observe_lanes<'a>(
        &self,
        cells: &mut [Lanes],
        inputs: impl Iterator<Item = &'a Lanes>,
        times: &Lanes,
        origin: f64,
    ) {
        let (cells, _) = cells.as_chunks_mut();
        for ((gatherer, cells), values) in self.gatherers.iter().zip(cells).zip(inputs) {
            gatherer.rule.update_lanes(cells, values, times, origin);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STATISTICS: [Statistic; 3] = [
        Statistic::PeakTime(Expr::ONE),
        Statistic::Mean(Expr::ONE),
        Statistic::Peak(Expr::ONE),
    ];

    /// The statistics that are gathered, after a value at each of the times 0, 1, 2, ….
    fn gathered(values: &[f64], error: f64) -> Vec<f64> {
        let gathering = Gathering::new(&STATISTICS);
        let mut cells: Vec<_> = gathering.start().collect();
        for (time, &value) in (0..).map(f64::from).zip(values) {
            gathering.observe(&mut cells, [Sample { value, time, error }].into_iter());
        }
        STATISTICS
            .iter()
            .filter_map(|statistic| Some(cells[gathering.cell_of(statistic)?]))
            .collect()
    }

    #[test]
    fn a_peak_and_its_time_share_one_input() {
        assert_eq!(Gathering::new(&STATISTICS).inputs().len(), 1);
    }

    #[test]
    fn a_peak_is_timed_when_it_is_first_reached() {
        assert_eq!(gathered(&[-3.0, 5.0, f64::NAN, 5.0, 4.0], 0.0), [1.0, 5.0]);
    }

    #[test]
    fn a_rise_within_the_error_does_not_move_a_peak() {
        assert_eq!(gathered(&[5.0, 5.05], 0.1), [0.0, 5.0]);
        assert_eq!(gathered(&[5.0, 5.25], 0.1), [1.0, 5.25]);
    }
}
