//! One SciPy script, which can be imported, and which prints what `solve` would when it is run.
//!
//! The model's own functions come first, then its `events`, and then a `runner` that is the same for every model.

mod events;
mod runner;

use super::program::{EvenTimes, FOR_RUNNING, Listed, Program, numbers};
use crate::base::number::exact;
use crate::math::expr::{Expr, Op};
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::notation::{Form, Level, Notation, OURS};
use crate::output::put;

/// SciPy does not solve again to check itself, or look for troughs, so its tolerances are at least this fine.
const RTOL: f64 = 1e-9;
const ATOL: f64 = 1e-14;

const NOTATION: Notation = Notation {
    spellings: &[
        (Op::Pow, "§0**§1"),
        (Op::And, "§0 and §1"),
        (Op::Or, "§0 or §1"),
        (Op::Exp, "np.exp(§0)"),
        (Op::Ln, "np.log(§0)"),
        (Op::Sqrt, "np.sqrt(§0)"),
        (Op::Sin, "np.sin(§0)"),
        (Op::Cos, "np.cos(§0)"),
        (Op::Tanh, "np.tanh(§0)"),
        (Op::Log10, "np.log10(§0)"),
        (Op::Floor, "np.floor(§0)"),
        (Op::Phi, "special.ndtr(§0)"),
    ],
    forms: &[(Op::Not, Form::atom("(not §0)", Level::Atom))],
    condition: Form {
        text: "§1 if §0 else §2",
        ..OURS.condition
    },
    truth: Some(Form::closed("float(§0)")),
    is_strict: true,
    ..OURS
};

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "False None True and as assert async await break class continue def del elif else except finally for \
               from global if import in is lambda nonlocal not or pass raise return try while with yield \
               np special min max abs float state parameters time",
    sharing: FOR_RUNNING,
};

/// The head of a function.
struct Function<'a> {
    signature: &'a str,
    summary: &'a str,
}

const INITIAL: Function = Function {
    signature: "initial(parameters: Values) -> list[float]",
    summary: "The starting state.",
};
const STEP: Function = Function {
    signature: "step(state: np.ndarray, parameters: Values) -> list[float]",
    summary: "The state one step later.",
};
const RHS: Function = Function {
    signature: "rhs(time: float, state: np.ndarray, parameters: Values) -> list[float]",
    summary: "The derivative of the state.",
};
const COLUMNS: Function = Function {
    signature: "columns(state: np.ndarray, parameters: Values) -> list[float]",
    summary: "The columns that follow `time`.",
};

pub(crate) fn script(program: &Program) -> String {
    let (listed, [rhs, columns]) = program.list([program.equations.rhs.clone(), program.column_values()], &NAMING, 0.0);
    let names = program.names();

    let mut functions = String::new();
    let dynamics = if program.is_recurrence() { STEP } else { RHS };
    let mut starts = commented(&listed, &listed.starts, &names);
    if program.is_changing() {
        starts.push(format!("{},  # time", exact(program.schedule.start)));
    }
    INITIAL.write(&mut functions, &listed, &listed.starts, &starts);
    dynamics.write(&mut functions, &listed, &rhs, &commented(&listed, &rhs, &names));
    COLUMNS.write(
        &mut functions,
        &listed,
        &columns,
        &commented(&listed, &columns, &program.column_names()),
    );
    if program.is_changing() {
        events::write(&mut functions, program, &listed);
    }

    let mut out = String::new();
    write_imports(&mut out, program, functions.contains("special."));
    write_constants(&mut out, program, &listed.listing);
    if !program.is_recurrence() {
        write_tolerances(&mut out, program);
    }

    let solving: &[&str] = match (program.is_changing(), program.is_recurrence()) {
        (false, false) => &[runner::OPENING, runner::INTEGRATE],
        (false, true) => &[runner::OPENING, runner::ITERATE],
        (true, false) => &[runner::ADVANCE_ODE, runner::EVENTS, runner::OPENING, runner::FOLLOW],
        (true, true) => &[
            runner::ADVANCE_RECURRENCE,
            runner::EVENTS,
            runner::OPENING,
            runner::FOLLOW,
        ],
    };
    out + &functions + &solving.concat() + runner::ENDING
}

impl Function<'_> {
    /// Writes the head, and gives a value to each name that `roots` read.
    fn open(&self, out: &mut String, listed: &Listed, roots: &[Expr]) {
        let listing = &listed.listing;
        let printer = listing.printer(&NOTATION);
        let needed = listing.needed(roots);
        put!(out, "\n\ndef {}:", self.signature);
        put!(out, r#"    """{}""""#, self.summary);

        let state = listed.state_names();
        if self.signature.contains("state") && !state.is_empty() {
            put!(out, "    [{}] = state", state.join(", "));
        }
        for parameter in needed.parameters {
            put!(out, "    {0} = parameters[\"{0}\"]", listing.name(parameter));
        }
        for named in needed.definitions {
            put!(
                out,
                "    {} = {}",
                listing.name(named),
                printer.print(listing.body(named))
            );
        }
    }

    /// Writes the whole of one that returns a list. Its `lines` read `roots`.
    fn write(&self, out: &mut String, listed: &Listed, roots: &[Expr], lines: &[String]) {
        self.open(out, listed, roots);
        write_list(out, "    ", "return", lines);
    }
}

/// A line for each result, with its name beside it as a comment.
fn commented(listed: &Listed, results: &[Expr], names: &[&str]) -> Vec<String> {
    let printer = listed.listing.printer(&NOTATION);
    let line = |(&result, name): (&Expr, &&str)| {
        format!("{},  # {}", printer.print(result), name.replace(char::is_control, " "))
    };
    results.iter().zip(names).map(line).collect()
}

fn write_imports(out: &mut String, program: &Program, needs_special: bool) {
    let name = identifier(&program.name);
    put!(
        out,
        r#""""The model {name}, exported by throng. Run it for CSV, or import it and call solve().""""#
    );
    if program.is_changing() {
        put!(out, "\nfrom collections.abc import Callable");
    }
    put!(out, "\nimport numpy as np");

    let mut modules = Vec::new();
    if !program.is_recurrence() {
        modules.push("integrate");
    }
    if needs_special {
        modules.push("special");
    }
    if !modules.is_empty() {
        put!(out, "from scipy import {}", modules.join(", "));
    }
}

fn write_constants(out: &mut String, program: &Program, listing: &Listing) {
    put!(out, "\nValues = dict[str, float]");
    if program.is_changing() {
        put!(out, "Event = Callable[[np.ndarray, Values], None]");
    }

    put!(out, "\nPARAMETERS: Values = {{");
    for &parameter in &listing.parameters {
        let value = listing.value(parameter).map_or("np.nan".into(), exact);
        put!(out, "    \"{}\": {value},", listing.name(parameter));
    }
    put!(out, "}}");

    put!(out, "HEADER = {}", serde_json::Value::from(program.header()));
    put!(out, "START = {}", exact(program.schedule.start));
    match program.even_times() {
        Some(EvenTimes { first, last, count }) => {
            put!(out, "TIMES = np.linspace({}, {count})", numbers(&[first, last]))
        }
        None => put!(out, "TIMES = np.array([{}])", numbers(&program.schedule.times)),
    }
}

fn write_tolerances(out: &mut String, program: &Program) {
    let numerics = &program.numerics;
    let rtol = numerics.rtol.min(RTOL);
    // No step is short enough to cross a jump at the finer tolerance, if the count that it moves starts from 0.
    let atol = if program.has_jump() {
        numerics.atol
    } else {
        numerics.atol.min(ATOL)
    };

    put!(
        out,
        "# An epidemic that sinks below ATOL cannot come back; lower it if one should."
    );
    put!(out, "RTOL, ATOL = {}", numbers(&[rtol, atol]));
    put!(out, "# SciPy can step over a rate that is on for less time than this.");
    put!(
        out,
        "MAX_STEP = {}",
        program.longest_step().map_or("np.inf".into(), exact)
    );
}

fn write_list(out: &mut String, indent: &str, lead: &str, lines: &[String]) {
    if lines.is_empty() {
        return put!(out, "{indent}{lead} []");
    }
    put!(out, "{indent}{lead} [");
    for line in lines {
        put!(out, "{indent}    {line}");
    }
    put!(out, "{indent}]");
}
