//! Seeded properties that need the inside of the crate: each sets two ways of computing one thing against each other.

#[path = "../tests/support/newton_matrices.rs"]
pub(crate) mod newton_matrices;
#[path = "../tests/support/random_models.rs"]
mod random_models;

use crate::base::Diagnostic;
use crate::derive::{Equations, Request, derive};
use crate::languages::syntax::{Resolve, TermId, Tree, lower};
use crate::math::algebra::{Simplifier, Style};
use crate::math::expr::{Expr, Graph, Memo};
use crate::math::tape::Tape;
use crate::model::Names;
use crate::output::{equations::text, export::without_guards};
use crate::{Language, Model, Options, Settings};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
pub(crate) use random_models::pepa;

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

/// Reads printed expressions back.
#[derive(Default)]
struct Reader {
    graph: Graph,
    names: Names,
}

impl Resolve for Reader {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, _: &Tree, _: TermId, name: &str) -> Expr {
        self.names[name]
    }

    fn fail(&mut self, mistake: Option<Diagnostic>) -> Expr {
        panic!("{mistake:?}")
    }
}

impl Reader {
    fn with_variables(names: &[String]) -> Self {
        let mut reader = Self::default();
        reader.names = names
            .iter()
            .enumerate()
            .map(|(at, name)| (name.clone(), reader.graph.variable(at)))
            .collect();
        reader
    }

    fn read(&mut self, text: &str) -> Expr {
        let mut tree = Tree::default();
        let term = tree.expression(text, 0).unwrap();
        lower(&tree, term, self)
    }
}

fn expression() -> impl Strategy<Value = String> {
    proptest::sample::select(&["x", "y", "x", "y", "p", "q", "1", "2", "0.1"][..])
        .prop_map(String::from)
        .prop_recursive(5, 40, 3, |inner| {
            let forms: &[&str] = &[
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
            (proptest::sample::select(forms), inner.clone(), inner)
                .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
        })
}

pub(crate) fn model() -> impl Strategy<Value = (Model, Equations)> {
    let compile = |(text, language): (String, Language)| {
        let model = Model::compile("m", text, language, &Settings::default()).ok()?;
        derive(&model.population, &Request::default(), &[])
            .ok()
            .map(|equations| (model, equations))
    };
    prop_oneof![3 => (pepa(), Just(Language::Pepa)), 1 => (random_models::wsccs(), Just(Language::Wsccs))]
        .prop_filter_map("unsound", compile)
}

fn values(graph: &Graph, roots: &[Expr], state: &[f64]) -> Vec<f64> {
    Tape::new(graph, state.len(), roots)
        .machine(&graph.values())
        .run(state)
        .collect()
}

/// A state that the model can reach, by a few short steps.
fn reachable(equations: &Equations) -> Vec<f64> {
    let start = values(
        &equations.graph,
        &equations
            .variables
            .iter()
            .map(|variable| variable.start)
            .collect::<Vec<_>>(),
        &[],
    );
    (0..if equations.period.is_some() { 1 } else { 12 }).fold(start, |state, _| {
        let rhs = values(&equations.graph, &equations.rhs, &state);
        if equations.period.is_some() {
            rhs
        } else {
            state
                .iter()
                .zip(rhs)
                .map(|(count, slope)| count + 0.02 * slope)
                .collect()
        }
    })
}

fn close(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len()
        && a.iter()
            .zip(b)
            .all(|(a, b)| (a - b).abs() <= tolerance * (1.0 + a.abs()))
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn printing_and_simplifying_never_change_a_value(source in expression(), state in prop::array::uniform2(0.1..3.0), eager: bool) {
        let names = ["x", "y"].map(String::from);
        let mut reader = Reader::with_variables(&names);
        reader.names.extend([("p", 0.731), ("q", -1.377)].map(|(name, value)| (name.to_owned(), reader.graph.new_parameter(name, value))));
        let expr = reader.read(&source);
        let parts = values(&reader.graph, &reader.graph.reached(&[expr]), &state);
        // A part that is 0 but for rounding can tip a comparison or a quotient either way.
        prop_assume!(parts.iter().all(|part| part.abs() < 1e4 && (*part == 0.0 || part.abs() > 1e-6)));
        let simplest = Simplifier::new(&mut reader.graph, Style { eager, ..Style::default() }).simplify(expr);
        let [printed, simplified] = [expr, simplest].map(|form| text::expression(&reader.graph, &names, form));
        let again = [reader.read(&printed), reader.read(&simplified)];
        let found = values(&reader.graph, &[expr, again[0], again[1]], &state);
        prop_assert_eq!(found[0], found[1], "{}", printed);
        prop_assert!(close(&found[..1], &found[2..], 1e-7), "{}", simplified);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn printed_equations_reduced_or_not_agree_with_the_tape((model, equations) in model(), reduce: bool) {
        let (state, readable) = (reachable(&equations), model.derive(&Options { reduce, full: true, ..Options::default() }).unwrap());
        let wanted = values(&equations.graph, &equations.rhs, &state);
        let document: serde_json::Value = serde_json::from_str(&readable.to_json()).unwrap();
        let field = |list: &str, key: &str| document[list].as_array().unwrap().iter().map(|item| item[key].as_str().unwrap().to_owned()).collect::<Vec<_>>();
        let (names, mut reader) = (field("equations", "variable"), Reader::with_variables(&field("equations", "variable")));
        let pick = |all: &[f64]| names.iter().map(|name| all[equations.variables.iter().position(|variable| variable.name == *name).unwrap()]).collect::<Vec<_>>();
        for (name, value) in document["parameters"].as_object().unwrap() {
            reader.names.insert(name.clone(), reader.graph.new_parameter(name, value.as_f64().unwrap()));
        }
        for (name, text) in field("definitions", "name").into_iter().zip(field("definitions", "value")) {
            let value = reader.read(&text);
            reader.names.insert(name, value);
        }
        let roots: Vec<_> = field("equations", "rhs").iter().map(|text| reader.read(text)).collect();
        // Printed equations have no guards, so they are compared where no count is 0.
        prop_assume!(state.iter().all(|&count| count > 0.0));
        prop_assert!(close(&values(&reader.graph, &roots, &pick(&state)), &pick(&wanted), 1e-7), "{document:#}");
    }

    #[test]
    fn the_tape_the_graph_and_the_exports_agree_also_at_empty_states((_, mut equations) in model(), counts in prop::collection::vec(prop_oneof![Just(0.0), 0.0..3.0], 40)) {
        let plain = without_guards(&mut equations.graph, &equations.rhs);
        let (graph, state) = (&equations.graph, &counts[..equations.rhs.len()]);
        let direct: Vec<_> = equations.rhs.iter().map(|&rhs| graph.evaluate(rhs, state, &mut Memo::default())).collect();
        prop_assert_eq!(&values(graph, &equations.rhs, state), &direct);
        prop_assert!(close(&values(graph, &plain, state), &direct, 1e-12));
    }

    #[test]
    fn the_jacobian_agrees_with_finite_differences((_, mut equations) in model(), counts in prop::collection::vec(0.05..3.0, 40)) {
        let (graph, state) = (&mut equations.graph, &counts[..equations.rhs.len()]);
        for &rhs in &equations.rhs {
            let mut gradient = vec![Expr::ZERO; state.len()];
            graph.gradient(rhs).into_iter().for_each(|(variable, partial)| gradient[variable] = partial);
            let moved = |at: usize, by: f64| graph.evaluate(rhs, &state.iter().enumerate().map(|(own, count)| count + by * f64::from(own == at)).collect::<Vec<_>>(), &mut Memo::default());
            let differences: Vec<_> = (0..state.len()).map(|at| (moved(at, 1e-7) - moved(at, -1e-7)) / 2e-7).collect();
            prop_assert!(close(&values(graph, &gradient, state), &differences, 1e-5));
        }
    }
}

#[test]
fn the_jacobian_is_right_at_empty_states() {
    let text = "A = (go, 2).C; B = (go, 3).C; C = Stop; D = (go, 1).D; (A[0] || B[0]) <go> D[5]";
    let model = Model::compile("m", text, Language::Pepa, &Settings::default()).unwrap();
    let Equations { mut graph, rhs, .. } = derive(&model.population, &Request::default(), &[]).unwrap();
    let gradient: Vec<_> = graph.gradient(rhs[2]).into_iter().map(|part| part.1).collect();
    assert_eq!(values(&graph, &gradient, &[0.0, 0.0, 0.0, 5.0]), [2.0, 3.0, 0.0]);
}
