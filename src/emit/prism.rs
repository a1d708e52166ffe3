//! The Markov chain on counts in the PRISM language, with a reward structure for each population.

use super::listing::{Naming, identifier};
use super::printer::{Form, Level, Notation, OURS};
use super::program::list;
use super::put;
use crate::algebra::Sharing;
use crate::expr::{Expr, Op};
use crate::model::{Dynamics, Model, fresh_name};
use crate::number::exact;
use crate::source::{Result, error};

const NOTATION: Notation = Notation {
    spellings: &[(Op::Eq, "§0 = §1"), (Op::And, "§0 & §1"), (Op::Or, "§0 | §1")],
    forms: &[
        (Op::Pow, Form("pow(1.0*§0, §1)", Level::Atom, [Level::Power, Level::Any, Level::Any])),
        (Op::Div, Form("1.0*§0/§1", Level::Product, [Level::Product, Level::Power, Level::Any])),
        (Op::Not, Form("(!§0)", Level::Atom, [Level::Atom; 3])),
        (Op::Exp, Form::closed("pow(2.718281828459045, §0)")),
        (Op::Ln, Form::closed("log(§0, 2.718281828459045)")),
        (Op::Sqrt, Form::closed("pow(§0, 0.5)")),
        (Op::Abs, Form("max(§0, -§0)", Level::Atom, [Level::Atom; 3])),
    ],
    condition: Form("(§0 ? §1 : §2)", Level::Atom, [Level::Or; 3]),
    truth: Some(Form("(§0 ? 1 : 0)", Level::Atom, [Level::Or; 3])),
    strict: true,
    number: |value| if value.fract() == 0.0 && value.abs() > 1e9 { format!("{value:e}") } else { exact(value) },
    ..OURS
};

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "A bool ceil clock const ctmc C ctmdp double dtmc E endinit endinvariant endmodule endobservables endplayer endrewards endsystem \
               false filter floor formula func F global G I init int invariant label log ma max mdp min mod module nondeterministic observable \
               observables of player P Pmax Pmin pomdp popta pow prob probabilistic pta R rate rewards Rmax Rmin round S smg stochastic system \
               true U W X population atLeastOneOf atMostOneOf exactlyOneOf",
    sharing: Sharing { repeated: 12, single: 150 },
};

pub(crate) fn model(model: &Model) -> Result<String> {
    let events = match &model.dynamics {
        Dynamics::Events(events) => events,
        Dynamics::Ticks(_) => {
            return Err(error("the PRISM export is a chain in continuous time, and this model moves in ticks")
                .help("use `--analysis exact`, or export it to `python`")
                .into());
        }
        Dynamics::GainLoss(_) => return Err(crate::model::no_events()),
    };
    if let Some(clash) = events.clashes.first() {
        return Err(clash.diagnostic(", which PRISM could not check").help("use `--analysis exact`").into());
    }
    let mut graph = model.graph.clone();
    let reactions = events.reactions(&mut graph).ok_or_else(|| {
        error("PRISM needs one command for each joint outcome, and there are more than 10,000 of some action")
            .help("use `simulate`")
    })?;
    let (names, starts): (Vec<_>, _) =
        (model.counters.iter().map(|counter| counter.name.as_str()).collect(), model.whole_starts(&graph.values())?);
    let bounds = events.bounds(&starts);
    if bounds.iter().any(|&bound| bound >= 2e9) {
        return Err(error("PRISM's variables cannot count past 2,000,000,000").into());
    }
    let groups = [
        reactions.iter().map(|reaction| reaction.rate).collect::<Vec<_>>(),
        model.columns.iter().map(|column| column.1).collect(),
    ];
    let (mut listing, [rates, columns]) = list(&graph, &names, groups, &NAMING);
    let mut labels = rustc_hash::FxHashMap::default();
    reactions.iter().for_each(|reaction| {
        labels.entry(&reaction.action).or_insert_with(|| listing.fresh(&identifier(&reaction.action)));
    });
    let positive: Vec<_> = rates.iter().map(|&rate| listing.graph.apply(Op::Gt, rate, Expr::ZERO)).collect();
    let (printer, mut out) = (
        listing.printer(&NOTATION),
        String::from("// Exported by throng. Each reward structure is the count of one population.\nctmc\n\n"),
    );
    for &parameter in &listing.parameters {
        put!(
            out,
            "const double {}{};",
            listing.name(parameter),
            listing.value(parameter).map_or(String::new(), |value| format!(" = {}", (NOTATION.number)(value)))
        );
    }
    listing
        .definitions
        .iter()
        .for_each(|&named| put!(out, "formula {} = {};", listing.name(named), printer.print(listing.body(named))));
    put!(out, "\nmodule population");
    let name = |counter: usize| listing.name(listing.variables[counter]);
    (0..names.len()).for_each(|at| put!(out, "  {} : [0..{}] init {};", name(at), bounds[at].max(1.0), starts[at]));
    put!(out);
    for ((reaction, &rate), &positive) in reactions.iter().zip(&rates).zip(&positive) {
        let room = |&(at, change): &(usize, i32)| {
            if change < 0 {
                format!("{} >= {}", name(at), -change)
            } else {
                format!("{} <= {}", name(at), bounds[at] - f64::from(change))
            }
        };
        let guards: Vec<_> = reaction.jump.iter().map(room).chain([printer.print_condition(positive)]).collect();
        let updates: Vec<_> = reaction
            .jump
            .iter()
            .map(|&(at, change)| {
                format!("({0}' = {0} {1} {2})", name(at), if change < 0 { '-' } else { '+' }, change.abs())
            })
            .collect();
        put!(
            out,
            "  [{}] {} -> {} : {};",
            labels[&reaction.action],
            guards.join(" & "),
            printer.print(rate),
            updates.join(" & ")
        );
    }
    // Storm gives no reward in a state with no command, and a self loop changes nothing else in continuous time.
    put!(out, "  [] true -> 1 : true;\nendmodule");
    // Storm takes PRISM's one-letter operators as the names of rewards, but not its longer keywords.
    let mut taken =
        NAMING.reserved.split_whitespace().filter(|word| word.len() > 1).map(|word| (word.to_owned(), 0)).collect();
    for (column, &count) in model.columns.iter().zip(&columns) {
        put!(
            out,
            "\nrewards \"{}\"\n  true : {};\nendrewards",
            fresh_name(&identifier(&column.0), &mut taken),
            printer.print(count)
        );
    }
    Ok(out)
}
