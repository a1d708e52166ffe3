//! The events and inputs of a model, as the functions and tables that the runner reads.

use super::{Function, NOTATION, write_list};
use crate::base::number::exact;
use crate::model::Timing;
use crate::output::export::changes::Event;
use crate::output::export::program::{Listed, Program};
use crate::output::put;

const TIMETABLE: Function = Function {
    signature: "timetable(parameters: Values) -> list[tuple[float, float, Event]]",
    summary: "The first time, the period and the effect of each event with set times.",
};
const CONDITIONS: Function = Function {
    signature: "conditions(state: np.ndarray, parameters: Values) -> list[float]",
    summary: "For each event of TRIGGERED, 1 if its condition holds and 0 if not.",
};

pub(super) fn write(out: &mut String, program: &Program, listed: &Listed) {
    let printer = listed.listing.printer(&NOTATION);
    let mut times = Vec::new();
    let mut timetable = Vec::new();
    let mut conditions = Vec::new();
    let mut triggered = Vec::new();
    let mut after_each_row = Vec::new();

    for (number, event) in (1..).zip(&listed.events) {
        let name = format!("event_{number}");
        write_effect(out, &name, event, listed);
        match event.timing {
            Timing::At { time, period } => {
                times.extend([time].into_iter().chain(period));
                let period = period.map_or("np.inf".into(), |period| printer.print(period));
                timetable.push(format!("({}, {period}, {name}),", printer.print(time)));
            }
            Timing::When(condition) => {
                conditions.push(condition);
                triggered.push(name);
            }
            Timing::AfterEachRow => after_each_row.push(name),
        }
    }

    TIMETABLE.write(out, listed, &times, &timetable);

    let truths = conditions
        .iter()
        .map(|&condition| format!("float({}),", printer.print_condition(condition)));
    CONDITIONS.write(out, listed, &conditions, &truths.collect::<Vec<_>>());

    put!(out, "\n\nTRIGGERED: list[Event] = [{}]", triggered.join(", "));
    put!(out, "AFTER_EACH_ROW: list[Event] = [{}]", after_each_row.join(", "));
    write_tables(out, program, listed);
}

fn write_effect(out: &mut String, name: &str, event: &Event, listed: &Listed) {
    let listing = &listed.listing;
    let function = Function {
        signature: &format!("{name}(state: np.ndarray, parameters: Values) -> None"),
        summary: &event.text.replace('\\', r"\\").replace('"', r#"\""#),
    };
    function.open(out, listed, &event.values());

    for own in &event.assignments {
        let value = listing.printer(&NOTATION).print(own.value);
        put!(
            out,
            "    state[{}] = {value}  # {}",
            own.place,
            listing.variable_name(own.place)
        );
    }
}

fn write_tables(out: &mut String, program: &Program, listed: &Listed) {
    let mut inputs = Vec::new();
    for entry in &program.inputs {
        let name = listed.listing.variable_name(entry.position);
        inputs.push(format!(
            "({}, {}, {}),  # {name}",
            exact(entry.time),
            entry.position,
            exact(entry.value)
        ));
    }
    put!(out, "# A time, a position in the state, and its value from then on.");
    write_list(out, "", "INPUTS: list[tuple[float, int, float]] =", &inputs);

    let lines = program.lines_of_breaks();
    put!(
        out,
        "# Where a rate jumps or turns sharply at the PARAMETERS above, so that the solver starts afresh."
    );
    write_list(out, "", "BREAKS: list[float] =", &lines.collect::<Vec<_>>());

    put!(
        out,
        "# So many entries of the state move by the equations. Only events change the rest, and the last is time."
    );
    put!(out, "MOVING = {}", program.equations.rhs.len());
}
