//! Exports of models that change, read by the tool that each is meant for.

use crate::exports::{octave_table, python, sbml_table, tool};
use crate::harness::{Csv, Desk, near, says};

/// Each function, a name that one of them has, and each kind of event.
const BUSY: &str = r#"
    floor = 0.2; day = 1.5; base = 0.5; k = 2 * base; n = 30; "a\b" = 1; closed = 0;
    Door = (arrive, 3 + 2 * sin(2 * pi * time) + floor * floor(time)).(Door || A);
    A = (go, k * (1 - closed / 2) * (1 + tanh(time - 2)^2) * "a\b").B + (die, 0.1 * mod(time, 2)).0;
    B = (back, log10(10 + A) + 0.1 * ceil(cos(time)) + n / 100).A;
    at day: base = base / 2, A = A + 3, B = A;
    at day: n = 2 * n, "a\b" = 1.5;
    at 0.5 every 2: A -> B with 0.25, B -> 0 with 0.1;
    at 4: k = 0.8;
    when B > 9: closed = 1;
    when B < 8: closed = 0;
    Door || A[n]
"#;

const CONTINUOUS: [&str; 9] = [
    "m.pepa --until 5",
    "m.pepa --from 1.5 --until 6.5 --inputs t.csv --observe A --observe 'n=count(go)' --observe 'days=integral(B)'",
    "m.pepa --until 5 --inputs line.csv --interpolate --set day=0",
    "examples/lockdown.pepa --until 200 --reduce",
    "examples/measles.pepa --until 700",
    "examples/predator-prey.pepa --until 5 --analysis lna --event 'at 2: Vole -> 0 with 0.5' --observe Owl --observe 'sd(Vole)'",
    "examples/sir.json --until 20 --analysis pair --neighbours 5 --event 'at 4: S -> R with 0.3, beta = 0.5' --observe S",
    "examples/sirs.pepa --until 10 --reduce --event 'at 2: N = 500'",
    "examples/sirs.pepa --until 10 --observe 'wave=I * cos(time)'",
];

const BEYOND_SBML: [&str; 4] = [
    "m.pepa --times 1,2.5,4 --observe 'incidence(go)' --observe 'incidence(die)'",
    "brief.pepa --times 3650",
    "m.wsccs --until 9 --observe A --observe 'incidence(die)'",
    "m.wsccs --from 1 --times 3,9 --stage B --observe B --observe 'incidence(die)'",
];

fn desk() -> Desk {
    let desk = Desk::with("m.pepa", BUSY);
    desk.write("line.csv", "day,floor\n-1,0.1\n1,0.3\n3.25,0\n");
    desk.write("t.csv", "day,floor,base\n0.5,0.1,\n1,0.3,0.4\n3.25,0,0.7\n");
    desk.write(
        "brief.pepa",
        "S = (jab, 24 * (time >= 2000 && time < 2000 + 1/24) + exp(-((time - 600) / 0.1)^2)).X; X = Stop; S[100]",
    );
    desk.write(
        "m.wsccs",
        "k = 1; p = k * (0.2 + 0.1 * cos(time)); A = 1.tick:B; B = p.die:0 + (1 - p).tick:A;
        at 2 every 3: k = k / 2; when A < 70: A = A + 50; All = A{100};",
    );
    desk
}

#[test]
#[ignore = "needs SciPy"]
fn the_python_script_prints_what_solve_would() {
    let desk = desk();
    for flags in CONTINUOUS.into_iter().chain(BEYOND_SBML) {
        desk.text(&format!("export {flags} --to python -o model.py"));
        Csv::parse(&python(&desk, &["model.py"])).matches(&desk.csv(&format!("solve {flags}")), 3e-4);
    }

    desk.text("export m.pepa --until 5 --to python -o model.py");
    let printed = python(
        &desk,
        &["-c", "import model; print(model.solve(day=3, n=20, base=1)[-1, 2])"],
    );
    near(
        printed.trim().parse().unwrap(),
        desk.csv("solve m.pepa --until 5 --set day=3,n=20,base=1").last("A"),
        1e-4,
    );
}

#[test]
#[ignore = "needs Octave"]
fn the_octave_main_script_prints_what_solve_would() {
    let positive =
        "examples/sirs.pepa --until 10 --solver positive --step 0.3 --event 'at 3: S -> R with 0.5, kR = 0.2'";
    for flags in CONTINUOUS.into_iter().chain(BEYOND_SBML).chain([positive]) {
        let desk = desk();
        let flags = format!("{flags} {}", if flags.contains("--times") { "" } else { "--points 6" });
        let tolerance = if flags.contains("positive") { 1e-9 } else { 3e-4 };
        octave_table(&desk, &flags).matches(&desk.csv(&format!("solve {flags}")), tolerance);
    }
}

#[test]
#[ignore = "needs libSBML and libRoadRunner"]
fn sbml_is_valid_and_simulates_alike() {
    let desk = desk();
    for flags in CONTINUOUS {
        let ours = desk.csv(&format!("solve {flags}"));
        sbml_table(&desk, flags, &ours).matches(&ours, 3e-4);
    }
}

#[test]
fn sbml_says_what_it_loses() {
    let desk = desk();
    says(&desk.run("export brief.pepa --until 3650 --to sbml").err, "step over");
    let notes = desk.run("export m.pepa --from 1 --to sbml").err;
    says(&notes, "less than the model's by 1");
    says(&notes, "no random numbers");
    assert_eq!(desk.run("export examples/measles.pepa --until 700 --to python").err, "");
}

#[test]
#[ignore = "needs Storm"]
fn storm_finds_the_queue_within_its_bound() {
    let desk = Desk::with(
        "m.pepa",
        "Door = (arrive, 1).(Door || Job); Job = (serve, (tanh(1) + log10(5) + floor(Job / 9)) / Job).0; Door",
    );
    desk.text("export m.pepa --to prism --bound Job=3 -o m.prism");
    let printed = tool(&desk, &["prism", "m.prism"]);
    let jobs: f64 = printed.split_whitespace().last().unwrap().parse().unwrap();

    // A queue with room for three is geometric.
    let load = 1.0 / (f64::tanh(1.0) + f64::log10(5.0));
    let weights = [0, 1, 2, 3].map(|length| load.powi(length));
    near(
        jobs,
        (weights[1] + 2.0 * weights[2] + 3.0 * weights[3]) / weights.iter().sum::<f64>(),
        1e-5,
    );
}
