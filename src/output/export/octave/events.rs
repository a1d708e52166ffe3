//! The events and inputs of a model, as the fields that `de_solve.m` reads and the functions behind them.

use super::{Export, NOTATION};
use crate::base::number::exact;
use crate::math::expr::Expr;
use crate::model::Timing;
use crate::output::put;

impl Export<'_> {
    pub(super) fn write_event_fields(&self, out: &mut String) {
        let handles = |is_wanted: fn(&Timing) -> bool| {
            let wanted = (1..)
                .zip(&self.listed.events)
                .filter(|(_, event)| is_wanted(&event.timing));
            let handles: Vec<_> = wanted
                .map(|(number, _)| format!("@(x) model_event_{number}(x, data)"))
                .collect();
            handles.join(", ")
        };

        put!(
            out,
            "  % So many variables move by the equations. Only events change the rest, and the last is time."
        );
        put!(out, "  model.moving = {};", self.rhs.len());
        put!(
            out,
            "  % The events with set times, and the first time and the period of each."
        );
        put!(
            out,
            "  model.timed = {{{}}};",
            handles(|timing| matches!(timing, Timing::At { .. }))
        );
        put!(
            out,
            "  model.timetable = reshape(model_timetable(model.initial(), data), 2, [])';"
        );
        put!(
            out,
            "  model.triggered = {{{}}};",
            handles(|timing| matches!(timing, Timing::When(_)))
        );
        put!(out, "  model.conditions = @(x) model_conditions(x, data) > 0;");
        put!(
            out,
            "  model.after_each_row = {{{}}};",
            handles(|timing| matches!(timing, Timing::AfterEachRow))
        );

        put!(out, "  % A time, the number of a variable, and its value from then on.");
        put!(out, "  model.inputs = [");
        for entry in &self.program.inputs {
            put!(
                out,
                "    {}, {}, {};",
                exact(entry.time),
                entry.position + 1,
                exact(entry.value)
            );
        }
        put!(out, "  ];");

        put!(
            out,
            "  % Where a rate jumps or turns sharply at the exported parameters, so that the solver starts afresh."
        );
        put!(out, "  model.breaks = [ ...");
        for line in self.program.lines_of_breaks() {
            put!(out, "    {line} ...");
        }
        put!(out, "  ];");
    }

    pub(super) fn write_event_functions(&self, out: &mut String) {
        let printer = self.listing().printer(&NOTATION);
        let mut timetable = Vec::new();
        let mut conditions = Vec::new();
        for (number, event) in (1..).zip(&self.listed.events) {
            match event.timing {
                // No period is written as 0.
                Timing::At { time, period } => timetable.extend([time, period.unwrap_or(Expr::ZERO)]),
                Timing::When(condition) => conditions.push(condition),
                Timing::AfterEachRow => {}
            }

            self.open_function(out, &format!("model_event_{number}(x, data)"), &event.values());
            self.define(out, &event.values());
            put!(out, "  % {}\n  result = x;", event.text);
            for own in &event.assignments {
                put!(out, "  result({}) = {};", own.place + 1, printer.print(own.value));
            }
            put!(out, "end");
        }

        for (part, results) in [("timetable", timetable), ("conditions", conditions)] {
            self.open_function(out, &format!("model_{part}(x, data)"), &results);
            self.close_function(out, &results);
        }
    }
}
