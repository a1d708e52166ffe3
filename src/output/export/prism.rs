//! The Markov chain on counts in the PRISM language, with a reward structure for each population.

use super::program::list;
use crate::base::number::exact;
use crate::base::{Diagnostic, Result, error};
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::{Dynamics, PopulationModel};
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::printer::{Form, Level, Notation, OURS};
use crate::output::put;
use std::collections::BTreeMap;

/// A larger number is written as a float.
const LARGEST_INTEGER: f64 = 1e9;

const NOTATION: Notation = Notation {
    spellings: &[(Op::Eq, "§0 = §1"), (Op::And, "§0 & §1"), (Op::Or, "§0 | §1")],
    forms: &[
        (Op::Pow, Form::closed("pow(§0, §1)")),
        (Op::Not, Form("(!§0)", Level::Atom, [Level::Atom; 3])),
        (Op::Exp, Form::closed("pow(2.718281828459045, §0)")),
        (Op::Ln, Form::closed("log(§0, 2.718281828459045)")),
        (Op::Sqrt, Form::closed("pow(§0, 0.5)")),
        (Op::Abs, Form("max(§0, -§0)", Level::Atom, [Level::Atom; 3])),
    ],
    condition: Form("(§0 ? §1 : §2)", Level::Atom, [Level::Or; 3]),
    truth: Some(Form("(§0 ? 1 : 0)", Level::Atom, [Level::Or; 3])),
    strict: true,
    number: |value| {
        if value.fract() == 0.0 && value.abs() > LARGEST_INTEGER {
            format!("{value:e}")
        } else {
            exact(value)
        }
    },
    ..OURS
};

/// The keywords of PRISM's grammar, and on the last line those that Storm adds.
const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "A bool C clock const ctmc double dtmc E endinit endinvariant endmodule endobservables endrewards endsystem F false \
               filter formula func G global I init int invariant label max maxmax maxmin mdp min minmax minmin module \
               nondeterministic observable observables P Pmax Pmaxmax Pmaxmin Pmin Pminmax Pminmin pomdp popta prob probabilistic \
               pta R rate rewards Rmax Rmaxmax Rmaxmin Rmin Rminmax Rminmin S stochastic system true U W X \
               atLeastOneOf atMostOneOf ceil ctmdp exactlyOneOf floor ma smg",
    sharing: Sharing {
        repeated: 12,
        single: 150,
    },
};

/// Puts `1.0*` before each product, quotient and power of integers. They have only 32 bits, and Storm divides them whole.
struct Widener {
    /// Stands for `1.0`, which as a number would be simplified away.
    one: Expr,
    widened: Memo<Expr>,
    is_integer: Memo<bool>,
}

impl Widener {
    fn new(listing: &mut Listing) -> Self {
        let one = listing.graph.new_parameter("1.0", 1.0);
        let mut widener = Self {
            one,
            widened: Memo::default(),
            is_integer: Memo::default(),
        };
        // A formula keeps its name, and has the type of its body.
        for named in listing.definitions.clone() {
            let body = listing.body(named);
            let body = widener.widen(&mut listing.graph, body);
            widener.widened.insert(named, named);
            widener.is_integer.insert(named, widener.is_integer[&body]);
        }
        widener
    }

    fn widen(&mut self, graph: &mut Graph, root: Expr) -> Expr {
        let Self {
            one,
            widened,
            is_integer,
        } = self;
        graph.rewrite(root, widened, &mut |graph, mut expr| {
            let whole = |operand: Expr| is_integer.get(&operand) == Some(&true);
            let gives_integer = match graph.node(expr) {
                Node::Apply(op @ (Op::Mul | Op::Div | Op::Pow), a, b) => {
                    if whole(a) && whole(b) {
                        let float = graph.mul(*one, a);
                        expr = graph.apply(op, float, b);
                    }
                    false
                }
                Node::Apply(Op::Exp | Op::Ln | Op::Sqrt, ..) | Node::Parameter(_) => false,
                Node::Apply(op, a, b) => op.is_condition() || whole(a) && whole(b),
                Node::If(_, yes, no) => whole(yes) && whole(no),
                Node::Number(_) => graph
                    .literal(expr)
                    .is_some_and(|x| x.fract() == 0.0 && x.abs() <= LARGEST_INTEGER),
                node => node.operands().all(whole),
            };
            is_integer.insert(expr, gives_integer);
            expr
        })
    }
}

/// The name of each reward structure. Those that need no change are given out first.
fn reward_names(model: &PopulationModel) -> Vec<String> {
    let wanted: Vec<_> = model.columns.iter().map(|column| identifier(&column.name)).collect();
    let mut order: Vec<_> = (0..wanted.len()).collect();
    order.sort_by_cached_key(|&at| NAMING.reserves(&wanted[at]));

    let mut names = wanted.clone();
    let mut taken = crate::base::Namer::default();
    for at in order {
        names[at] = taken.fresh(&NAMING.unreserved(&wanted[at]));
    }
    names
}

/// Tells which of the model's names were reserved, given each with its name in the export.
fn renaming_note<'a>(names: impl Iterator<Item = (&'a str, &'a str)>) -> Option<Diagnostic> {
    let mut changes = Vec::new();
    for (own, exported) in names.filter(|(own, exported)| own != exported && !own.is_empty() && NAMING.reserves(own)) {
        let change = format!("`{own}` is `{exported}`");
        if !changes.contains(&change) {
            changes.push(change);
        }
    }
    let note = crate::base::note(format!(
        "PRISM or Storm reserves some names, so in the export {}",
        changes.join(", ")
    ));
    (!changes.is_empty()).then_some(note)
}

/// The text, and a note of any names that had to change.
pub(crate) fn model(model: &PopulationModel) -> Result<(String, Option<Diagnostic>)> {
    let events = match &model.dynamics {
        Dynamics::Events(events) => events,
        Dynamics::Ticks(_) => {
            return Err(error::unsupported(
                "the PRISM export is a chain in continuous time, and this model moves in ticks",
            )
            .help("use `⟦analysis=exact⟧`, or export it to `python`")
            .into());
        }
        Dynamics::GainLoss(_) => return Err(crate::model::no_events()),
    };
    if let Some(clash) = events.clashes().first() {
        return Err(clash
            .refusal(", which PRISM could not check")
            .help("use `⟦analysis=exact⟧`")
            .into());
    }
    let mut graph = model.graph.clone();
    let reactions = events.reactions(&mut graph).ok_or_else(|| {
        error::unsupported(
            "PRISM needs one command for each joint outcome, and there are more than 10,000 of some action",
        )
        .help("use `simulate`")
    })?;
    let (names, starts): (Vec<_>, _) = (
        model.counters.iter().map(|counter| counter.name.as_str()).collect(),
        model.whole_starts(&graph.values())?,
    );
    let bounds = events.bounds(&starts);
    if bounds.iter().any(|&bound| bound >= 2e9) {
        return Err(error::unsupported("PRISM's variables cannot count past 2,000,000,000").into());
    }
    let groups = [
        reactions.iter().map(|reaction| reaction.rate).collect::<Vec<_>>(),
        model.columns.iter().map(|column| column.value).collect(),
    ];
    let (mut listing, [rates, columns]) = list(&graph, &names, groups, &NAMING);
    let mut widener = Widener::new(&mut listing);
    let bodies = listing.definitions.iter().map(|&named| listing.body(named)).collect();
    let [bodies, rates, columns] = [bodies, rates, columns].map(|roots| {
        roots
            .into_iter()
            .map(|root| widener.widen(&mut listing.graph, root))
            .collect::<Vec<_>>()
    });
    let positive: Vec<_> = rates
        .iter()
        .map(|&rate| listing.graph.apply(Op::Gt, rate, Expr::ZERO))
        .collect();

    let mut labels = BTreeMap::new();
    for action in reactions.iter().map(|reaction| events.action(reaction.action)) {
        labels
            .entry(action)
            .or_insert_with(|| listing.fresh(&NAMING.unreserved(&identifier(action))));
    }
    let module = listing.fresh("population");
    let rewards = reward_names(model);

    let printer = listing.printer(&NOTATION);
    let mut out =
        String::from("// Exported by throng. Each reward structure is the count of one population.\nctmc\n\n");
    for &parameter in &listing.parameters {
        put!(
            out,
            "const double {}{};",
            listing.name(parameter),
            listing
                .value(parameter)
                .map_or(String::new(), |value| format!(" = {}", (NOTATION.number)(value)))
        );
    }
    for (&named, &body) in listing.definitions.iter().zip(&bodies) {
        put!(out, "formula {} = {};", listing.name(named), printer.print(body));
    }
    put!(out, "\nmodule {module}");
    let name = |counter: usize| listing.name(listing.variables[counter]);
    (0..names.len()).for_each(|at| {
        put!(
            out,
            "  {} : [0..{}] init {};",
            name(at),
            bounds[at].max(1.0),
            starts[at]
        )
    });
    put!(out);
    for ((reaction, &rate), &positive) in reactions.iter().zip(&rates).zip(&positive) {
        let room = |change: &crate::model::Change| {
            let (at, change) = (change.counter.index(), change.by);
            if change < 0 {
                format!("{} >= {}", name(at), -change)
            } else {
                format!("{} <= {}", name(at), bounds[at] - f64::from(change))
            }
        };
        let guards: Vec<_> = reaction
            .jump
            .iter()
            .map(room)
            .chain([printer.print_condition(positive)])
            .collect();
        let updates: Vec<_> = reaction
            .jump
            .iter()
            .map(|change| {
                let (at, change) = (change.counter.index(), change.by);
                format!(
                    "({0}' = {0} {1} {2})",
                    name(at),
                    if change < 0 { '-' } else { '+' },
                    change.abs()
                )
            })
            .collect();
        put!(
            out,
            "  [{}] {} -> {} : {};",
            labels[events.action(reaction.action)],
            guards.join(" & "),
            printer.print(rate),
            updates.join(" & ")
        );
    }
    // Storm gives no reward in a state with no command, and a self loop changes nothing else in continuous time.
    put!(out, "  [] true -> 1 : true;\nendmodule");
    for (name, &count) in rewards.iter().zip(&columns) {
        put!(
            out,
            "\nrewards \"{name}\"\n  true : {};\nendrewards",
            printer.print(count)
        );
    }

    let values = listing.parameters.iter().chain(&listing.definitions);
    let exported = (model
        .columns
        .iter()
        .zip(&rewards)
        .map(|(own, reward)| (own.name.as_str(), reward.as_str())))
    .chain(values.map(|&value| (listing.label(value), listing.name(value))))
    .chain(labels.iter().map(|(&action, label)| (action, label.as_str())));
    Ok((out, renaming_note(exported)))
}
