//! The columns that are reported when none is asked for.

use super::actions::{self, Since};
use super::reader::Reader;
use crate::base::Result;
use crate::math::expr::{Expr, Memo};
use crate::model::{Column, Motif, Statistic};

impl Reader<'_> {
    /// The mean of each population, pair and extra, and then its standard deviation if the analysis has one.
    pub fn defaults(&mut self) -> Result<Vec<Column>> {
        let populations = self.populations();
        let values = self.extra_values();
        let counts = self.extra_counts()?;

        let mut columns = Vec::new();
        for Column { name, value } in populations.iter().chain(&values).chain(&counts) {
            // A state called `time` must not be taken for the first column.
            let name = if name == "time" { "[time]" } else { name };
            columns.push(Column {
                name: name.to_owned(),
                value: self.measure(Statistic::Mean(*value)),
            });
        }
        // A ratio that the model defines may have no value at first, which is no reason to give no table.
        let of_values = &columns[populations.len()..][..values.len()];
        self.optional.extend(of_values.iter().map(|own| own.value));
        if !self.abilities.spread {
            return Ok(columns);
        }

        for Column { name, value } in &populations {
            columns.push(self.spread_of(name, *value));
        }
        for Column { name, value } in &values {
            let is_linear = self.model.graph.degree(*value, &mut Memo::default()) == Some(1);
            if is_linear || !self.abilities.linear {
                let column = self.spread_of(name, *value);
                self.optional.push(column.value);
                columns.push(column);
            }
        }
        Ok(columns)
    }

    fn spread_of(&mut self, name: &str, value: Expr) -> Column {
        Column {
            name: format!("sd({name})"),
            value: self.deviation(value),
        }
    }

    fn populations(&mut self) -> Vec<Column> {
        let mut populations = self.model.columns.clone();
        let motifs = self.model.motifs();
        if self.abilities.pairs && !motifs.has_too_many_pairs() {
            for (a, b) in motifs.pairs() {
                let name = format!("pair({},{})", self.model.counters[a].name, self.model.counters[b].name);
                populations.push(Column {
                    name,
                    value: motifs.variable(&mut self.model.graph, Motif::Pair(a, b)),
                });
            }
        }
        populations
    }

    fn extra_values(&self) -> Vec<Column> {
        let mut values = self.model.extras.values.clone();
        values.retain(|own| !(self.abilities.is_long_run && self.model.graph.has_time(own.value)));
        values
    }

    /// These get no standard deviation, which the exact chain cannot give.
    fn extra_counts(&mut self) -> Result<Vec<Column>> {
        if self.abilities.is_long_run {
            return Ok(Vec::new());
        }

        let mut counts = Vec::new();
        for action in self.model.extras.counted.clone() {
            counts.push(Column {
                name: format!("count({action})"),
                value: actions::count(self.model, &action, Since::Start, false)?,
            });
        }
        Ok(counts)
    }
}
