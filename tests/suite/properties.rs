//! Seeded properties on random models, which set the back ends against each other.

use crate::exports::{octave_table, python, sbml_table};
use crate::harness::{Csv, Desk, examples, project, runge_kutta};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use std::ops::Range;
use throng::{Analysis, Error, Language, Model, Options, Sensitivity, Settings, Solver, Table};

#[path = "../support/changing_models.rs"]
mod changing_models;
#[path = "../support/random_models.rs"]
mod random_models;
use changing_models::{changing_pepa, changing_wsccs};
use random_models::{pepa, wsccs};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 40,
        max_global_rejects: 4 * cases,
        ..Config::default()
    }
}

fn compile(text: &str, language: Language, scale: f64) -> Result<Model, TestCaseError> {
    let mut settings = Settings::default();
    settings.set.push(("n".into(), scale));
    Model::compile("m", text, language, &settings).map_err(|failure| TestCaseError::reject(failure.to_string()))
}

/// Passes over a random model that is refused for a fault of its own. Any other failure fails the test.
fn unless_unsound(outcome: Result<Table, Error>) -> Result<Table, TestCaseError> {
    outcome.map_err(|failure| {
        let text = failure.to_string();
        let faults = [
            "both actively and passively",
            "nothing sets its rate",
            "the chain has more than the limit",
        ];
        if faults.iter().any(|fault| text.contains(fault)) {
            TestCaseError::reject(text)
        } else {
            TestCaseError::fail(text)
        }
    })
}

fn options(until: f64, analysis: Analysis) -> Options {
    let mut options = Options::default();
    (options.until, options.points, options.analysis, options.max_states) = (until, Some(3), analysis, 50_000);
    options
}

/// Whether the last mean of each population is within five standard errors, and `slack`, of `wanted`.
fn agrees(runs: &Table, count: f64, wanted: &Table, slack: f64) -> Result<(), TestCaseError> {
    let last = |table: &Table, name: &str| table.column(name).and_then(|column| column.last().copied());
    for name in wanted
        .header()
        .iter()
        .filter(|name| runs.column(&format!("sd({name})")).is_some())
    {
        let (mean, spread, wanted) = (
            last(runs, name).unwrap(),
            last(runs, &format!("sd({name})")).unwrap(),
            last(wanted, name).unwrap(),
        );
        prop_assert!(
            (mean - wanted).abs() <= 5.0 * spread / count.sqrt() + slack,
            "{name} is {mean}, not {wanted}"
        );
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn each_component_keeps_its_count_under_every_solver(text in pepa()) {
        let model = compile(&text, Language::Pepa, 1.0)?;
        let mut options = options(6.0, Analysis::Mean);
        let table = unless_unsound(model.solve(&options))?;
        for component in ["A", "B", "C", "D"] {
            let total = |row: &Vec<f64>| table.header().iter().zip(row).filter(|(name, _)| name.starts_with(component)).map(|cell| cell.1).sum::<f64>();
            prop_assert!((total(&table.rows()[0]) - total(&table.rows()[2])).abs() < 1e-5);
        }
        for solver in [Solver::Explicit, Solver::Bdf] {
            options.solver = solver;
            let other = model.solve(&options).unwrap();
            prop_assert!(other.rows()[2].iter().zip(&table.rows()[2]).all(|(a, b)| (a - b).abs() < 5e-4), "{solver:?}");
        }
    }

    #[test]
    fn simulation_agrees_with_the_exact_chain(text in pepa()) {
        let model = compile(&text, Language::Pepa, 1.0)?;
        let exact = unless_unsound(model.solve(&options(1.0, Analysis::Exact)))?;
        agrees(&model.simulate(&options(1.0, Analysis::Mean), 4000, 1).unwrap(), 4000.0, &exact, 3e-3)?;
    }

    #[test]
    fn ticks_agree_with_their_exact_distribution(text in wsccs()) {
        let model = compile(&text, Language::Wsccs, 1.0)?;
        let exact = unless_unsound(model.solve(&options(2.0, Analysis::Exact)))?;
        agrees(&model.simulate(&options(2.0, Analysis::Mean), 2000, 1).unwrap(), 2000.0, &exact, 1e-2)?;
    }

    #[test]
    fn recurrences_agree_with_simulation_at_large_counts(text in wsccs()) {
        let (model, options) = (compile(&text, Language::Wsccs, 1e8)?, options(2.0, Analysis::Mean));
        agrees(&model.simulate(&options, 20, 1).unwrap(), 20.0, &model.solve(&options).unwrap(), 3e4)?;
    }

    #[test]
    fn odes_agree_with_simulation_at_large_counts(text in pepa()) {
        let (model, options) = (compile(&text, Language::Pepa, 3000.0)?, options(0.3, Analysis::Mean));
        let mean = unless_unsound(model.solve(&options))?;
        // An empty pool holds a few individuals at any scale, so there the mean field is no limit.
        prop_assume!(mean.warnings().is_empty());
        agrees(&model.simulate(&options, 32, 1).unwrap(), 32.0, &mean, 60.0)?;
    }
}

/// The same options, with some sums over the run as the columns.
fn with_sums(mut options: Options, has_spread: bool) -> Options {
    for sum in ["count(ownA)", "incidence(ownB)", "integral(A1 * time)"] {
        options.observe.push(sum.into());
        options.observe.extend(has_spread.then(|| format!("sd({sum})")));
    }
    options
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn simulation_of_a_model_that_changes_agrees_with_the_exact_chain(text in changing_pepa()) {
        let model = compile(&text, Language::Pepa, 1.0)?;
        let mean = options(1.0, Analysis::Mean);
        let mut exact = options(1.0, Analysis::Exact);
        exact.max_states = 5000;
        exact.rtol = 1e-4;
        exact.atol = 1e-5;
        let counts = unless_unsound(model.solve(&exact))?;
        agrees(&model.simulate(&mean, 4000, 1).unwrap(), 4000.0, &counts, 3e-3)?;

        let sums = unless_unsound(model.solve(&with_sums(exact, false)))?;
        agrees(&model.simulate(&with_sums(mean, true), 4000, 1).unwrap(), 4000.0, &sums, 3e-3)?;
    }

    #[test]
    fn odes_of_a_model_that_changes_agree_with_simulation_at_large_counts(text in changing_pepa()) {
        let (model, options) = (compile(&text, Language::Pepa, 3000.0)?, options(0.6, Analysis::Mean));
        let mean = unless_unsound(model.solve(&options))?;
        prop_assume!(mean.warnings().is_empty());
        agrees(&model.simulate(&options, 32, 1).unwrap(), 32.0, &mean, 60.0)?;
    }

    #[test]
    fn ticks_that_change_agree_with_their_exact_distribution(text in changing_wsccs()) {
        let model = compile(&text, Language::Wsccs, 1.0)?;
        let exact = unless_unsound(model.solve(&options(2.0, Analysis::Exact)))?;
        agrees(&model.simulate(&options(2.0, Analysis::Mean), 2000, 1).unwrap(), 2000.0, &exact, 1e-2)?;
    }

    #[test]
    fn recurrences_that_change_agree_with_simulation_at_large_counts(text in changing_wsccs()) {
        let (model, options) = (compile(&text, Language::Wsccs, 1e8)?, options(2.0, Analysis::Mean));
        agrees(&model.simulate(&options, 20, 1).unwrap(), 20.0, &model.solve(&options).unwrap(), 3e4)?;
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    #[ignore = "needs SciPy, Octave and libRoadRunner"]
    fn exports_of_a_model_that_changes_agree_with_solve(text in changing_pepa()) {
        let desk = Desk::with("m.pepa", text);
        // No row falls on an event, where libRoadRunner may show either side.
        let flags = "m.pepa --set n=5 --until 1.013";
        let done = desk.run(&format!("solve {flags}"));
        prop_assume!(done.status == 0);
        let ours = Csv::parse(&done.out);

        desk.text(&format!("export {flags} --to python -o model.py"));
        Csv::parse(&python(&desk, &["model.py"])).matches(&ours, 3e-4);
        sbml_table(&desk, flags, &ours).matches(&ours, 3e-4);
        let flags = format!("{flags} --points 3");
        octave_table(&desk, &flags).matches(&desk.csv(&format!("solve {flags}")), 3e-4);
    }
}

/// A rate that is on only while some count is near `centre`.
#[derive(Clone, Copy, Debug)]
struct Window {
    shape: usize,
    centre: f64,
    reach: f64,
}

impl Window {
    fn text(self, count: &str) -> String {
        let x = format!("(({count} - {}) / {})", self.centre, self.reach);
        match self.shape {
            0 => format!("(if {x} > -1 && {x} < 1 then 1 else 0)"),
            1 => format!("(abs({x}) <= 1)"),
            2 => format!("max(0, 1 - abs({x}))"),
            3 => format!("exp(-{x}^2)"),
            _ => format!("1 / (1 + {x}^6)"),
        }
    }

    fn at(self, count: f64) -> f64 {
        let x = (count - self.centre) / self.reach;
        match self.shape {
            0 | 1 => f64::from(x.abs() < 1.0),
            2 => (1.0 - x.abs()).max(0.0),
            3 => (-x * x).exp(),
            _ => 1.0 / (1.0 + x.powi(6)),
        }
    }
}

fn window(centres: Range<f64>, reaches: Range<f64>) -> impl Strategy<Value = Window> {
    (0..5_usize, centres, reaches).prop_map(|(shape, centre, reach)| Window { shape, centre, reach })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn switches_and_windows_agree_with_small_fixed_steps(
        campaign in window(2.0..38.0, 0.1..2.0),
        relapse in window(100.0..900.0, 2.0..20.0),
        threshold in 15.0..150.0,
        contact in (0.0..0.3, 0.3..0.8),
        solver in prop::sample::select(&[Solver::Auto, Solver::Explicit, Solver::Bdf][..]),
    ) {
        let (distanced, free): (f64, f64) = contact;
        let text = format!(
            "n = 1; Left = (tick, n/Left).Day; Day = Stop; Fading = (fade, 0.06).V; V = Stop;
            S = (infect, (if I > {threshold} then {distanced} else {free}) * I/1000).I + (call, 0.3 * {}).V;
            I = (recover, 0.1).R; R = (wane, 0.02 + 0.3 * {}).S;
            S[990] || I[10] || Left[100] || Fading[1000]",
            campaign.text("Day"),
            relapse.text("Fading"),
        );
        let slopes = |[s, i, r, day]: [f64; 4]| {
            let infected = (if i > threshold { distanced } else { free }) * s * i / 1000.0;
            let waned = (0.02 + 0.3 * relapse.at(1000.0 * (-0.06 * day).exp())) * r;
            [waned - infected - 0.3 * campaign.at(day) * s, infected - 0.1 * i, 0.1 * i - waned, 1.0]
        };
        let wanted = runge_kutta([990.0, 10.0, 0.0, 0.0], 40.0, slopes);

        let mut options = options(40.0, Analysis::Mean);
        options.solver = solver;
        let table = compile(&text, Language::Pepa, 1.0).unwrap().solve(&options).unwrap();
        // A fixed step places each jump only to within its own length, which is worth up to 0.3 of a person.
        for (name, wanted) in ["S", "I", "R"].into_iter().zip(wanted) {
            let found = table.column(name).unwrap()[2];
            prop_assert!((found - wanted).abs() < 0.5, "{name} is {found}, not {wanted}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn no_mutation_of_an_example_panics(pick: prop::sample::Index, edits in prop::collection::vec((any::<prop::sample::Index>(), 0..6_usize, "[-+*/^().,;:=<>{}\\[\\]\"'%#~|@ \n0-9TSω√é]{0,2}"), 1..4)) {
        let name = pick.get(&examples()).clone();
        let text = std::fs::read_to_string(project("examples").join(&name)).unwrap();
        let mut text: Vec<_> = text.lines().filter(|line| !line.starts_with(['/', '#'])).flat_map(|line| line.chars().chain(['\n'])).collect();
        for (place, length, new) in edits {
            let start = place.index(text.len());
            text.splice(start..text.len().min(start + length), new.chars());
        }
        let language = [("pepa", Language::Pepa), ("wsccs", Language::Wsccs), ("json", Language::Json)].into_iter().find(|kind| name.ends_with(kind.0)).unwrap().1;
        let outcome = Model::compile("m", String::from_iter(text), language, &Settings::default()).and_then(|model| model.equations(&Options::default()));
        prop_assert!(outcome.map_or_else(|failure| failure.to_string().contains("error: "), |_| true));
    }
}

/// Sets the derivatives by `n` and `level` against central differences.
fn derivatives_match_differences(text: &str, language: Language, options: &Options) -> Result<(), TestCaseError> {
    const STEP: f64 = 1e-5;
    let model = compile(text, language, 3.0)?;
    let mut fine = options.clone();
    fine.rtol = 1e-11;
    fine.atol = 1e-12;
    let centre = unless_unsound(model.solve(&fine))?;
    let table = model.sensitivity(options, &Sensitivity::default()).unwrap();
    let prepared = model.prepare(&fine).unwrap();

    for (labels, row) in table.labels().iter().zip(table.rows()) {
        let [value, derivative] = [row[0], row[1]];
        let last = |table: &Table| *table.column(&labels[0]).unwrap().last().unwrap();
        let [below, above] = [-STEP, STEP].map(|step| {
            let moved = prepared.solve(&[(&labels[1], value + step)]).unwrap();
            (last(&moved) - last(&centre)) / step
        });

        // At a tie between the two sides of a cooperation there is a corner, and either side may be given.
        let slack = 1e-3 * (1.0 + derivative.abs());
        let is_between = (below.min(above) - slack..=below.max(above) + slack).contains(&derivative);
        prop_assert!(is_between, "{labels:?}: {derivative} is not {below} or {above}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn derivatives_of_odes_match_differences(text in changing_pepa(), is_implicit: bool) {
        // The time of an event, and the level of a trigger, become parameters too.
        let text = text.replace("at 0.3:", "at soon:").replace("every 0.35", "every 1.1*soon");
        let text = format!("soon = 0.31; low = 2.7; when A1 < low: level = 0.9*level;\n{text}");
        let mut options = Options::default();
        options.times = vec![0.6, 1.3];
        options.solver = if is_implicit { Solver::Bdf } else { Solver::Auto };
        options.observe = ["A0", "A1", "incidence(ownA)", "integral(A1*level)", "peak(A1)"].map(String::from).to_vec();
        derivatives_match_differences(&text, Language::Pepa, &options)?;
    }

    #[test]
    fn derivatives_of_recurrences_match_differences(text in changing_wsccs()) {
        let mut options = Options::default();
        options.until = 4.0;
        derivatives_match_differences(&text, Language::Wsccs, &options)?;
    }
}
