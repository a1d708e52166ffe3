//! One SciPy script, which can be imported, and which prints what `solve` would when it is run.

use super::program::{FOR_RUNNING, Program, list};
use crate::base::number::exact;
use crate::math::expr::{Expr, Op};
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::printer::{Form, Level, Notation, OURS};
use crate::output::put;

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
    forms: &[(Op::Not, Form("(not §0)", Level::Atom, [Level::Atom; 3]))],
    condition: Form("§1 if §0 else §2", Level::Any, [Level::Or, Level::Or, Level::Any]),
    truth: Some(Form::closed("float(§0)")),
    strict: true,
    ..OURS
};

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "False None True and as assert async await break class continue def del elif else except finally for from global if \
               import in is lambda nonlocal not or pass raise return try while with yield np special min max abs float \
               state parameters time",
    sharing: FOR_RUNNING,
};

const SOLVE_ODES: &str = r#"    elapsed = np.asarray(times, dtype=float) - START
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

fn function(out: &mut String, listing: &Listing, signature: &str, summary: &str, results: &[Expr], comments: &[&str]) {
    let (printer, [parameters, definitions]) = (listing.printer(&NOTATION), listing.needed(results));
    put!(out, "\n\ndef {signature} -> list[float]:\n    \"\"\"{summary}\"\"\"");
    if signature.contains("state") && !listing.variables.is_empty() {
        put!(
            out,
            "    [{}] = state",
            listing
                .variables
                .iter()
                .map(|&variable| listing.name(variable))
                .collect::<Vec<_>>()
                .join(", ")
        );
    }
    parameters
        .iter()
        .for_each(|&parameter| put!(out, "    {0} = parameters[\"{0}\"]", listing.name(parameter)));
    definitions.iter().for_each(|&named| {
        put!(
            out,
            "    {} = {}",
            listing.name(named),
            printer.print(listing.body(named))
        )
    });
    put!(out, "    return [");
    results.iter().zip(comments).for_each(|(&result, comment)| {
        put!(
            out,
            "        {},  # {}",
            printer.print(result),
            comment.replace(char::is_control, " ")
        )
    });
    put!(out, "    ]");
}

pub(crate) fn script(program: &Program) -> String {
    let (equations, names) = (&program.equations, program.names());
    let (listing, [starts, rhs, columns]) = list(
        &equations.graph,
        &names,
        [program.starts(), equations.rhs.clone(), program.values()],
        &NAMING,
    );
    let (mut body, discrete) = (String::new(), equations.period.is_some());
    function(
        &mut body,
        &listing,
        "initial(parameters: Values)",
        "The starting state.",
        &starts,
        &names,
    );
    let (signature, summary) = match discrete {
        true => (
            "step(state: np.ndarray, parameters: Values)",
            "The state one step later.",
        ),
        false => (
            "rhs(time: float, state: np.ndarray, parameters: Values)",
            "The derivative of the state.",
        ),
    };
    function(&mut body, &listing, signature, summary, &rhs, &names);
    let headers: Vec<_> = program.columns.iter().map(|column| column.0.as_str()).collect();
    function(
        &mut body,
        &listing,
        "columns(state: np.ndarray, parameters: Values)",
        "The columns that follow `time`.",
        &columns,
        &headers,
    );

    let mut out = format!(
        "\"\"\"The model {}, exported by throng. Run it for CSV, or import it and call solve().\"\"\"\n\nimport numpy as np\n",
        identifier(&program.name)
    );
    let modules: Vec<_> = [("integrate", !discrete), ("special", body.contains("special."))]
        .into_iter()
        .filter(|module| module.1)
        .map(|module| module.0)
        .collect();
    if !modules.is_empty() {
        put!(out, "from scipy import {}", modules.join(", "));
    }
    put!(out, "\nValues = dict[str, float]\n\nPARAMETERS: Values = {{");
    listing.parameters.iter().for_each(|&parameter| {
        put!(
            out,
            "    \"{}\": {},",
            listing.name(parameter),
            listing.value(parameter).map_or("np.nan".into(), exact)
        )
    });
    let times = match program.grid() {
        Some((first, last, count)) => format!("np.linspace({}, {}, {count})", exact(first), exact(last)),
        None => format!(
            "np.array([{}])",
            program
                .schedule
                .times
                .iter()
                .map(|&time| exact(time))
                .collect::<Vec<_>>()
                .join(", ")
        ),
    };
    put!(
        out,
        "}}\nHEADER = {}\nSTART = {}\nTIMES = {times}",
        serde_json::Value::from(program.header()),
        exact(program.schedule.start)
    );
    if !discrete {
        put!(
            out,
            "# An epidemic that sinks below ATOL cannot come back; lower it if one should."
        );
        // No step is short enough to cross a jump at the finer tolerance, if the count that it moves starts from 0.
        let absolute = if program.has_jump() {
            program.numerics.atol
        } else {
            program.numerics.atol.min(1e-14)
        };
        put!(
            out,
            "RTOL, ATOL = {}, {}",
            exact(program.numerics.rtol.min(1e-9)),
            exact(absolute)
        );
        put!(out, "# SciPy can step over a rate that is on for less time than this.");
        put!(
            out,
            "MAX_STEP = {}",
            program.longest_step().map_or("np.inf".into(), exact)
        );
    }
    let solver = if discrete { ITERATE } else { SOLVE_ODES };
    format!(
        r#"{out}{body}

@np.errstate(all="ignore")
def solve(times: np.ndarray = TIMES, /, **changes: float) -> np.ndarray:
    """One row for each time, with the columns of HEADER. Keywords replace PARAMETERS."""
    if unknown := sorted(set(changes) - set(PARAMETERS)):
        raise ValueError(f"the model has no parameters {{unknown}}")
    parameters: Values = {{k: np.float64(v) for k, v in (PARAMETERS | changes).items()}}
    if missing := [k for k, v in parameters.items() if np.isnan(v)]:
        raise ValueError(f"no value is given for {{missing}}")
    state = np.array(initial(parameters), dtype=float)
{solver}    table = np.array([[t, *columns(s, parameters)] for t, s in zip(times, states)])
    if not np.isfinite(table).all():
        raise RuntimeError("the solution is not finite")
    return table


if __name__ == "__main__":
    rows = [",".join(f"{{value:.12g}}" for value in row) for row in solve()]
    print(HEADER, *rows, sep="\n")
"#
    )
}
