//! Each component's states and transitions, for Graphviz.

use crate::base::{Result, error};
use crate::math::algebra::{Simplifier, Style};
use crate::math::expr::Expr;
use crate::model::{Behaviour, Branch, CounterId, Dynamics, Events, Offspring, PopulationModel, Ticks};
use crate::output::equations::text;
use crate::output::put;
use petgraph::unionfind::UnionFind;
use std::collections::BTreeMap;

const OPENING: &str = "digraph model {
  rankdir=LR;
  node [shape=box, style=rounded, fontname=Helvetica];
  edge [fontname=Helvetica, fontsize=11];
";

/// An end that is no state is drawn as `0`.
struct Edge {
    from: Option<CounterId>,
    to: Option<CounterId>,
    label: String,
}

pub(crate) fn diagram(model: &PopulationModel) -> Result<String> {
    let mut graph = model.graph.clone();
    let mut drawing = Drawing {
        algebra: Simplifier::new(&mut graph, Style::default()),
        names: model.counter_names().into_iter().map(str::to_owned).collect(),
        edges: Vec::new(),
    };
    match &model.dynamics {
        Dynamics::Events(events) => drawing.add_arrows(events, model.network.is_none()),
        Dynamics::Ticks(ticks) => drawing.add_agents(ticks),
        Dynamics::GainLoss(_) => {
            let found = error::unsupported("a gain/loss file has no transitions to draw");
            return Err(found.help("use the transition file that it came from").into());
        }
    }
    Ok(write(model, &drawing.edges))
}

struct Drawing<'g> {
    algebra: Simplifier<'g>,
    names: Vec<String>,
    edges: Vec<Edge>,
}

impl Drawing<'_> {
    fn show(&mut self, expr: Expr) -> String {
        let simplest = self.algebra.simplify(expr);
        text::expression(self.algebra.graph, &self.names, simplest)
    }

    fn add_arrows(&mut self, events: &Events, shows_actions: bool) {
        for arrow in events.arrows() {
            let rate = match (arrow.is_passive, arrow.rate) {
                (true, Expr::ONE) => "⊤".into(),
                (true, weight) => format!("{}·⊤", self.show(weight)),
                (false, rate) => self.show(rate),
            };
            let label = if shows_actions {
                format!("{}, {rate}", events.action(arrow.action))
            } else {
                rate
            };

            let mut targets = Vec::new();
            for given in arrow.effect.given() {
                targets.push(Offspring {
                    agent: given.counter,
                    copies: self.algebra.graph.number(given.count.into()),
                });
            }
            self.add_edges(arrow.effect.actors(), &targets, &label);
            for other in arrow.effect.needs().iter().skip(1) {
                self.add_edges(Some(other.counter), &targets, events.action(arrow.action));
            }
        }
    }

    fn add_agents(&mut self, ticks: &Ticks) {
        for (agent, own) in ticks.agents.iter_enumerated() {
            match &own.behaviour {
                Behaviour::Choose(chances) => {
                    for chance in chances {
                        self.add_branch(agent, &chance.branch, chance.probability);
                    }
                }
                Behaviour::Communicate { met, missed, offers } => {
                    let mut met = met.clone();
                    if *offers > 1 {
                        met.action += &format!(", up to {offers} times");
                    }
                    self.add_branch(agent, &met, Expr::ONE);
                    self.add_branch(agent, missed, Expr::ONE);
                }
            }
        }
    }

    fn add_branch(&mut self, agent: CounterId, Branch { action, targets }: &Branch, chance: Expr) {
        let label = if chance == Expr::ONE {
            action.clone()
        } else {
            format!("{action}, {}", self.show(chance))
        };
        self.add_edges(Some(agent), targets, &label);
    }

    fn add_edges(&mut self, from: Option<CounterId>, targets: &[Offspring], label: &str) {
        if targets.is_empty() {
            self.edges.push(Edge {
                from,
                to: None,
                label: label.to_owned(),
            });
        }
        for &Offspring { agent, copies } in targets {
            let label = if copies == Expr::ONE {
                label.to_owned()
            } else {
                format!("{label} (×{})", self.show(copies))
            };
            self.edges.push(Edge {
                from,
                to: Some(agent),
                label,
            });
        }
    }
}

fn write(model: &PopulationModel, edges: &[Edge]) -> String {
    let mut out = String::from(OPENING);
    for (number, states) in components(model, edges).enumerate() {
        put!(out, "  subgraph cluster_{number} {{\n    color=grey;");
        for state in states {
            let counter = &model.counters[state];
            let emphasis = if counter.start == Expr::ZERO {
                ""
            } else {
                ", penwidth=2"
            };
            put!(
                out,
                "    s{} [label={}{emphasis}];",
                state.index(),
                quote(&counter.name)
            );
        }
        put!(out, "  }}");
    }

    let nothing = model.counters.len();
    if edges.iter().any(|edge| edge.from.is_none() || edge.to.is_none()) {
        put!(out, "  s{nothing} [label=\"0\", shape=plaintext];");
    }
    for edge in edges {
        let [from, to] = [edge.from, edge.to].map(|end| end.map_or(nothing, CounterId::index));
        put!(out, "  s{from} -> s{to} [label={}];", quote(&edge.label));
    }
    put!(out, "}}");
    out
}

/// The sets of states that edges join.
fn components(model: &PopulationModel, edges: &[Edge]) -> impl Iterator<Item = Vec<CounterId>> {
    let mut joined = UnionFind::new(model.counters.len());
    for (from, to) in edges.iter().filter_map(|edge| edge.from.zip(edge.to)) {
        joined.union(from.index(), to.index());
    }

    let mut components = BTreeMap::<_, Vec<_>>::new();
    for (state, component) in model.counters.indices().zip(joined.into_labeling()) {
        components.entry(component).or_default().push(state);
    }
    components.into_values()
}

fn quote(label: &str) -> String {
    let escaped = label.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{escaped}\"")
}
