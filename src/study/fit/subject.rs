//! A model and some data, with each name of a fit found in one or the other.

use super::free::{Free, release};
use super::matches::Match;
use super::question::Fit;
use crate::base::number::short;
use crate::base::{Diagnostic, Notes, Result, error, listed};
use crate::derive::Analysis;
use crate::engines::measure::Schedule;
use crate::engines::solve::Scaled;
use crate::languages::data::{Origin, Records, Times};
use crate::math::expr::Direction;
use crate::study::model::Model;
use crate::study::options::Options;

pub(super) struct Subject<'a> {
    pub model: Model,
    /// Their times are those of the data.
    pub options: Options,
    pub fit: &'a Fit,
    pub free: Vec<Free>,
    pub records: &'a Records<'a>,
    pub times: Times<'a>,
    pub schedule: Schedule,
    pub matches: Vec<Match>,
}

impl<'a> Subject<'a> {
    pub fn new(
        model: &Model,
        options: &Options,
        records: &'a Records<'a>,
        fit: &'a Fit,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        let (mut model, free) = release(model, fit, warnings)?;
        if options.analysis == Analysis::Exact {
            model = model.into_written()?;
        }

        let mut matches = matches(&model, records, fit)?;
        let column = match &fit.time_column {
            Some(name) => records.find(name)?,
            None => records.first_column(|name| matches.iter().any(|own| own.column == name))?,
        };
        if fit.matches.is_empty() {
            matches.retain(|own| own.column != records.headings[column]);
        }
        if matches.is_empty() {
            return Err(nothing_to_match(&model, records).into());
        }

        let origin = match &fit.origin {
            Some(date) => Origin::Given(date),
            // An exact count has no interval before it.
            None if options.analysis == Analysis::Exact => Origin::FirstRow,
            None => Origin::BeforeFirstRow,
        };
        let times = records.times(column, origin, warnings)?;
        check_times(&model, records, &times, options.from)?;
        let options = Options {
            times: times.values.clone(),
            bands: false,
            ..options.clone()
        };
        Ok(Self {
            schedule: options.schedule(&model.population)?,
            model,
            options,
            fit,
            free,
            records,
            times,
            matches,
        })
    }

    pub fn directions(&self) -> Vec<Direction> {
        self.free.iter().map(|own| self.model.direction(&own.name)).collect()
    }

    /// The values that the search starts from.
    pub fn own_point(&self) -> Vec<Scaled> {
        self.free
            .iter()
            .map(|own| own.coordinate.scaled(own.coordinate.of(own.own)))
            .collect()
    }

    /// The row of the schedule that has the time of a row of the data.
    pub fn scheduled(&self, row: usize) -> usize {
        self.schedule
            .times
            .partition_point(|&time| time < self.times.values[row])
    }

    /// Fails if there are fewer observations than parameters.
    pub fn check_enough(&self, observations: usize, of_noise: usize) -> Result<()> {
        let parameters = self.free.len() + of_noise;
        if observations >= parameters {
            return Ok(());
        }
        let noise = match of_noise {
            0 => String::new(),
            _ => format!(", with {of_noise} for the noise"),
        };
        let found = error::file(format!(
            "there are too few rows: the data give {observations} of the {parameters} or more observations that are needed"
        ));
        let help = format!("each parameter needs one, and there are {parameters}{noise}; add data, or free fewer");
        Err(self.records.point_at_header(found.help(help)).into())
    }
}

/// Those that are given, or else one for each column that names a population.
fn matches(model: &Model, records: &Records, fit: &Fit) -> Result<Vec<Match>> {
    let mut notes = Notes::default();
    let mut all = Vec::<Match>::new();
    for text in &fit.matches {
        let Some(own) = notes.ok(Match::parse(text, fit.noise)) else {
            continue;
        };
        notes.ok(records.find(&own.column));
        if all.iter().any(|earlier| earlier.column == own.column) {
            let found = error::setting(format!("`{}` is matched twice, so it would count twice", own.column));
            notes.push(own.point(found, "the second"));
        }
        all.push(own);
    }
    notes.checkpoint()?;

    let population = &model.population;
    for column in records.names().filter(|_| fit.matches.is_empty()) {
        let name = model.spelling_of(column);
        if population
            .names
            .get(&*name)
            .is_some_and(|&value| population.graph.has_counts(value))
        {
            all.push(Match::by_name(column, &name, fit.noise));
        }
    }
    Ok(all)
}

fn nothing_to_match(model: &Model, records: &Records) -> Diagnostic {
    let populations: Vec<_> = model.population.columns.iter().map(|own| own.name.as_str()).collect();
    let but_for_case = records.names().find_map(|column| {
        let population = populations.iter().find(|own| own.eq_ignore_ascii_case(column))?;
        Some((column, *population))
    });
    let (column, population) = but_for_case.unwrap_or((
        records.names().last().unwrap_or("cases"),
        populations.last().unwrap_or(&"I"),
    ));
    let found = error::unknown_name("no column of the data has the name of a population").help(format!(
        "say what a column counts, as in `⟦match='{column} ~ poisson({population})'⟧`; the populations are {}",
        listed(&populations)
    ));
    records.point_at_header(found)
}

fn check_times(model: &Model, records: &Records, times: &Times, start: f64) -> Result<()> {
    /// That of any schedule.
    const LATEST: f64 = 1e15;
    for (&time, cell) in times.values.iter().zip(&times.cells) {
        let found = if time < start {
            let setting = if times.origin.is_some() {
                "⟦origin⟧"
            } else {
                "⟦from⟧"
            };
            error::bad_value(format!("this row is before the model starts, at time {}", short(start)))
                .help(format!("start earlier with {setting}"))
        } else if time > LATEST {
            error::bad_value("a time can be at most 1e15")
        } else if model.population.moves_in_ticks() && (time - start).fract() != 0.0 {
            error::bad_value("a WSCCS model moves in whole cycles, and this row falls within one")
                .help("count the times in cycles of the model")
        } else {
            continue;
        };
        return Err(records
            .point(found, cell, &format!("this is time {}", short(time)))
            .into());
    }
    Ok(())
}
