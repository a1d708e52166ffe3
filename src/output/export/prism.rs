//! The Markov chain on counts in the PRISM language, with a reward structure for each population.

use super::prism_floats::{LARGEST_INTEGER, Widener};
use super::program::list;
use crate::base::number::exact;
use crate::base::{Diagnostic, Namer, Result, error, note};
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Node, Op};
use crate::model::{Change, Dynamics, Events, PopulationModel, Reaction, bounds_by_weight, no_events};
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::notation::{Form, Level, Notation, OURS};
use crate::output::put;
use std::collections::BTreeMap;

/// Its variables have 32 bits.
const LARGEST_BOUND: f64 = 2e9;

const NOTATION: Notation = Notation {
    spellings: &[(Op::Eq, "§0 = §1"), (Op::And, "§0 & §1"), (Op::Or, "§0 | §1")],
    forms: &[
        (Op::Pow, Form::closed("pow(§0, §1)")),
        (Op::Not, Form::atom("(!§0)", Level::Atom)),
        (Op::Exp, Form::closed("pow(2.718281828459045, §0)")),
        (Op::Ln, Form::closed("log(§0, 2.718281828459045)")),
        (Op::Sqrt, Form::closed("pow(§0, 0.5)")),
        (Op::Log10, Form::closed("log(§0, 10)")),
        (
            Op::Tanh,
            Form::atom("(1 - 2/(1 + pow(7.38905609893065, §0)))", Level::Any),
        ),
        (Op::Abs, Form::atom("max(§0, -§0)", Level::Atom)),
    ],
    condition: Form::atom("(§0 ? §1 : §2)", Level::Or),
    truth: Some(Form::atom("(§0 ? 1 : 0)", Level::Or)),
    is_strict: true,
    number,
    ..OURS
};

/// The keywords of PRISM's grammar, and on the last line those that Storm adds.
const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "A bool C clock const ctmc double dtmc E endinit endinvariant endmodule endobservables endrewards \
               endsystem F false filter formula func G global I init int invariant label max maxmax maxmin mdp min \
               minmax minmin module nondeterministic observable observables P Pmax Pmaxmax Pmaxmin Pmin Pminmax \
               Pminmin pomdp popta prob probabilistic pta R rate rewards Rmax Rmaxmax Rmaxmin Rmin Rminmax Rminmin \
               S stochastic system true U W X \
               atLeastOneOf atMostOneOf ceil ctmdp exactlyOneOf floor ma smg",
    sharing: Sharing {
        repeated: 12,
        single: 150,
    },
};

fn number(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() > LARGEST_INTEGER {
        format!("{value:e}")
    } else {
        exact(value)
    }
}

struct Command {
    reaction: Reaction,
    /// That its rate is above 0.
    is_enabled: Expr,
}

/// A model with all its names chosen, ready to be written.
pub(crate) struct Prism<'m> {
    model: &'m PopulationModel,
    events: &'m Events,
    listing: Listing,
    /// The body of each of the listing's definitions.
    formulas: Vec<Expr>,
    module: String,
    starts: Vec<f64>,
    bounds: Vec<f64>,
    commands: Vec<Command>,
    /// By their actions.
    labels: BTreeMap<&'m str, String>,
    /// The name and the value of the reward structure for each column.
    reward_names: Vec<String>,
    rewards: Vec<Expr>,
}

impl<'m> Prism<'m> {
    /// `given` has a bound for each count that needs one.
    pub fn new(model: &'m PopulationModel, given: &[(String, f64)]) -> Result<Self> {
        let events = events_of(model)?;
        let mut graph = model.graph.clone();
        let reactions = events.reactions(&mut graph).ok_or_else(|| {
            let message =
                "PRISM needs one command for each joint outcome, and there are more than 10,000 of some action";
            error::too_large(message).help("use `simulate`")
        })?;
        let starts = model.whole_starts(&graph.values())?;
        let bounds = bounds(model, events, &starts, given)?;
        if bounds.iter().any(|&bound| bound >= LARGEST_BOUND) {
            return Err(error::too_large("PRISM's variables cannot count past 2,000,000,000").into());
        }

        let rates = reactions.iter().map(|reaction| reaction.rate).collect();
        let columns = model.columns.iter().map(|column| column.value).collect();
        let (mut listing, [rates, columns]) = list(&graph, &model.counter_names(), [rates, columns], &NAMING);
        let is_wave = |expr| matches!(listing.graph.node(expr), Node::Apply(Op::Sin | Op::Cos, ..));
        if listing.graph.reached(&listing.roots).into_iter().any(is_wave) {
            let found = error::unsupported("PRISM has no `sin` or `cos`");
            return Err(found
                .help("give the number with ⟦set⟧, or use `⟦analysis=exact⟧`")
                .into());
        }
        let bodies = listing.definitions.iter().map(|&named| listing.body(named)).collect();
        let mut widener = Widener::new(&mut listing);
        let [formulas, rates, rewards] =
            [bodies, rates, columns].map(|roots| widener.widen_all(&mut listing.graph, roots));

        let mut commands = Vec::new();
        let mut labels = BTreeMap::new();
        for (reaction, rate) in reactions.into_iter().zip(rates) {
            let action = events.action(reaction.action);
            labels
                .entry(action)
                .or_insert_with(|| listing.fresh(&NAMING.unreserved(&identifier(action))));
            commands.push(Command {
                reaction: Reaction { rate, ..reaction },
                is_enabled: listing.graph.apply(Op::Gt, rate, Expr::ZERO),
            });
        }
        Ok(Self {
            model,
            events,
            module: listing.fresh("population"),
            listing,
            formulas,
            starts,
            bounds,
            commands,
            labels,
            reward_names: reward_names(model),
            rewards,
        })
    }

    pub fn text(&self) -> String {
        let listing = &self.listing;
        let printer = listing.printer(&NOTATION);
        let mut out = String::new();
        put!(
            out,
            "// Exported by throng. Each reward structure is the count of one population."
        );
        put!(out, "ctmc\n");

        for &parameter in &listing.parameters {
            let name = listing.name(parameter);
            match listing.value(parameter) {
                Some(value) => put!(out, "const double {name} = {};", number(value)),
                None => put!(out, "const double {name};"),
            }
        }
        for (&named, &body) in listing.definitions.iter().zip(&self.formulas) {
            put!(out, "formula {} = {};", listing.name(named), printer.print(body));
        }

        put!(out, "\nmodule {}", self.module);
        for (counter, name) in listing.variable_names().into_iter().enumerate() {
            put!(
                out,
                "  {name} : [0..{}] init {};",
                self.bounds[counter].max(1.0),
                self.starts[counter]
            );
        }
        put!(out);
        for command in &self.commands {
            self.write_command(&mut out, command);
        }
        // Storm gives no reward in a state with no command, and a self loop changes nothing else in continuous time.
        put!(out, "  [] true -> 1 : true;\nendmodule");

        for (name, &count) in self.reward_names.iter().zip(&self.rewards) {
            put!(
                out,
                "\nrewards \"{name}\"\n  true : {};\nendrewards",
                printer.print(count)
            );
        }
        out
    }

    fn write_command(&self, out: &mut String, Command { reaction, is_enabled }: &Command) {
        let printer = self.listing.printer(&NOTATION);
        let mut guards = Vec::new();
        let mut updates = Vec::new();
        for &Change { counter, by } in &reaction.jump {
            let name = self.listing.variable_name(counter.index());
            if by < 0 {
                guards.push(format!("{name} >= {}", -by));
                updates.push(format!("({name}' = {name} - {})", -by));
            } else {
                guards.push(format!("{name} <= {}", self.bounds[counter] - f64::from(by)));
                updates.push(format!("({name}' = {name} + {by})"));
            }
        }
        guards.push(printer.print_condition(*is_enabled));

        let label = &self.labels[self.events.action(reaction.action)];
        let rate = printer.print(reaction.rate);
        put!(
            out,
            "  [{label}] {} -> {rate} : {};",
            guards.join(" & "),
            updates.join(" & ")
        );
    }

    /// Tells which of the model's names were reserved, and what they have become.
    pub fn renaming_note(&self) -> Option<Diagnostic> {
        let mut changes = Vec::new();
        let mut note_change = |own: &str, exported: &str| {
            if own != exported && !own.is_empty() && NAMING.reserves(own) {
                let change = format!("`{own}` is `{exported}`");
                if !changes.contains(&change) {
                    changes.push(change);
                }
            }
        };

        for (column, reward) in self.model.columns.iter().zip(&self.reward_names) {
            note_change(&column.name, reward);
        }
        for &value in self.listing.parameters.iter().chain(&self.listing.definitions) {
            note_change(self.listing.label(value), self.listing.name(value));
        }
        for (action, label) in &self.labels {
            note_change(action, label);
        }

        let message = format!(
            "PRISM or Storm reserves some names, so in the export {}",
            changes.join(", ")
        );
        (!changes.is_empty()).then(|| note(message))
    }
}

fn events_of(model: &PopulationModel) -> Result<&Events> {
    let events = match &model.dynamics {
        Dynamics::Events(events) => events,
        Dynamics::GainLoss(_) => return Err(no_events()),
        Dynamics::Ticks(_) => {
            let found =
                error::unsupported("the PRISM export is a chain in continuous time, and this model moves in ticks");
            return Err(found.help("use `⟦analysis=exact⟧`, or export it to `python`").into());
        }
    };
    match events.clashes().first() {
        Some(clash) => Err(clash
            .refusal(", which PRISM could not check")
            .help("use `⟦analysis=exact⟧`")
            .into()),
        None => Ok(events),
    }
}

/// The most that each counter may reach. At its bound, whatever would add to it does not happen.
fn bounds(model: &PopulationModel, events: &Events, starts: &[f64], given: &[(String, f64)]) -> Result<Vec<f64>> {
    let mut bounds = bounds_by_weight(events, starts);
    for (name, bound) in given {
        let spelt = model.source.spelling_of(name);
        let family = model.families.defined.get(name);
        let is_meant = |own: &str| {
            let state = own.split_once('@').map_or(own, |(state, _)| state);
            own == name || state == spelt || family.is_some_and(|family| family.position(state).is_some())
        };
        let meant: Vec<_> = model
            .counters
            .indices()
            .filter(|&id| is_meant(&model.counters[id].name))
            .collect();
        if meant.is_empty() {
            let found = error::unknown_name(format!("the model has no state `{name}`, which ⟦bound⟧ names"));
            return Err(found.with_suggestion(name, model.counter_names()).into());
        }
        for counter in meant {
            if !(*bound >= starts[counter] && bound.fract() == 0.0) {
                let start = starts[counter];
                return Err(error::setting(format!(
                    "the ⟦bound⟧ of `{name}` must be a whole number, and at least its start of {start}"
                ))
                .into());
            }
            bounds[counter] = *bound;
        }
    }

    let unbounded = model
        .counter_names()
        .into_iter()
        .zip(&bounds)
        .filter(|(_, bound)| bound.is_infinite());
    let names: Vec<_> = unbounded.map(|(name, _)| name).collect();
    let Some(first) = names.first() else { return Ok(bounds) };
    let found = error::setting(format!(
        "PRISM needs a limit for each count, and births leave none for `{}`",
        names.join("`, `")
    ));
    Err(found
        .help(format!(
            "give each one that it will hardly reach, as in `⟦bound={first}=200⟧`"
        ))
        .into())
}

/// Those that need no change are given out first.
fn reward_names(model: &PopulationModel) -> Vec<String> {
    let mut names: Vec<_> = model.columns.iter().map(|column| identifier(&column.name)).collect();
    let mut order: Vec<_> = (0..names.len()).collect();
    order.sort_by_cached_key(|&column| NAMING.reserves(&names[column]));

    let mut namer = Namer::default();
    for column in order {
        names[column] = namer.fresh(&NAMING.unreserved(&names[column]));
    }
    names
}
