//! A model function, a main script and `de_solve.m`, as in section 2.3.8 of Alexander and Kobes. They use only what Matlab has.

use super::program::{FOR_RUNNING, Program, list};
use crate::base::number::exact;
use crate::engines::solve::Solver;
use crate::math::expr::{Expr, Op};
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::printer::{Form, Level, Notation, OURS};
use crate::output::put;

pub(in crate::output) const NOTATION: Notation = Notation {
    spellings: &[(Op::Ne, "§0 ~= §1"), (Op::Not, "~§0"), (Op::Ln, "log(§0)")],
    forms: &[(Op::Phi, Form("(0.5*erfc(-§0/sqrt(2)))", Level::Atom, [Level::Atom; 3]))],
    condition: Form::closed("choose(§0, §1, §2)"),
    strict: true,
    ..OURS
};

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "arguments endarguments endspmd \
               break case catch classdef continue do else elseif end end_try_catch end_unwind_protect endclassdef endenumeration endevents \
               endfor endfunction endif endmethods endparfor endproperties endswitch endwhile enumeration events for function global if \
               methods otherwise parfor persistent properties return spmd switch try until unwind_protect unwind_protect_cleanup while \
               min max exp log sqrt abs erfc choose zeros data x dt result X X0 Y t t0 t1 numpts tspan opts chk model rows row linspace \
               de_solve disp fprintf figure plot xlabel legend getenv ispc ismac isempty numel true false NaN Inf struct2cell cell2mat",
    sharing: FOR_RUNNING,
};

fn text(name: &str) -> String {
    format!("'{}'", name.replace('\'', "''"))
}

fn define(out: &mut String, listing: &Listing, indent: &str, roots: &[Expr]) {
    let printer = listing.printer(&NOTATION);
    listing.needed(roots)[1].iter().for_each(|&named| {
        put!(
            out,
            "{indent}{} = {};",
            listing.name(named),
            printer.print(listing.body(named))
        )
    });
}

fn open_function(out: &mut String, listing: &Listing, signature: &str, roots: &[Expr]) {
    put!(out, "\nfunction result = {signature}");
    listing.needed(roots)[0]
        .iter()
        .for_each(|&parameter| put!(out, "  {0} = data.{0};", listing.name(parameter)));
    listing
        .variables
        .iter()
        .enumerate()
        .for_each(|(at, &variable)| put!(out, "  {} = x({});", listing.name(variable), at + 1));
}

fn close_function(out: &mut String, listing: &Listing, results: &[Expr]) {
    define(out, listing, "  ", results);
    put!(out, "  result = zeros({}, 1);", results.len());
    results.iter().enumerate().for_each(|(at, &result)| {
        put!(
            out,
            "  result({}) = {};",
            at + 1,
            listing.printer(&NOTATION).print(result)
        )
    });
    put!(out, "end");
}

const CHOOSE: &str = "\nfunction result = choose(condition, a, b)\n  if condition\n    result = a;\n  else\n    result = b;\n  end\nend\n";

/// The three files, each with its name. `singlets` names the model's counters.
pub(crate) fn files(program: &Program, singlets: &[&str], pairs: bool) -> Vec<super::ExportFile> {
    let equations = &program.equations;
    let terms = equations.gain_loss.iter().flat_map(|terms| terms.parts()).collect();
    let groups = [
        program.starts(),
        equations.rhs.clone(),
        terms,
        equations.counters.clone(),
        program.values(),
    ];
    let (listing, [starts, rhs, terms, counts, columns]) = list(&equations.graph, &program.names(), groups, &NAMING);
    let name = format!(
        "{}_{}",
        identifier(&program.name),
        if pairs {
            "pa"
        } else if equations.has_moments {
            "moments"
        } else {
            "mf"
        }
    );
    let method = if equations.period.is_some() {
        "steps"
    } else if terms.is_empty() {
        "ode45"
    } else {
        "positive"
    };
    let mut taken = crate::base::Namer::default();
    let singlets: Vec<_> = singlets
        .iter()
        .map(|singlet| text(&taken.fresh(&identifier(singlet))))
        .collect();
    let variables: Vec<_> = listing
        .variables
        .iter()
        .map(|&variable| text(listing.name(variable)))
        .collect();

    let mut model =
        format!("function model = {name}(data)\n% The equations of a model, exported by throng for de_solve.\n");
    put!(
        model,
        "  model.names = {{{}}};\n  model.singlets = {{{}}};",
        variables.join("; "),
        singlets.join("; ")
    );
    put!(model, "  model.method = '{method}';\n  model.pairs = {pairs};");
    let functions = [
        ("initial", &starts),
        ("rhs", &rhs),
        ("counts", &counts),
        ("columns", &columns),
    ];
    put!(
        model,
        "  model.initial = @() model_initial(zeros({}, 1), data);",
        variables.len()
    );
    functions[1..]
        .iter()
        .for_each(|(part, _)| put!(model, "  model.{part} = @(x) model_{part}(x, data);"));
    put!(
        model,
        "{}end",
        if terms.is_empty() {
            ""
        } else {
            "  model.update = @(x, dt) model_update(x, dt, data);\n"
        }
    );
    for (part, results) in functions {
        open_function(&mut model, &listing, &format!("model_{part}(x, data)"), results);
        close_function(&mut model, &listing, results);
    }
    if !terms.is_empty() {
        open_function(&mut model, &listing, "model_update(x, dt, data)", &terms);
        for (&variable, term) in listing.variables.iter().zip(terms.chunks(2)) {
            define(&mut model, &listing, "  ", term);
            let [gain, loss] = [0, 1].map(|part| listing.printer(&NOTATION).print(term[part]));
            put!(
                model,
                "  {0} = ({0} + dt*({gain}))/(1 + dt*({loss}));",
                listing.name(variable)
            );
        }
        close_function(&mut model, &listing, &listing.variables);
    }
    let main = main_script(program, &listing, &name, pairs);
    [
        (format!("{name}.m"), model + CHOOSE),
        (format!("{name}_main.m"), main),
        ("de_solve.m".into(), include_str!("de_solve.m").into()),
    ]
    .map(|(name, text)| super::ExportFile { name, text })
    .into()
}

fn main_script(program: &Program, listing: &Listing, name: &str, pairs: bool) -> String {
    let (numerics, schedule) = (&program.numerics, &program.schedule);
    let mut out = format!(
        "% Solves {name}, prints the result as CSV, and plots it. Exported by throng.\n\n% The parameters. Replace any NaN by a value.\ndata = struct();\n"
    );
    listing.parameters.iter().for_each(|&parameter| {
        put!(
            out,
            "data.{} = {};",
            listing.name(parameter),
            listing.value(parameter).map_or("NaN".into(), exact)
        )
    });
    put!(
        out,
        "\n% The start, which follows from the parameters. Set a field of X0 to change it.\nmodel = {name}(data);\nX0 = cell2struct(num2cell(model.initial()), model.names, 1);\n"
    );
    let skipped = usize::from(program.grid().is_none() && schedule.times[0] > schedule.start);
    match program.grid() {
        Some((first, last, count)) => put!(
            out,
            "% The times.\nt0 = {};\nt1 = {};\nnumpts = {count};\ntspan = linspace(t0, t1, numpts);",
            exact(first),
            exact(last)
        ),
        None => put!(
            out,
            "% The times.\ntspan = [{}];",
            [schedule.start][..skipped]
                .iter()
                .chain(&schedule.times)
                .map(|&time| exact(time))
                .collect::<Vec<_>>()
                .join(", ")
        ),
    }
    put!(out, "\n% See de_solve for the options.\nopts = struct('numpts', 2);");
    match numerics.solver {
        _ if program.equations.period.is_some() => {}
        Solver::Positive => {
            numerics
                .step
                .iter()
                .for_each(|&step| put!(out, "opts.step = {};", exact(step)));
            numerics
                .adaptive
                .iter()
                .for_each(|&crate::engines::solve::Adaptive { error, doublings }| {
                    put!(
                        out,
                        "opts.adaptive = true;\nopts.maxerr = {};\nopts.maxit = {doublings};",
                        exact(error)
                    )
                });
        }
        solver => {
            put!(
                out,
                "opts.method = '{}';",
                if solver == Solver::Bdf { "ode23s" } else { "ode45" }
            );
            if let Some(longest) = program.longest_step() {
                put!(
                    out,
                    "% The solver can step over a rate that is on for less time than this."
                );
                put!(out, "opts.step = {};", exact(longest));
            }
        }
    }
    format!(
        "{out}
[t, X, {}chk] = de_solve(@{name}, data, tspan, X0, opts);

states = cell2mat(struct2cell(X));
results = [];
for k = find(ismember(t, tspan({}:end)))
  results(end + 1, :) = [t(k), model.columns(states(:, k))'];
end
disp({});
fprintf([repmat('%.12g,', 1, size(results, 2) - 1), '%.12g\\n'], results');

if ispc || ismac || ~isempty(getenv('DISPLAY'))
  figure;
  plot(results(:, 1), results(:, 2:end));
  xlabel('time');
  legend({{{}}}, 'Interpreter', 'none');
end
",
        if pairs { "Y, " } else { "" },
        1 + skipped,
        text(&program.header()),
        program
            .columns
            .iter()
            .map(|column| text(&column.0))
            .collect::<Vec<_>>()
            .join(", "),
    )
}
