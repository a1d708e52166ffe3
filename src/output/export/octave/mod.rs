//! A model function, a main script and `de_solve.m`, as in section 2.3.8 of Alexander and Kobes. They use only what Matlab has.
//!
//! A model that changes has more fields, for its `events`, and `de_solve.m` then follows them.

mod events;

use super::ExportFile;
use super::program::{EvenTimes, FOR_RUNNING, Listed, Program, numbers};
use crate::base::Namer;
use crate::base::number::exact;
use crate::engines::solve::{Adaptive, Solver};
use crate::math::expr::{Expr, Op};
use crate::model::GainLoss;
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::notation::{Form, Level, Notation, OURS};
use crate::output::put;

pub(super) const NOTATION: Notation = Notation {
    spellings: &[(Op::Ne, "§0 ~= §1"), (Op::Not, "~§0"), (Op::Ln, "log(§0)")],
    forms: &[(Op::Phi, Form::atom("(0.5*erfc(-§0/sqrt(2)))", Level::Atom))],
    condition: Form::closed("choose(§0, §1, §2)"),
    is_strict: true,
    ..OURS
};

macro_rules! reserved {
    () => {
        "arguments break case catch classdef continue do else elseif end end_try_catch end_unwind_protect \
         endarguments endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor \
         endproperties endspmd endswitch endwhile enumeration events for function global if methods otherwise \
         parfor persistent properties return spmd switch try until unwind_protect unwind_protect_cleanup while \
         min max exp log sqrt abs erfc choose zeros data x dt result X X0 Y t t0 t1 numpts tspan opts chk model \
         rows row linspace de_solve disp fprintf figure plot xlabel legend getenv ispc ismac isempty numel \
         true false NaN Inf struct2cell cell2mat"
    };
}

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: reserved!(),
    sharing: FOR_RUNNING,
};
/// A parameter such as `floor` keeps its name unless the model calls one of these functions.
const NAMING_WITH_MORE_FUNCTIONS: Naming = Naming {
    reserved: concat!(reserved!(), " sin cos tanh log10 floor"),
    ..NAMING
};

const CHOOSE: &str = "
function result = choose(condition, a, b)
  if condition
    result = a;
  else
    result = b;
  end
end
";

/// `singlets` names the model's counters.
pub(crate) fn files(program: &Program, singlets: &[&str], has_pairs: bool) -> Vec<ExportFile> {
    let export = Export::new(program, has_pairs);
    let file = |name: String, text: String| ExportFile { name, text };
    vec![
        file(format!("{}.m", export.name), export.model_function(singlets)),
        file(format!("{}_main.m", export.name), export.main_script()),
        file("de_solve.m".into(), include_str!("de_solve.m").into()),
    ]
}

fn string(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn cell_array(texts: impl IntoIterator<Item = impl AsRef<str>>, divider: &str) -> String {
    let strings: Vec<_> = texts.into_iter().map(|text| string(text.as_ref())).collect();
    format!("{{{}}}", strings.join(divider))
}

struct Export<'p> {
    program: &'p Program,
    /// That of the model function.
    name: String,
    has_pairs: bool,
    listed: Listed,
    rhs: Vec<Expr>,
    /// The gain and the loss of each variable in turn, if the equations have that form.
    terms: Vec<Expr>,
    counts: Vec<Expr>,
    columns: Vec<Expr>,
}

impl<'p> Export<'p> {
    fn new(program: &'p Program, has_pairs: bool) -> Self {
        let equations = &program.equations;
        let terms = equations.gain_loss.iter().flat_map(GainLoss::parts).collect();
        let groups = [
            equations.rhs.clone(),
            terms,
            equations.counters.clone(),
            program.column_values(),
        ];
        let has_more_functions = equations
            .graph
            .has_any(&[Op::Sin, Op::Cos, Op::Tanh, Op::Log10, Op::Floor]);
        let naming = if has_more_functions {
            &NAMING_WITH_MORE_FUNCTIONS
        } else {
            &NAMING
        };
        let (listed, [rhs, terms, counts, columns]) = program.list(groups, naming, 0.0);

        let suffix = match (has_pairs, equations.has_moments) {
            (true, _) => "pa",
            (_, true) => "moments",
            _ => "mf",
        };
        let name = format!("{}_{suffix}", identifier(&program.name));
        Self {
            program,
            name,
            has_pairs,
            listed,
            rhs,
            terms,
            counts,
            columns,
        }
    }

    fn listing(&self) -> &Listing {
        &self.listed.listing
    }

    fn model_function(&self, singlets: &[&str]) -> String {
        let has_triggers = self.program.equations.interventions.first_trigger().is_some();
        let has_update = !self.terms.is_empty() && !has_triggers;
        let method = match (self.program.is_recurrence(), has_update) {
            (true, _) => "steps",
            (_, true) => "positive",
            _ => "ode45",
        };
        let variables = self.listed.state_names();
        let mut namer = Namer::default();
        let singlets = singlets.iter().map(|singlet| namer.fresh(&identifier(singlet)));
        let of_state = [("rhs", &self.rhs), ("counts", &self.counts), ("columns", &self.columns)];

        let mut out = String::new();
        put!(out, "function model = {}(data)", self.name);
        put!(out, "% The equations of a model, exported by throng for de_solve.");
        put!(out, "  model.names = {};", cell_array(&variables, "; "));
        put!(out, "  model.singlets = {};", cell_array(singlets, "; "));
        put!(out, "  model.method = '{method}';");
        put!(out, "  model.pairs = {};", self.has_pairs);
        let initial = format!("model_initial(zeros({}, 1), data)", variables.len());
        if self.program.is_changing() {
            put!(
                out,
                "  model.initial = @() [{initial}; {}];",
                exact(self.program.schedule.start)
            );
        } else {
            put!(out, "  model.initial = @() {initial};");
        }
        for (part, _) in of_state {
            put!(out, "  model.{part} = @(x) model_{part}(x, data);");
        }
        if has_update {
            put!(out, "  model.update = @(x, dt) model_update(x, dt, data);");
        }
        if self.program.is_changing() {
            self.write_event_fields(&mut out);
        }
        put!(out, "end");

        for (part, results) in [("initial", &self.listed.starts)].into_iter().chain(of_state) {
            self.open_function(&mut out, &format!("model_{part}(x, data)"), results);
            self.close_function(&mut out, results);
        }
        if has_update {
            self.write_update(&mut out);
        }
        if self.program.is_changing() {
            self.write_event_functions(&mut out);
        }
        out + CHOOSE
    }

    /// One step of the positive scheme. Each variable sees the new values of those before it.
    fn write_update(&self, out: &mut String) {
        let printer = self.listing().printer(&NOTATION);
        let (terms, _) = self.terms.as_chunks::<2>();

        self.open_function(out, "model_update(x, dt, data)", &self.terms);
        for (name, own) in self.listing().variable_names().into_iter().zip(terms) {
            self.define(out, own);
            let [gain, loss] = own.map(|part| printer.print(part));
            put!(out, "  {name} = ({name} + dt*({gain}))/(1 + dt*({loss}));");
        }
        self.close_function(out, &self.listing().variables[..terms.len()]);
    }

    fn open_function(&self, out: &mut String, signature: &str, roots: &[Expr]) {
        put!(out, "\nfunction result = {signature}");
        for parameter in self.listing().needed(roots).parameters {
            put!(out, "  {0} = data.{0};", self.listing().name(parameter));
        }
        for (number, name) in (1..).zip(self.listed.state_names()) {
            put!(out, "  {name} = x({number});");
        }
    }

    fn define(&self, out: &mut String, roots: &[Expr]) {
        let listing = self.listing();
        let printer = listing.printer(&NOTATION);
        for named in listing.needed(roots).definitions {
            put!(
                out,
                "  {} = {};",
                listing.name(named),
                printer.print(listing.body(named))
            );
        }
    }

    fn close_function(&self, out: &mut String, results: &[Expr]) {
        let printer = self.listing().printer(&NOTATION);
        self.define(out, results);
        put!(out, "  result = zeros({}, 1);", results.len());
        for (number, &result) in (1..).zip(results) {
            put!(out, "  result({number}) = {};", printer.print(result));
        }
        put!(out, "end");
    }

    fn main_script(&self) -> String {
        let Self { program, name, .. } = self;
        let listing = self.listing();
        let mut out = String::new();
        put!(
            out,
            "% Solves {name}, prints the result as CSV, and plots it. Exported by throng."
        );

        put!(out, "\n% The parameters. Replace any NaN by a value.");
        put!(out, "data = struct();");
        for &parameter in &listing.parameters {
            let value = listing.value(parameter).map_or("NaN".into(), exact);
            put!(out, "data.{} = {value};", listing.name(parameter));
        }

        put!(
            out,
            "\n% The start, which follows from the parameters. Set a field of X0 to change it."
        );
        put!(out, "model = {name}(data);");
        put!(out, "X0 = cell2struct(num2cell(model.initial()), model.names, 1);");

        let first_row = write_times(&mut out, program);
        write_options(&mut out, program);
        if first_row > 1 && program.is_changing() {
            put!(out, "opts.first_is_row = false;");
        }

        let singlets = if self.has_pairs { "Y, " } else { "" };
        let header = string(&program.header());
        let legend = cell_array(program.column_names(), ", ");
        format!(
            "{out}
[t, X, {singlets}chk] = de_solve(@{name}, data, tspan, X0, opts);

states = cell2mat(struct2cell(X));
results = [];
for k = find(ismember(t, tspan({first_row}:end)))
  results(end + 1, :) = [t(k), model.columns(states(:, k))'];
end
disp({header});
fprintf([repmat('%.12g,', 1, size(results, 2) - 1), '%.12g\\n'], results');

if ispc || ismac || ~isempty(getenv('DISPLAY'))
  figure;
  plot(results(:, 1), results(:, 2:end));
  xlabel('time');
  legend({legend}, 'Interpreter', 'none');
end
"
        )
    }
}

/// `tspan` always opens with the start. Gives the place in it of the first row, counted from 1.
fn write_times(out: &mut String, program: &Program) -> usize {
    let schedule = &program.schedule;
    put!(out, "\n% The times.");
    if let Some(EvenTimes { first, last, count }) = program.even_times() {
        put!(out, "t0 = {};\nt1 = {};\nnumpts = {count};", exact(first), exact(last));
        put!(out, "tspan = linspace(t0, t1, numpts);");
        return 1;
    }

    let start: &[f64] = if schedule.times[0] > schedule.start {
        &[schedule.start]
    } else {
        &[]
    };
    put!(out, "tspan = [{}];", numbers(&[start, &schedule.times].concat()));
    1 + start.len()
}

fn write_options(out: &mut String, program: &Program) {
    let numerics = &program.numerics;
    put!(out, "\n% See de_solve for the options.");
    put!(out, "opts = struct('numpts', 2);");
    if program.is_recurrence() {
        return;
    }

    if numerics.solver == Solver::Positive {
        if let Some(step) = numerics.step {
            put!(out, "opts.step = {};", exact(step));
        }
        if let Some(Adaptive { error, doublings }) = numerics.adaptive {
            put!(out, "opts.adaptive = true;");
            put!(out, "opts.maxerr = {};", exact(error));
            put!(out, "opts.maxit = {doublings};");
        }
        return;
    }

    let method = if numerics.solver == Solver::Bdf {
        "ode23s"
    } else {
        "ode45"
    };
    put!(out, "opts.method = '{method}';");
    if let Some(longest) = program.longest_step() {
        put!(
            out,
            "% The solver can step over a rate that is on for less time than this."
        );
        put!(out, "opts.step = {};", exact(longest));
    }
}
