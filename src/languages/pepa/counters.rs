//! Names the counters, and puts them in the place of the states that rates count.

use super::layout::Layout;
use super::states::{Member, StateId, States};
use crate::base::sort;
use crate::math::expr::{Expr, Graph, Memo};
use crate::model::{Column, Counter, Counters, Names, Quantity, Requirement};
use oxc_index::{IndexVec, index_vec};

/// Where the individuals in one state are counted.
#[derive(Clone)]
struct Counted {
    total: Expr,
    /// How many groups have a counter for the state itself.
    counters: usize,
    is_in_joint_state: bool,
}

pub(super) struct Census {
    pub counters: Counters,
    pub columns: Vec<Column>,
    counted: IndexVec<StateId, Counted>,
}

impl Census {
    pub fn new(layout: &Layout, states: &States, graph: &mut Graph) -> Self {
        let counted = count_states(layout, states, graph);
        let mut namer = states.namer.clone();
        let mut seen: IndexVec<StateId, usize> = index_vec![0; states.all.len()];
        let mut counters = Counters::new();
        let mut columns = Vec::new();

        for (id, place) in layout.places.iter_enumerated() {
            let state = &states[place.state];
            let own = &counted[place.state];
            seen[place.state] += 1;
            let name = if own.counters > 1 || own.is_in_joint_state {
                namer.fresh(&format!("{}@{}", state.name, seen[place.state]))
            } else {
                state.name.clone()
            };

            if !own.is_in_joint_state && !states.is_joint(place.state) {
                columns.push((
                    state.order,
                    Column {
                        name: name.clone(),
                        value: id.count(graph),
                    },
                ));
            }
            counters.push(Counter {
                name,
                start: place.start,
                span: place.span,
            });
        }

        // A joint state has no column. Each of its members has one for its total.
        for (state, own) in states.all.iter().zip(&counted) {
            if own.is_in_joint_state {
                columns.push((
                    state.order,
                    Column {
                        name: state.name.clone(),
                        value: own.total,
                    },
                ));
            }
        }
        sort::by_key(&mut columns, |&(order, _)| order);
        Self {
            counters,
            columns: columns.into_iter().map(|(_, column)| column).collect(),
            counted,
        }
    }

    /// Until now a count has been the variable with its state's number. It becomes the sum of that state's counters.
    pub fn restate(&self, graph: &mut Graph, layout: &mut Layout, names: &mut Names, requirements: &mut [Requirement]) {
        let mut memo = Memo::default();
        let mut restate = |expr: &mut Expr| {
            if graph.has_counts(*expr) {
                *expr = graph.rewrite(*expr, &mut memo, &mut |graph, expr| {
                    graph
                        .as_variable(expr)
                        .map_or(expr, |state| self.counted.raw[state].total)
                });
            }
        };

        for step in &mut layout.moves {
            restate(&mut step.rate);
        }
        // The order of the new nodes must not depend on that of a hash table.
        let mut values: Vec<_> = names.values_mut().collect();
        sort::ascending(&mut values);
        for value in values {
            restate(value);
        }
        for requirement in requirements
            .iter_mut()
            .filter(|requirement| requirement.quantity == Quantity::Rate)
        {
            restate(&mut requirement.value);
            restate(&mut requirement.users);
        }

        for (id, counter) in self.counters.iter_enumerated() {
            names.entry(counter.name.clone()).or_insert(id.count(graph));
        }
        names.extend(self.columns.iter().map(|column| (column.name.clone(), column.value)));
    }
}

fn count_states(layout: &Layout, states: &States, graph: &mut Graph) -> IndexVec<StateId, Counted> {
    let nowhere = Counted {
        total: Expr::ZERO,
        counters: 0,
        is_in_joint_state: false,
    };
    let mut counted: IndexVec<StateId, _> = index_vec![nowhere; states.all.len()];
    for (id, place) in layout.places.iter_enumerated() {
        let held = id.count(graph);
        counted[place.state].counters += 1;
        for &Member { state, count } in &states[place.state].members {
            let own = &mut counted[state];
            own.total = graph.add_scaled(own.total, count, held);
            own.is_in_joint_state |= state != place.state;
        }
    }
    counted
}
