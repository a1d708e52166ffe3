//! A program written against the release e7a7530, which uses every item that was public in it.
//!
//! It must compile and pass in every later release, so it may be added to, but never edited.

use crate::harness::{near, says};
use clap::ValueEnum;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::ExitCode;
use throng::{
    Analysis, Diagnostic, Error, Language, Method, Model, Options, Prepared, Settings, Severity, Solver, Table,
};

/// Each of `Idle` is still idle at time t with the chance (3 + exp(-4t))/4.
const MACHINES: &str = "r = 1; Idle = (start, r).Busy; Busy = (finish, 3).Idle; Idle[8]";

fn idle_share(time: f64) -> f64 {
    (3.0 + (-4.0 * time).exp()) / 4.0
}

fn last(table: &Table, name: &str) -> f64 {
    let column: Option<Vec<f64>> = table.column(name);
    *column.unwrap().last().unwrap()
}

#[test]
fn the_types_keep_their_traits() {
    fn shared<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
    fn data<T: Clone + Debug>() {}
    fn choice<T: Copy + Debug + Eq + ValueEnum>(name: &str) -> T {
        T::from_str(name, false).unwrap()
    }
    fn failure<T: std::error::Error + From<Diagnostic> + Display>() {}

    shared::<(Model, Options, Settings, Table, Diagnostic, Error, Severity)>();
    shared::<(Analysis, Language, Method, Solver, Prepared)>();
    data::<(Model, Options, Settings, Table, Diagnostic, Error, Severity)>();
    failure::<Error>();
    let _: fn() -> ExitCode = throng::command_line;

    assert_eq!(
        ["pepa", "wsccs", "json"].map(choice::<Language>),
        [Language::Pepa, Language::Wsccs, Language::Json]
    );
    assert_eq!(
        ["stirling", "hillston"].map(choice::<Method>),
        [Method::default(), Method::Hillston]
    );
    assert_eq!(
        ["auto", "explicit", "bdf", "positive"].map(choice::<Solver>),
        [Solver::default(), Solver::Explicit, Solver::Bdf, Solver::Positive]
    );
    assert_eq!(
        ["mean", "lna", "normal", "lognormal", "pair", "exact"].map(choice::<Analysis>),
        [
            Analysis::default(),
            Analysis::Lna,
            Analysis::Normal,
            Analysis::Lognormal,
            Analysis::Pair,
            Analysis::Exact
        ]
    );
    assert_eq!((Method::default(), Solver::default()), (Method::Stirling, Solver::Auto));
    assert_eq!(Analysis::default(), Analysis::Mean);
    assert!(Table::default().rows().is_empty());
}

#[test]
fn the_options_keep_their_types_and_defaults() {
    let Options {
        until,
        from,
        points,
        times,
        analysis,
        order,
        reduce,
        eliminate,
        full,
        observe,
        ..
    } = Options::default();
    let Options {
        solver,
        rtol,
        atol,
        max_states,
        ..
    } = Options::default();

    assert_eq!(
        (until, from, points, times),
        (100.0_f64, 0.0_f64, None::<usize>, Vec::<f64>::new())
    );
    assert_eq!((analysis, order, reduce, full), (Analysis::Mean, 2_usize, false, false));
    assert_eq!((eliminate, observe), (Vec::<String>::new(), Vec::<String>::new()));
    assert_eq!(
        (solver, rtol, atol, max_states),
        (Solver::Auto, 1e-6_f64, 1e-8_f64, 20_000_000_usize)
    );
}

#[test]
fn a_model_is_printed_solved_and_simulated() -> Result<(), Error> {
    let mut settings = Settings::default();
    settings.set = vec![("r".to_owned(), 1.0)];
    settings.init = vec![("Idle".to_owned(), 80.0)];
    settings.method = Method::Stirling;
    let model: Model = Model::compile("m.pepa", MACHINES, Language::Pepa, &settings)?;
    let warnings: &[Diagnostic] = model.warnings();
    assert!(warnings.is_empty());

    let mut options = Options::default();
    options.reduce = true;
    options.eliminate = vec!["Idle".to_owned()];
    let equations: String = model.equations(&options)?;
    assert!(equations.starts_with("dBusy/dt = "));

    let mut options = Options::default();
    options.until = 0.5;
    options.points = Some(2);
    let solved: Table = model.solve(&options)?;
    let header: &[String] = solved.header();
    let rows: &[Vec<f64>] = solved.rows();
    let warnings: &[Diagnostic] = solved.warnings();
    assert_eq!(header, ["time", "Idle", "Busy"]);
    assert_eq!((rows.len(), warnings.len()), (2, 0));
    near(last(&solved, "Idle"), 80.0 * idle_share(0.5), 1e-5);

    let runs: Table = model.simulate(&options, 4000_u64, 7_u64)?;
    near(last(&runs, "Idle"), 80.0 * idle_share(0.5), 0.005);

    let csv: String = model.steady(&options)?.to_csv();
    assert_eq!(csv, "Idle,Busy\n60,20\n");

    let prepared: Prepared = model.prepare(&options)?;
    near(
        last(&prepared.solve(&[("Idle", 8.0)])?, "Idle"),
        8.0 * idle_share(0.5),
        1e-5,
    );
    near(last(&prepared.steady(&[("r", 3.0)])?, "Idle"), 40.0, 1e-8);
    Ok(())
}

#[test]
fn the_settings_of_the_other_languages_apply() -> Result<(), Error> {
    let mut options = Options::default();
    options.times = vec![1.0];

    let mut settings = Settings::default();
    settings.stage = Some("B".to_owned());
    settings.every_tick = true;
    let text = b"A = 1.tick:B; B = 1.tick:(A * A); Start = A{3};".to_vec();
    let doubling = Model::compile("m.wsccs", text, Language::Wsccs, &settings)?;
    assert_eq!(last(&doubling.solve(&options)?, "A"), 6.0);

    let mut settings = Settings::default();
    settings.neighbours = Some(4.0);
    settings.clustering = Some(0.1);
    settings.population = Some(100.0);
    options.analysis = Analysis::Pair;
    let text = r#"{"I": {"target": "R", "link": "2"}, "initial": {"I": 1}}"#.to_owned();
    let recovery = Model::compile("m.json", &text, Language::Json, &settings)?;
    near(last(&recovery.solve(&options)?, "I"), 100.0 * (-2.0_f64).exp(), 1e-5);
    Ok(())
}

#[test]
fn a_mistake_is_data() {
    let failure = Model::compile(
        "m.pepa",
        "Ready = (go, 1).\nRaedy; Ready[3]",
        Language::Pepa,
        &Settings::default(),
    );
    let failure: Error = failure.unwrap_err();
    let found: &Diagnostic = &failure.diagnostics()[0];
    let message: &str = found.message();
    let advice: Option<&str> = found.advice();
    let position: Option<(usize, usize)> = found.position();

    says(message, "Raedy");
    says(advice.unwrap(), "Ready");
    says(&found.to_string(), "m.pepa:2:1");
    assert_eq!(position, Some((2, 1)));
    assert_eq!(found.severity(), Severity::Error);
    assert_ne!(Severity::Warning, Severity::Note);
}
