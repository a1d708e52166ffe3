//! What the unit tests share, and seeded properties that set two ways of computing one thing against each other.
//!
//! A test of one piece of mathematics stands beside it. The tests here need several layers at once.

pub(crate) mod births;
#[path = "../../tests/support/newton_matrices.rs"]
pub(crate) mod newton_matrices;
#[path = "../../tests/support/random_models.rs"]
mod random_models;

use crate::base::Diagnostic;
use crate::derive::{Equations, Request, derive};
use crate::languages::syntax::{Resolve, TermId, Tree, lower};
use crate::math::algebra::{Simplifier, Style};
use crate::math::expr::{Expr, Graph, Memo};
use crate::math::tape::Tape;
use crate::model::{Names, PopulationModel};
use crate::output::equations::text;
use crate::output::export::without_guards;
use crate::{Language, Model, Options, Settings};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
pub(crate) use random_models::pepa;
use serde_json::Value;

pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        max_global_rejects: 100_000,
        ..Config::default()
    }
}

pub(crate) fn compiled(text: &str, language: Language) -> PopulationModel {
    Model::compile("m", text, language, &Settings::default())
        .unwrap()
        .population
}

/// A graph whose expressions are written and read as text.
#[derive(Default)]
pub(crate) struct Sketch {
    pub graph: Graph,
    names: Names,
    variables: Vec<String>,
}

impl Resolve for Sketch {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, _: &Tree, _: TermId, name: &str) -> Expr {
        self.names[name]
    }

    fn report(&mut self, mistake: Diagnostic) {
        panic!("{mistake}")
    }

    fn stand_in(&mut self) -> Expr {
        Expr::ZERO
    }
}

impl Sketch {
    pub const P: f64 = 0.731;
    pub const Q: f64 = -1.377;

    /// One with the variables `x` and `y`, the parameters `p` and `q`, and `time`.
    pub fn new() -> Self {
        let mut sketch = Self::with_variables(vec!["x".into(), "y".into()]);
        sketch.add_parameter("p", Self::P);
        sketch.add_parameter("q", Self::Q);
        sketch.names.insert("time".into(), sketch.graph.time());
        sketch
    }

    fn with_variables(variables: Vec<String>) -> Self {
        let mut graph = Graph::default();
        let names = variables
            .iter()
            .cloned()
            .zip(graph.variables(variables.len()))
            .collect();
        Self {
            graph,
            names,
            variables,
        }
    }

    fn add_parameter(&mut self, name: &str, value: f64) {
        self.names
            .insert(name.to_owned(), self.graph.new_parameter(name, value));
    }

    pub fn read(&mut self, text: &str) -> Expr {
        let mut tree = Tree::default();
        let term = tree.expression(text, 0).unwrap();
        lower(&tree, term, self)
    }

    pub fn print(&self, expr: Expr) -> String {
        text::expression(&self.graph, &self.variables, expr)
    }

    /// The value at a point of no special kind.
    pub fn value(&self, expr: Expr) -> f64 {
        let tape = Tape::new(&self.graph, 2, &[expr]);
        let mut machine = tape.machine(&self.graph.values());
        machine.set_time(0.4);
        machine.run(&[1.3, 2.9]).sum()
    }
}

fn expression() -> impl Strategy<Value = String> {
    const LEAVES: &[&str] = &["x", "y", "x", "y", "p", "q", "1", "2", "0.1"];
    const FORMS: &[&str] = &[
        "(A + B)",
        "(A - B)",
        "(A - B)",
        "(A * B)",
        "(A * B)",
        "(A / B)",
        "(-A)",
        "(A^2)",
        "(2^A)",
        "min(A, B)",
        "max(A, A + B)",
        "abs(A)",
        "(if A < p || !B then A else B)",
    ];
    select(LEAVES).prop_map(String::from).prop_recursive(5, 40, 3, |inner| {
        (select(FORMS), inner.clone(), inner).prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

pub(crate) fn model() -> impl Strategy<Value = (Model, Equations)> {
    let compile = |(text, language): (String, Language)| {
        let model = Model::compile("m", text, language, &Settings::default()).ok()?;
        let equations = derive(&model.population, &Request::default(), &[]).ok()?;
        Some((model, equations))
    };
    prop_oneof![3 => (pepa(), Just(Language::Pepa)), 1 => (random_models::wsccs(), Just(Language::Wsccs))]
        .prop_filter_map("unsound", compile)
}

pub(crate) fn values(graph: &Graph, roots: &[Expr], state: &[f64]) -> Vec<f64> {
    Tape::new(graph, state.len(), roots)
        .machine(&graph.values())
        .run(state)
        .collect()
}

pub(crate) fn close(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len()
        && a.iter()
            .zip(b)
            .all(|(a, b)| (a - b).abs() <= tolerance * (1.0 + a.abs()))
}

/// A state that the model can reach, by one step of a recurrence or a few short ones of ODEs.
fn reachable(equations: &Equations) -> Vec<f64> {
    let mut state = values(&equations.graph, &equations.starts(), &[]);
    if equations.period.is_some() {
        return values(&equations.graph, &equations.rhs, &state);
    }

    for _ in 0..12 {
        let slopes = values(&equations.graph, &equations.rhs, &state);
        state = state
            .iter()
            .zip(slopes)
            .map(|(count, slope)| count + 0.02 * slope)
            .collect();
    }
    state
}

/// Reads equations that were printed as JSON, and gives their right-hand sides.
fn read_back(document: &Value) -> (Sketch, Vec<Expr>) {
    let field = |list: &str, key: &str| -> Vec<_> {
        let items = document[list].as_array().unwrap();
        items
            .iter()
            .map(|item| item[key].as_str().unwrap().to_owned())
            .collect()
    };

    let mut sketch = Sketch::with_variables(field("equations", "variable"));
    for (name, value) in document["parameters"].as_object().unwrap() {
        sketch.add_parameter(name, value.as_f64().unwrap());
    }
    for (name, text) in field("definitions", "name")
        .into_iter()
        .zip(field("definitions", "value"))
    {
        let value = sketch.read(&text);
        sketch.names.insert(name, value);
    }

    let roots = field("equations", "rhs").iter().map(|text| sketch.read(text)).collect();
    (sketch, roots)
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn printing_and_simplifying_never_change_a_value(
        source in expression(),
        state in prop::array::uniform2(0.1..3.0),
        eager: bool,
    ) {
        let mut sketch = Sketch::new();
        let expr = sketch.read(&source);
        let parts = values(&sketch.graph, &sketch.graph.reached(&[expr]), &state);
        // A part that is 0 but for rounding can tip a comparison or a quotient either way.
        prop_assume!(parts.iter().all(|part| part.abs() < 1e4 && (*part == 0.0 || part.abs() > 1e-6)));

        let simplest = Simplifier::new(&mut sketch.graph, Style { eager, ..Style::default() }).simplify(expr);
        let printed = sketch.print(expr);
        let simplified = sketch.print(simplest);
        let roots = [expr, sketch.read(&printed), sketch.read(&simplified)];

        let found = values(&sketch.graph, &roots, &state);
        prop_assert_eq!(found[0], found[1], "{}", printed);
        prop_assert!(close(&found[..1], &found[2..], 1e-7), "{}", simplified);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn printed_equations_reduced_or_not_agree_with_the_tape((model, equations) in model(), reduce: bool) {
        // Printed equations have no guards, so they are compared where no count is 0.
        let state = reachable(&equations);
        prop_assume!(state.iter().all(|&count| count > 0.0));
        let wanted = values(&equations.graph, &equations.rhs, &state);

        let printed = model.derive(&Options { reduce, full: true, ..Options::default() }).unwrap().to_json();
        let (sketch, roots) = read_back(&serde_json::from_str(&printed).unwrap());
        let place = |name: &String| equations.variables.iter().position(|variable| variable.name == *name).unwrap();
        let kept = |all: &[f64]| sketch.variables.iter().map(|name| all[place(name)]).collect::<Vec<_>>();
        prop_assert!(close(&values(&sketch.graph, &roots, &kept(&state)), &kept(&wanted), 1e-7), "{printed}");
    }

    #[test]
    fn the_tape_the_graph_and_the_exports_agree_also_at_empty_states(
        (_, equations) in model(),
        counts in prop::collection::vec(prop_oneof![Just(0.0), 0.0..3.0], 40),
    ) {
        let Equations { mut graph, rhs, .. } = equations;
        let state = &counts[..rhs.len()];
        let plain = without_guards(&mut graph, &rhs);
        let direct: Vec<_> = rhs.iter().map(|&own| graph.evaluate(own, state, &mut Memo::default())).collect();

        prop_assert_eq!(&values(&graph, &rhs, state), &direct);
        prop_assert!(close(&values(&graph, &plain, state), &direct, 1e-12));
    }

    #[test]
    fn the_jacobian_agrees_with_finite_differences(
        (_, equations) in model(),
        counts in prop::collection::vec(0.05..3.0, 40),
    ) {
        let Equations { mut graph, rhs, .. } = equations;
        let state = &counts[..rhs.len()];
        for &own in &rhs {
            let mut gradient = vec![Expr::ZERO; state.len()];
            for partial in graph.gradient(own) {
                gradient[partial.variable] = partial.value;
            }

            let moved = |variable: usize, by: f64| {
                let mut state = state.to_vec();
                state[variable] += by;
                graph.evaluate(own, &state, &mut Memo::default())
            };
            let differences: Vec<_> = (0..state.len()).map(|at| (moved(at, 1e-7) - moved(at, -1e-7)) / 2e-7).collect();
            prop_assert!(close(&values(&graph, &gradient, state), &differences, 1e-5));
        }
    }
}

#[test]
fn the_jacobian_is_right_at_empty_states() {
    let model = compiled(
        "A = (go, 2).C; B = (go, 3).C; C = Stop; D = (go, 1).D; (A[0] || B[0]) <go> D[5]",
        Language::Pepa,
    );
    let Equations { mut graph, rhs, .. } = derive(&model, &Request::default(), &[]).unwrap();
    let gradient: Vec<_> = graph
        .gradient(rhs[2])
        .into_iter()
        .map(|partial| partial.value)
        .collect();
    assert_eq!(values(&graph, &gradient, &[0.0, 0.0, 0.0, 5.0]), [2.0, 3.0, 0.0]);
}
