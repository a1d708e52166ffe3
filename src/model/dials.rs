//! A dial is a parameter that an event or a table of inputs sets while the model runs.
//!
//! It stays a parameter of the graph, so whatever is defined from it follows, and each run keeps its own values.

use crate::math::expr::{Changes, Expr, Graph, Origin, Parameter, ParameterId};
use rustc_hash::FxHashMap;

/// How a model defines a name.
#[derive(Clone, Copy)]
pub(crate) enum Definition {
    /// NaN while nobody has given one.
    Number(f64),
    Formula(Expr),
}

/// The parameters behind one name.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dial {
    pub value: ParameterId,
    /// For a name that a formula defines. It is 0 while the formula holds, and 1 once the name has been set.
    pub flag: Option<ParameterId>,
    pub ramp: Option<Ramp>,
}

/// Between two rows of a table, a name stands for `value + slope*(time - since)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ramp {
    pub slope: ParameterId,
    pub since: ParameterId,
}

/// What will be done to a name.
#[derive(Clone, Copy, Default)]
pub(crate) struct Use {
    pub is_ramped: bool,
    pub can_turn_negative: bool,
}

#[derive(Default)]
pub(crate) struct Dials {
    /// The names that something sets, which are known before the model is read.
    pub wanted: FxHashMap<String, Use>,
    made: FxHashMap<String, Dial>,
}

impl Dials {
    pub fn get(&self, name: &str) -> Option<Dial> {
        self.made.get(name).copied()
    }

    /// What a name stands for. It becomes a dial if one is wanted, unless it is defined from time or counts.
    pub fn define(&mut self, graph: &mut Graph, name: &str, definition: Definition) -> Expr {
        let (dial, value) = match (self.wanted.get(name), definition) {
            (Some(&own), Definition::Number(number)) => of_number(graph, name, number, own),
            (Some(&own), Definition::Formula(body)) if graph.is_constant(body) => of_formula(graph, name, body, own),
            (_, Definition::Number(number)) => return graph.new_parameter(name, number),
            (_, Definition::Formula(body)) => return graph.named(name, body),
        };
        self.made.insert(name.to_owned(), dial);
        value
    }
}

impl Use {
    fn changes(self) -> Changes {
        if self.can_turn_negative {
            Changes::Freely
        } else {
            Changes::WithinSign
        }
    }
}

/// That of the flag of a name that a formula defines.
pub(crate) fn flag_name(name: &str) -> String {
    format!("{name}_is_set")
}

fn of_number(graph: &mut Graph, name: &str, number: f64, own: Use) -> (Dial, Expr) {
    let value = graph.parameters.push(Parameter {
        name: name.to_owned(),
        value: number,
        origin: Origin::Model,
        changes: own.changes(),
    });
    graph.parameters.push(Parameter {
        name: format!("{name}_0"),
        value: number,
        origin: Origin::FirstValue(value),
        changes: Changes::Never,
    });
    with_ramp(graph, name, value, own)
}

fn of_formula(graph: &mut Graph, name: &str, body: Expr, own: Use) -> (Dial, Expr) {
    let value = graph.new_dial(format!("{name}_set"), Origin::Internal, own.changes());
    let flag = graph.new_dial(flag_name(name), Origin::Flag, Changes::WithinSign);
    let (dial, once_set) = with_ramp(graph, name, value, own);

    let is_set = graph.parameter(flag);
    let either = graph.choose(is_set, once_set, body);
    (
        Dial {
            flag: Some(flag),
            ..dial
        },
        graph.named(name, either),
    )
}

/// The dial of `value`, and what it stands for. A ramp is printed as the plain parameter.
fn with_ramp(graph: &mut Graph, name: &str, value: ParameterId, own: Use) -> (Dial, Expr) {
    let level = graph.parameter(value);
    let mut dial = Dial {
        value,
        flag: None,
        ramp: None,
    };
    if !own.is_ramped {
        return (dial, level);
    }

    let ramp = Ramp {
        slope: graph.new_dial(format!("{name}_slope"), Origin::Internal, Changes::Freely),
        since: graph.new_dial(format!("{name}_since"), Origin::Internal, Changes::Freely),
    };
    dial.ramp = Some(ramp);

    let time = graph.time();
    let since = graph.parameter(ramp.since);
    let slope = graph.parameter(ramp.slope);
    let elapsed = graph.sub(time, since);
    let rise = graph.mul(slope, elapsed);
    let line = graph.add(level, rise);
    (dial, graph.twin(level, line))
}
