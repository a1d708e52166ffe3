//! Why an approximation is off. Each usual cause has a sign, and the model as written is asked how often that shows.

use super::claim::Gap;
use super::lineages;
use super::reference::{Asker, Reference};
use crate::base::{Result, sort};
use crate::math::expr::{Expr, Graph, Node, Op};
use crate::model::{CounterId, Dynamics, Events, Method, PopulationModel, Ticks};

/// A sign matters if it shows in this share of the runs.
const SOMETIMES: f64 = 0.02;
/// No more signs of one sort are tried.
const MOST_SIGNS: usize = 20;

/// The likeliest comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    /// Of a lineage, which never comes back.
    DyingOut,
    /// The queue that the worst column counts.
    OwnQueue,
    OtherQueue,
    Bend,
    /// Of an agent, which may come back.
    RunningOut,
}

struct Suspect {
    cause: Cause,
    sign: Expr,
    words: String,
}

pub(super) fn likeliest(asker: &Asker, reference: Reference, gap: &Gap) -> Result<String> {
    if asker.approximated.settings.method == Method::Hillston {
        return Ok("Hillston's method does not follow the rates of the model as written".into());
    }

    let mut model = asker.written.clone();
    let suspects = suspects(&mut model.population, &gap.column);
    let names: Vec<_> = (0..suspects.len())
        .map(|number| format!("sign_of_cause_{number}"))
        .collect();
    let signs = names.iter().cloned().zip(suspects.iter().map(|suspect| suspect.sign));
    model.population.names.extend(signs);

    let shares = match names[..] {
        [] => None,
        _ => asker.ask(&model, reference, &names, gap.time)?,
    };
    // The equations can follow what always holds, except that they never quite die out.
    let mut guilty: Vec<_> = suspects.into_iter().zip(shares.unwrap_or_default()).collect();
    guilty.retain(|(suspect, share)| {
        *share > SOMETIMES && (suspect.cause == Cause::DyingOut || *share < 1.0 - SOMETIMES)
    });
    // Of several queues, the one that is least often empty is the longest.
    sort::by_key(&mut guilty, |(suspect, share)| {
        (
            suspect.cause,
            (suspect.cause == Cause::OtherQueue).then_some(share.to_bits()),
        )
    });

    Ok(if let Some((suspect, _)) = guilty.into_iter().next() {
        suspect.words
    } else if model.settings.graph.is_some() {
        "neighbours on this network are more alike than the equations assume".into()
    } else if asker.options.analysis.has_moments() {
        "the distribution of the counts is too far from a bell for a few moments to describe".into()
    } else {
        "the counts vary so much that the mean of a rate or a column is not its value at the mean".into()
    })
}

fn suspects(model: &mut PopulationModel, worst: &str) -> Vec<Suspect> {
    let mut all = Vec::new();
    for lineage in lineages::all(model).unwrap_or_default().iter().take(MOST_SIGNS) {
        all.push(dying_out(model, lineage, Cause::DyingOut));
    }

    let counted = model.names.get(worst).map(|&count| model.graph.variables_in(count));
    let mut written: Vec<_> = model.requirements.iter().map(|own| own.value).collect();
    match model.dynamics.clone() {
        Dynamics::Events(events) => {
            all.extend(queues(&mut model.graph, &events, &counted.unwrap_or_default()));
            written.extend(events.activities().iter().map(|own| own.rate));
        }
        Dynamics::Ticks(ticks) => {
            all.extend(shortages(&mut model.graph, &ticks));
            for agent in ticks
                .agents
                .indices()
                .filter(|&own| ticks.is_reported(own))
                .take(MOST_SIGNS)
            {
                all.push(dying_out(model, &[agent], Cause::RunningOut));
            }
            let is_reported = |agent: usize| ticks.is_reported(agent.into());
            written.retain(|&weight| model.graph.variables_in(weight).into_iter().all(is_reported));
        }
        Dynamics::GainLoss(_) => {}
    }
    all.extend(bends(&mut model.graph, &written));
    all
}

fn dying_out(model: &mut PopulationModel, counters: &[CounterId], cause: Cause) -> Suspect {
    let graph = &mut model.graph;
    let counts: Vec<_> = counters.iter().map(|own| own.count(graph)).collect();
    let total = graph.sum(counts);
    let name = &model.counters[counters[0]].name;
    Suspect {
        cause,
        sign: graph.apply(Op::Le, total, Expr::ZERO),
        words: format!("`{name}` can die out by chance, which the equations do not allow for"),
    }
}

/// `counted` has the counters of the worst column.
fn queues(graph: &mut Graph, events: &Events, counted: &[usize]) -> Vec<Suspect> {
    let mut all = Vec::new();
    for pool in events.pools().iter().take(MOST_SIGNS) {
        let action = events.action(pool.action);
        let is_own = graph.variables_in(pool.size).iter().any(|own| counted.contains(own));
        all.push(Suspect {
            cause: if is_own { Cause::OwnQueue } else { Cause::OtherQueue },
            sign: graph.apply(Op::Le, pool.size, Expr::ZERO),
            words: format!("the queue for `{action}` comes and goes by chance, which the equations average away"),
        });
    }
    all
}

/// One for each channel with priority in the stage of the rows.
fn shortages(graph: &mut Graph, ticks: &Ticks) -> Vec<Suspect> {
    let channels = ticks.channels.iter();
    let seen = channels.filter(|own| own.has_priority && ticks.is_reported(own.sides[0][0]));
    let suspect = |channel| {
        let [first, second] = ticks.traffic(graph, channel).offered;
        Suspect {
            cause: Cause::Bend,
            sign: graph.apply(Op::Lt, first, second),
            words: "now one side of a communication is the scarcer, and now the other".into(),
        }
    };
    seen.take(MOST_SIGNS).map(suspect).collect()
}

fn bends(graph: &mut Graph, rates: &[Expr]) -> Vec<Suspect> {
    let sides = |expr: Expr| match graph.node(expr) {
        _ if !graph.has_counts(expr) || graph.guarded_divisors.contains(&expr) => None,
        Node::Apply(op, a, b) if matches!(op, Op::Min | Op::Max) || op.is_comparison() => Some((a, b)),
        _ => None,
    };
    let all: Vec<_> = graph
        .reached(rates)
        .into_iter()
        .filter_map(sides)
        .take(MOST_SIGNS)
        .collect();

    let suspect = |(a, b)| Suspect {
        cause: Cause::Bend,
        sign: graph.apply(Op::Lt, a, b),
        words: "a `min` in a rate or a cooperation, or a threshold, falls now one way and now the other".into(),
    };
    all.into_iter().map(suspect).collect()
}
