//! One SciPy script, which can be imported, and which prints what `solve` would when it is run.

use super::program::{EvenTimes, FOR_RUNNING, Program, list, numbers};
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

/// The head of a function that returns a list of numbers.
struct Function {
    signature: &'static str,
    summary: &'static str,
}

const INITIAL: Function = Function {
    signature: "initial(parameters: Values)",
    summary: "The starting state.",
};
const STEP: Function = Function {
    signature: "step(state: np.ndarray, parameters: Values)",
    summary: "The state one step later.",
};
const RHS: Function = Function {
    signature: "rhs(time: float, state: np.ndarray, parameters: Values)",
    summary: "The derivative of the state.",
};
const COLUMNS: Function = Function {
    signature: "columns(state: np.ndarray, parameters: Values)",
    summary: "The columns that follow `time`.",
};

/// The function `solve` is its opening, one of the two ways to find `states`, and its ending.
const OPENING: &str = r#"

@np.errstate(all="ignore")
def solve(times: np.ndarray = TIMES, /, **changes: float) -> np.ndarray:
    """One row for each time, with the columns of HEADER. Keywords replace PARAMETERS."""
    if unknown := sorted(set(changes) - set(PARAMETERS)):
        raise ValueError(f"the model has no parameters {unknown}")
    parameters: Values = {k: np.float64(v) for k, v in (PARAMETERS | changes).items()}
    if missing := [k for k, v in parameters.items() if np.isnan(v)]:
        raise ValueError(f"no value is given for {missing}")
    state = np.array(initial(parameters), dtype=float)
"#;

const INTEGRATE: &str = r#"    elapsed = np.asarray(times, dtype=float) - START
    states = [state] * int(np.sum(elapsed <= 0))
    if len(states) < len(elapsed):
        rows = elapsed[len(states) :]
        found = integrate.solve_ivp(
            rhs, (0, rows[-1]), state, "LSODA", rows, args=(parameters,), rtol=RTOL, atol=ATOL, max_step=MAX_STEP
        )
        if not found.success:
            raise RuntimeError(found.message)
        states += list(found.y.T)
"#;

const ITERATE: &str = "    states, now = [], START
    for time in times:
        while now < time:
            state, now = np.array(step(state, parameters), dtype=float), now + 1
        states.append(state)
";

const ENDING: &str = r#"    table = np.array([[t, *columns(s, parameters)] for t, s in zip(times, states)])
    if not np.isfinite(table).all():
        raise RuntimeError("the solution is not finite")
    return table


if __name__ == "__main__":
    rows = [",".join(f"{value:.12g}" for value in row) for row in solve()]
    print(HEADER, *rows, sep="\n")
"#;

pub(crate) fn script(program: &Program) -> String {
    let equations = &program.equations;
    let names = equations.names();
    let groups = [equations.starts(), equations.rhs.clone(), program.column_values()];
    let (listing, [starts, rhs, columns]) = list(&equations.graph, &names, groups, &NAMING);

    let mut functions = String::new();
    let dynamics = if program.is_recurrence() { STEP } else { RHS };
    INITIAL.write(&mut functions, &listing, &starts, &names);
    dynamics.write(&mut functions, &listing, &rhs, &names);
    COLUMNS.write(&mut functions, &listing, &columns, &program.column_names());

    let mut out = String::new();
    write_imports(&mut out, program, functions.contains("special."));
    write_constants(&mut out, program, &listing);
    if !program.is_recurrence() {
        write_tolerances(&mut out, program);
    }
    out.extend([
        functions.as_str(),
        OPENING,
        if program.is_recurrence() { ITERATE } else { INTEGRATE },
        ENDING,
    ]);
    out
}

impl Function {
    /// Each result has its name beside it, as a comment.
    fn write(&self, out: &mut String, listing: &Listing, results: &[Expr], names: &[&str]) {
        let printer = listing.printer(&NOTATION);
        let needed = listing.needed(results);
        put!(out, "\n\ndef {} -> list[float]:", self.signature);
        put!(out, r#"    """{}""""#, self.summary);

        if self.signature.contains("state") && !listing.variables.is_empty() {
            put!(out, "    [{}] = state", listing.variable_names().join(", "));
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

        put!(out, "    return [");
        for (&result, name) in results.iter().zip(names) {
            let comment = name.replace(char::is_control, " ");
            put!(out, "        {},  # {comment}", printer.print(result));
        }
        put!(out, "    ]");
    }
}

fn write_imports(out: &mut String, program: &Program, needs_special: bool) {
    let name = identifier(&program.name);
    put!(
        out,
        r#""""The model {name}, exported by throng. Run it for CSV, or import it and call solve().""""#
    );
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
    put!(out, "\nValues = dict[str, float]\n\nPARAMETERS: Values = {{");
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
