//! What the runnable exports share.

use super::changes::{DialVariables, Entry, Event, breaks};
use super::guards::without_guards;
use crate::base::number::exact;
use crate::base::{Result, error};
use crate::derive::{Equations, Variable};
use crate::engines::measure::Schedule;
use crate::engines::solve::{Numerics, Sharpness};
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Graph};
use crate::model::Column;
use crate::output::listing::{Listing, Naming};
use crate::output::tables::write_header;

/// Whatever comes again is worked out once, and no line grows too long for a parser.
pub(super) const FOR_RUNNING: Sharing = Sharing {
    repeated: 5,
    single: 150,
};
/// A solver that does not look for switches takes at least this many steps, if a rate has one.
const STEPS_WITH_SWITCHES: f64 = 1000.0;
/// Rows are evenly spaced if they are so but for this share of the whole time.
const ROUNDING: f64 = 1e-12;
const NUMBERS_ON_A_LINE: usize = 5;

/// Equations with all that is needed to run them elsewhere.
pub(crate) struct Program {
    /// The name of the model's file, without its folder or extension.
    pub name: String,
    pub equations: Equations,
    /// Those after `time`.
    pub columns: Vec<Column>,
    pub schedule: Schedule,
    pub numerics: Numerics,
    /// Those of the equations, and then the dials.
    pub(super) variables: Vec<Variable>,
    dials: DialVariables,
    pub(super) events: Vec<Event>,
    pub(super) inputs: Vec<Entry>,
    /// The times at which a solver must start afresh, so that it misses nothing that depends on time.
    breaks: Vec<f64>,
}

/// What every target writes of a program, with a name for each part.
pub(super) struct Listed {
    pub listing: Listing,
    pub starts: Vec<Expr>,
    pub events: Vec<Event>,
    /// The name of time, if the model changes. A script keeps it at the end of its state.
    pub clock: Option<String>,
}

impl Listed {
    /// The variables, and then any clock.
    pub fn state_names(&self) -> Vec<&str> {
        let mut names = self.listing.variable_names();
        names.extend(self.clock.as_deref());
        names
    }
}

/// Rows that are evenly spaced from the start.
pub(super) struct EvenTimes {
    pub first: f64,
    pub last: f64,
    pub count: usize,
}

/// A listing of several groups of expressions, without their guards, which keeps the groups apart.
pub(super) fn list<const N: usize>(
    graph: &Graph,
    variables: &[&str],
    groups: [Vec<Expr>; N],
    naming: &Naming,
) -> (Listing, [Vec<Expr>; N]) {
    let listing = plain_listing(graph.clone(), variables, &groups.concat(), naming);
    let mut listed = listing.roots.iter().copied();
    let groups = groups.map(|group| listed.by_ref().take(group.len()).collect());
    (listing, groups)
}

fn plain_listing(mut graph: Graph, variables: &[&str], roots: &[Expr], naming: &Naming) -> Listing {
    let roots = without_guards(&mut graph, roots);
    Listing::new(graph, variables, &roots, naming)
}

/// Numbers with commas between.
pub(super) fn numbers(values: &[f64]) -> String {
    values.iter().copied().map(exact).collect::<Vec<_>>().join(", ")
}

impl Program {
    pub fn new(
        name: String,
        mut equations: Equations,
        columns: Vec<Column>,
        schedule: Schedule,
        numerics: Numerics,
    ) -> Result<Self> {
        let dials = DialVariables::new(&equations);
        let mut variables = equations.variables.clone();
        let graph = &mut equations.graph;
        for (name, start) in dials.names(graph).into_iter().zip(dials.starts(graph)) {
            variables.push(Variable { name, start });
        }

        let mut program = Self {
            name,
            events: Event::all(&equations, &dials),
            inputs: Entry::all(&equations, &dials),
            breaks: Vec::new(),
            equations,
            columns,
            schedule,
            numerics,
            variables,
            dials,
        };
        if program.equations.single_ticks.is_some()
            && (program.has_time() || !program.equations.interventions.is_empty())
        {
            let found =
                error::unsupported("time and events count whole cycles, so they cannot be exported with ⟦every_tick⟧");
            return Err(found
                .help("leave it out, and choose the stage to show with ⟦stage⟧")
                .into());
        }
        program.breaks = breaks(
            &program.equations,
            &program.schedule,
            program.longest_step().unwrap_or(0.0),
        )?;
        Ok(program)
    }

    fn has_time(&self) -> bool {
        let mut roots = self.equations.rhs.iter().copied().chain(self.column_values());
        roots.any(|root| self.equations.graph.has_time(root))
    }

    pub fn is_changing(&self) -> bool {
        self.has_time() || !self.events.is_empty() || !self.inputs.is_empty()
    }

    pub(super) fn names(&self) -> Vec<&str> {
        self.variables.iter().map(|variable| variable.name.as_str()).collect()
    }

    /// Lists the starts, the events, and several groups of other expressions, which it keeps apart.
    /// The target's own time is less than the model's by `lag`.
    pub(super) fn list<const N: usize>(
        &self,
        mut groups: [Vec<Expr>; N],
        naming: &Naming,
        lag: f64,
    ) -> (Listed, [Vec<Expr>; N]) {
        let mut graph = self.equations.graph.clone();
        let mut starts: Vec<_> = self.variables.iter().map(|variable| variable.start).collect();
        let mut events = self.events.clone();
        let places = groups
            .iter_mut()
            .flatten()
            .chain(events.iter_mut().flat_map(Event::expressions));
        let places: Vec<&mut Expr> = places.collect();
        let mut others: Vec<_> = places.iter().map(|place| **place).collect();

        let time = graph.time();
        if self.is_changing() {
            let first_time = graph.number(self.schedule.start);
            starts = graph.at_time(&starts, first_time);
            starts = self.dials.first_values_in(&mut graph, &starts);

            let model_time = graph.add_scaled(time, lag, Expr::ONE);
            others = graph.at_time(&others, model_time);
            others = self.dials.put_into(&mut graph, &others);
            others.push(time);
        }

        let listing = plain_listing(graph, &self.names(), &[&starts[..], &others].concat(), naming);
        for (place, &listed) in starts.iter_mut().chain(places).zip(&listing.roots) {
            *place = listed;
        }
        let clock = listing.names.get(&time).cloned();
        (
            Listed {
                listing,
                starts,
                events,
                clock,
            },
            groups,
        )
    }

    /// Whether a rate jumps as the counts move, so that a threshold can hold the state on it.
    pub fn can_stall(&self) -> bool {
        let Equations {
            graph,
            requirements,
            written_terms,
            ..
        } = &self.equations;
        let mut written = requirements
            .iter()
            .map(|own| own.value)
            .chain(written_terms.iter().copied());
        !self.is_recurrence() && written.any(|root| graph.jumps_with_counts(root))
    }

    /// The breaks, a few to a line, each with a comma after it.
    pub(super) fn lines_of_breaks(&self) -> impl Iterator<Item = String> {
        self.breaks.chunks(NUMBERS_ON_A_LINE).map(|line| numbers(line) + ",")
    }

    /// The least time between two breaks, if there are two.
    pub fn shortest_window(&self) -> Option<f64> {
        let lengths = self.breaks.windows(2).map(|pair| pair[1] - pair[0]);
        let slack = ROUNDING * self.schedule.end().abs();
        lengths.filter(|&length| length > slack).reduce(f64::min)
    }

    pub(super) fn has_jump(&self) -> bool {
        !self.is_recurrence() && Sharpness::of(&self.equations) == Sharpness::Jumping
    }

    pub(super) fn is_recurrence(&self) -> bool {
        self.equations.period.is_some()
    }

    pub(super) fn column_names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| column.name.as_str()).collect()
    }

    pub(super) fn column_values(&self) -> Vec<Expr> {
        self.columns.iter().map(|column| column.value).collect()
    }

    /// The longest step for a solver that does not look for switches.
    pub(super) fn longest_step(&self) -> Option<f64> {
        let span = self.schedule.times.last()? - self.schedule.start;
        let needs_care = span > 0.0 && Sharpness::of(&self.equations) > Sharpness::Gentle;
        self.numerics
            .max_step
            .or(needs_care.then_some(span / STEPS_WITH_SWITCHES))
    }

    /// The CSV header that `solve` would print.
    pub(super) fn header(&self) -> String {
        let mut header = String::new();
        write_header(&mut header, ["time"].into_iter().chain(self.column_names()));
        header.trim_end().to_owned()
    }

    pub(super) fn even_times(&self) -> Option<EvenTimes> {
        let times = &self.schedule.times;
        let first = self.schedule.start;
        let last = *times.last()?;
        let span = last - first;

        let is_in_place = |(row, time): (usize, &f64)| {
            let even = first + span * row as f64 / (times.len() - 1) as f64;
            (even - time).abs() <= ROUNDING * span
        };
        times.iter().enumerate().all(is_in_place).then_some(EvenTimes {
            first,
            last,
            count: times.len(),
        })
    }
}
