//! What a Rust program can ask for, beyond the first release.

use crate::harness::{near, says};
use std::time::Duration;
use throng::{Analysis, Axis, Compare, Contacts, Error, ErrorKind, Example, Language, Model, Options, Settings};
use throng::{Share, Simulate, Solver, Sweep, Target, Values, Verdict};

/// In the long run each is idle with the chance 3/(3 + r).
const MACHINES: &str = "r = 1; Idle = (start, r).Busy; Busy = (finish, 3).Idle; Idle[8]";

fn compile(text: &str, language: Language) -> Result<Model, Error> {
    Model::compile("m", text, language, &Settings::default())
}

fn pepa(text: &str) -> Model {
    compile(text, Language::Pepa).unwrap()
}

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

fn sweep(axes: &[&str]) -> Sweep {
    let mut sweep = Sweep::default();
    sweep.vary = axes.iter().map(|axis| axis.parse().unwrap()).collect();
    sweep
}

#[track_caller]
fn kind<T>(outcome: Result<T, Error>) -> ErrorKind {
    outcome.err().expect("this should fail").kind()
}

#[test]
fn each_sort_of_failure_has_its_kind() {
    let plain = Options::default();
    let prepared = pepa(MACHINES).prepare(&plain).unwrap();
    let json = |text| compile(text, Language::Json).unwrap();
    let wsccs = |text| compile(text, Language::Wsccs).unwrap();

    assert_eq!(kind(compile("P = (a, 1) P; P", Language::Pepa)), ErrorKind::Syntax);
    assert_eq!(kind(compile("P = (a, infty).P; P", Language::Pepa)), ErrorKind::Meaning);
    assert_eq!(kind(compile("P = (a, k).P; P", Language::Pepa)), ErrorKind::UnknownName);
    assert_eq!(kind(prepared.solve(&[("rr", 2.0)])), ErrorKind::UnknownName);
    assert_eq!(
        kind(pepa(MACHINES).solve(&options(|o| o.observe = vec!["Idel".into()]))),
        ErrorKind::UnknownName
    );
    assert_eq!(
        kind(pepa(MACHINES).solve(&options(|o| o.rtol = 1.0))),
        ErrorKind::Setting
    );
    assert_eq!(
        kind(json(r#"{"I": {"target": "R", "link": "g"}}"#).solve(&plain)),
        ErrorKind::MissingValue
    );
    assert_eq!(kind(prepared.solve(&[("r", -2.0)])), ErrorKind::BadValue);
    assert_eq!(
        kind(json(r#"{"X": {"G": "[X]^2"}, "initial": {"X": 1}}"#).solve(&plain)),
        ErrorKind::Diverged
    );
    assert_eq!(
        kind(wsccs("A = 1.tick:(A * A); S = A{1};").steady(&plain)),
        ErrorKind::Unsettled
    );
    assert_eq!(
        kind(pepa(MACHINES).solve(&options(|o| o.analysis = Analysis::Pair))),
        ErrorKind::Unsupported
    );
    assert_eq!(kind(Contacts::read("g", "lonely")), ErrorKind::File);

    let few_states = options(|o| {
        o.analysis = Analysis::Exact;
        o.max_states = 3;
    });
    assert_eq!(kind(pepa(MACHINES).steady(&few_states)), ErrorKind::TooLarge);

    let mut full: &mut [u8] = &mut [0; 10];
    let mut simulate = Simulate::default();
    simulate.traces = Some(&mut full);
    assert_eq!(kind(pepa(MACHINES).simulate_with(&plain, simulate)), ErrorKind::Io);
}

#[test]
fn advice_names_fields_until_a_caller_spells_it() {
    let failure = pepa(MACHINES)
        .solve(&options(|o| o.observe = vec!["sd(Idle)".into()]))
        .unwrap_err();
    let found = &failure.diagnostics()[0];
    says(found.advice().unwrap(), "`analysis: lna`");

    let spelt = found.spelt(|mention| format!("{}={:?}", mention.setting, mention.value.unwrap()));
    says(&spelt.to_string(), r#"`analysis="lna"`"#);
}

/// Each of these would run for hours.
#[test]
fn long_work_of_every_sort_can_be_cancelled() {
    fn far(options: &mut Options) {
        options.times = vec![1e9];
    }
    fn exact(options: &mut Options) {
        options.analysis = Analysis::Exact;
        options.max_states = 4_000_000_000;
    }
    fn crowd() -> Model {
        pepa("A = (a, 1).B; B = (b, 1).C; C = (c, 1).D; D = (d, 1).A; A[100000]")
    }
    fn cycling() -> Model {
        pepa("A = (a, B).B; B = (b, C).C; C = (c, A).A; A[1] || B[2] || C[3]")
    }
    fn wandering() -> Model {
        let text = "p = 1/(1 + (A/1000)^6); A = p.tick:A{4} + (1 - p).tick:0; S = A{900};";
        compile(text, Language::Wsccs).unwrap()
    }
    fn wide() -> Model {
        let states = (0..400).map(|at| format!("P{at} = (a, 1).P{};", (at + 1) % 400));
        pepa(&(states.collect::<String>() + "P0[9]"))
    }

    type Job = (fn(&mut Options), fn(&Options) -> Option<Error>);
    let jobs: [Job; 12] = [
        (far, |o| cycling().solve(o).err()),
        (far, |o| wandering().solve(o).err()),
        (far, |o| pepa(MACHINES).simulate(o, 1, 0).err()),
        (far, |o| wide().simulate(o, 1, 0).err()),
        (far, |o| {
            compile("A = 1.tick:A; S = A{9};", Language::Wsccs)
                .unwrap()
                .simulate(o, 1000, 0)
                .err()
        }),
        (far, |o| pepa(MACHINES).compare(o, &Compare::default()).err()),
        (far, |o| cycling().sweep(o, &sweep(&["A=1..50"])).err()),
        (|_| {}, |o| pepa(MACHINES).simulate(o, 1_000_000_000_000, 0).err()),
        (exact, |o| crowd().steady(o).err()),
        (exact, |o| crowd().solve(o).err()),
        (exact, |o| {
            compile("A = 1.tick:A{2} + 1.tick:A; S = A{9};", Language::Wsccs)
                .unwrap()
                .solve(o)
                .err()
        }),
        (
            |o| {
                o.solver = Solver::Positive;
                o.step = Some(2e-6);
            },
            |o| wide().solve(o).err(),
        ),
    ];
    for (at, (change, job)) in jobs.into_iter().enumerate() {
        let options = options(change);
        let progress = options.progress.clone();
        std::thread::spawn(move || {
            std::thread::sleep(Duration::from_millis(50));
            progress.cancel();
        });
        assert_eq!(
            job(&options).map(|failure| failure.kind()),
            Some(ErrorKind::Cancelled),
            "job {at}"
        );
    }
}

#[test]
fn cancelled_work_runs_again_after_a_reset_and_reports_its_end() {
    let options = options(|o| o.analysis = Analysis::Lna);
    let prepared = pepa(MACHINES).prepare(&options).unwrap();

    options.progress.cancel();
    assert_eq!(kind(prepared.steady(&[])), ErrorKind::Cancelled);
    assert_eq!(kind(pepa(MACHINES).derive(&options)), ErrorKind::Cancelled);

    options.progress.reset();
    assert_eq!(options.progress.fraction(), 0.0);
    prepared.solve(&[]).unwrap();
    assert_eq!(options.progress.fraction(), 1.0);

    options.progress.reset();
    prepared.steady(&[]).unwrap();
    assert_eq!(options.progress.fraction(), 1.0);
}

#[test]
fn an_equilibrium_has_its_eigenvalue() {
    let equilibrium = pepa(MACHINES)
        .prepare(&Options::default())
        .unwrap()
        .equilibrium(&[("r", 2.0)])
        .unwrap();
    let leading = equilibrium.stability.unwrap().leading.unwrap();

    near(equilibrium.table.rows()[0][0], 8.0 * 3.0 / 5.0, 1e-9);
    near(leading.real, -5.0, 1e-9);
    assert_eq!((leading.imaginary, leading.verdict), (0.0, Verdict::Stable));
}

#[test]
fn a_sweep_varies_a_start_and_serves_a_model_that_is_unsound_without_it() {
    let mut grid = sweep(&["r=1,3", "Idle=4,8"]);
    grid.steady = true;
    let table = pepa(MACHINES).sweep(&Options::default(), &grid).unwrap();
    assert_eq!(
        table.to_csv(),
        "r,Idle,[Idle],Busy\n1,4,3,1\n1,8,6,2\n3,4,2,2\n3,8,4,4\n"
    );
    says(&table.figure().unwrap().to_svg().unwrap(), "Busy");

    let negative = MACHINES.replace("r = 1", "r = -1");
    assert_eq!(kind(compile(&negative, Language::Pepa)), ErrorKind::BadValue);
    let model = grid
        .compile("m", negative, Language::Pepa, &Settings::default())
        .unwrap();
    assert_eq!(
        model.sweep(&Options::default(), &grid).unwrap().to_csv(),
        table.to_csv()
    );

    assert_eq!(
        kind(model.sweep(&Options::default(), &sweep(&["q=1,2"]))),
        ErrorKind::UnknownName
    );
    assert_eq!(
        kind(model.sweep(&Options::default(), &Sweep::default())),
        ErrorKind::Setting
    );
    grid.vary = vec![Axis::new("r", [1.0, f64::NAN])];
    assert_eq!(kind(model.sweep(&Options::default(), &grid)), ErrorKind::Setting);
    grid.vary = vec![Axis::new("r", [])];
    assert_eq!(kind(model.sweep(&Options::default(), &grid)), ErrorKind::Setting);
}

#[test]
fn the_errors_of_a_comparison_are_found_by_name() {
    let model = pepa(MACHINES);
    let mut compare = Compare::default();
    compare.against = vec![
        model
            .compile_rival("stuck", "Idle = Stop; Idle[8]", Language::Pepa, None)
            .unwrap(),
    ];
    let comparison = model.compare(&options(|o| o.times = vec![9.0]), &compare).unwrap();

    let errors = comparison.errors();
    assert_eq!(errors.labels().last().unwrap(), &["stuck", "Idle"]);
    // The runs have a standard error of 0.04.
    near(*errors.column("largest").unwrap().last().unwrap(), 2.0, 0.1);
    assert_eq!(errors.label_header(), ["approximation", "name"]);
    assert_eq!(errors.header(), ["rms", "largest", "noise"]);
    assert_eq!(comparison.curves().column("Idle").unwrap().last(), Some(&8.0));
    assert!(comparison.figure().to_png().unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn a_fingerprint_is_the_hash_of_its_stated_entries() {
    let mut simulate = Simulate::default();
    simulate.runs = 4;
    let options = options(|o| o.until = 2.0);
    let shard = pepa("P = (a, 1).P; P")
        .simulate_shard(&options, simulate, Share::new(1, 1).unwrap())
        .unwrap();

    let entries = "text=\"P = (a, 1).P; P\"\nlanguage=\"pepa\"\nuntil=2.0\nruns=4\nseed=0\n";
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    says(
        shard.text(),
        &format!("{:016x}", entries.bytes().fold(0xcbf2_9ce4_8422_2325, step)),
    );
    assert_eq!(
        throng::merge(&[("only", shard.text())]).unwrap().rows()[0],
        [0.0, 1.0, 0.0]
    );
}

#[test]
fn values_and_contacts_go_into_the_settings() {
    let mut settings = Settings::default();
    settings.values = Values::read("v", "g = 1/2\nI = 1").unwrap().entries().to_vec();
    settings.graph = Some(Contacts::read("g", "a b\nb c\nc a\nc d").unwrap());
    let text = r#"{"I": {"target": "R", "link": "g"}}"#;
    let model = Model::compile("m.json", text, Language::Json, &settings).unwrap();

    let solved = model.solve(&options(|o| o.times = vec![2.0])).unwrap();
    near(solved.column("I").unwrap()[0], 4.0 * (-1.0_f64).exp(), 1e-5);
    assert_eq!(
        model.export(&Options::default(), Target::Python).unwrap().files()[0].name,
        "m.py"
    );

    settings.neighbours = Some(3.0);
    assert_eq!(
        kind(Model::compile("m", text, Language::Json, &settings)),
        ErrorKind::Setting
    );
}

#[test]
fn every_example_has_a_matrix_and_equations() {
    for example in Example::all() {
        let model = compile(example.text, Language::of_path(example.file).unwrap()).unwrap();
        says(&model.matrix().unwrap().to_latex(), "tabular");
        says(&model.derive(&Options::default()).unwrap().to_json(), "\"rhs\"");
    }
}

#[test]
fn a_comparison_takes_in_the_analysis_of_its_options() {
    let comparison = pepa(MACHINES)
        .compare(&options(|o| o.analysis = Analysis::Lna), &Compare::default())
        .unwrap();
    assert!(comparison.errors().labels().iter().any(|labels| labels[0] == "lna"));
}

#[test]
fn a_mistaken_change_is_not_blamed_on_a_sweep() {
    let prepared = pepa(MACHINES).prepare(&Options::default()).unwrap();
    says(
        &prepared.solve(&[("r", f64::NAN)]).unwrap_err().to_string(),
        "a change gives `r`",
    );
}

#[test]
fn threads_cannot_be_set_once_work_has_begun() {
    pepa(MACHINES).simulate(&Options::default(), 10, 0).unwrap();
    assert_eq!(kind(throng::set_threads(3)), ErrorKind::Setting);
}

#[test]
fn the_peak_of_a_logarithm_that_starts_from_nothing_has_a_time() {
    let options = options(|o| {
        o.times = vec![0.0, 0.5];
        o.observe = vec!["peak_time(ln(Busy))".into()];
    });
    assert_eq!(pepa(MACHINES).solve(&options).unwrap().rows(), [[0.0, 0.0], [0.5, 0.5]]);
}
