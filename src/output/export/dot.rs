//! Each component's states and transitions, for Graphviz.

use crate::base::Result;
use crate::math::algebra::{Simplifier, Style};
use crate::math::expr::Expr;
use crate::model::{Behaviour, Branch, Dynamics, PopulationModel};
use crate::output::{equations::text, put};
use petgraph::unionfind::UnionFind;
use std::collections::BTreeMap;

fn quote(label: &str) -> String {
    format!(
        "\"{}\"",
        label.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    )
}

pub(crate) fn diagram(model: &PopulationModel) -> Result<String> {
    let (mut graph, size) = (model.graph.clone(), model.counters.len());
    let names: Vec<_> = model.counters.iter().map(|counter| counter.name.clone()).collect();
    let mut algebra = Simplifier::new(&mut graph, Style::default());
    let mut show = |expr: Expr| {
        let simplest = algebra.simplify(expr);
        text::expression(algebra.graph, &names, simplest)
    };
    // The null agent is the node after the last counter.
    let mut edges = Vec::new();
    match &model.dynamics {
        Dynamics::GainLoss(_) => {
            return Err(
                crate::base::error::unsupported("a gain/loss file has no transitions to draw")
                    .help("use the transition file that it came from")
                    .into(),
            );
        }
        Dynamics::Events(events) => {
            for arrow in events.arrows() {
                let rate = match (arrow.is_passive, arrow.rate) {
                    (true, Expr::ONE) => "⊤".into(),
                    (true, weight) => format!("{}·⊤", show(weight)),
                    (false, rate) => show(rate),
                };
                edges.push((
                    arrow.effect.actors().map_or(size, |from| from.index()),
                    arrow.effect.given().first().map_or(size, |to| to.counter.index()),
                    if model.network.is_some() {
                        rate
                    } else {
                        format!("{}, {rate}", events.action(arrow.action))
                    },
                ));
            }
        }
        Dynamics::Ticks(ticks) => {
            for (agent, own) in ticks.agents.iter().enumerate() {
                let branches: Vec<(Expr, &Branch)> = match &own.behaviour {
                    Behaviour::Choose(branches) => branches
                        .iter()
                        .map(|chance| (chance.probability, &chance.branch))
                        .collect(),
                    Behaviour::Communicate { met, missed } => vec![(Expr::ONE, met), (Expr::ONE, missed)],
                };
                for (chance, branch) in branches {
                    let label = if chance == Expr::ONE {
                        branch.action.clone()
                    } else {
                        format!("{}, {}", branch.action, show(chance))
                    };
                    edges.extend(branch.targets.is_empty().then(|| (agent, size, label.clone())));
                    edges.extend(
                        branch
                            .targets
                            .iter()
                            .map(|&crate::model::Offspring { agent: target, copies }| {
                                (
                                    agent,
                                    target.index(),
                                    if copies == Expr::ONE {
                                        label.clone()
                                    } else {
                                        format!("{label} (×{})", show(copies))
                                    },
                                )
                            }),
                    );
                }
            }
        }
    }
    let mut connected = UnionFind::new(size);
    edges
        .iter()
        .filter(|edge| edge.1 < size)
        .for_each(|edge| _ = connected.union(edge.0, edge.1));
    let mut components = BTreeMap::<_, Vec<_>>::new();
    connected
        .into_labeling()
        .into_iter()
        .enumerate()
        .for_each(|(state, component)| components.entry(component).or_default().push(state));
    let mut out = String::from(
        "digraph model {\n  rankdir=LR;\n  node [shape=box, style=rounded, fontname=Helvetica];\n  edge [fontname=Helvetica, fontsize=11];\n",
    );
    for (at, states) in components.values().enumerate() {
        put!(out, "  subgraph cluster_{at} {{\n    color=grey;");
        for &state in states {
            put!(
                out,
                "    s{state} [label={}{}];",
                quote(&names[state]),
                if model.counters.raw[state].start == Expr::ZERO {
                    ""
                } else {
                    ", penwidth=2"
                }
            );
        }
        put!(out, "  }}");
    }
    if edges.iter().any(|edge| edge.1 == size) {
        put!(out, "  s{size} [label=\"0\", shape=plaintext];");
    }
    edges
        .iter()
        .for_each(|(from, to, label)| put!(out, "  s{from} -> s{to} [label={}];", quote(label)));
    Ok(out + "}\n")
}
