//! One model in every language gives the same results.

use crate::harness::{Csv, Desk, ends_at, near, runge_kutta};

const NUMBERS: &str = "beta = 1.5; gamma = 0.5; xi = 0.2; n = 30;\n";

/// An epidemic in which immunity wanes. Plain `S` names the same count in each.
const TEXTS: [(&str, &str); 4] = [
    (
        "m.pepa",
        "S = (r1, beta * I / n).I; I = (r2, gamma).R; R = (r3, xi).S; S[27] || I[3]",
    ),
    (
        "m.biopepa",
        "r1 = [beta * S * I / n]; kineticLawOf r2 : fMA(gamma); kineticLawOf r3 : xi * R;
         S = r1 << + r3 >>; I = r1 >> + r2 <<; R = r2 >> + r3 <<; S[27] <*> I[3] <*> R[0]",
    ),
    (
        "m.gpepa",
        "S = (r1, beta * Town:I / n).I; I = (r2, gamma).R; R = (r3, xi).S; Town{S[27] | I[3]}",
    ),
    (
        "plain.gpepa",
        "{S} + {I} -> {I} + {I} @ beta * {S}{I} / n; {I} -> {R} @ gamma * {I}; {R} -> {S} @ xi * {R};
         {S} = 27; {I} = 3;",
    ),
];

const COLUMNS: &str = "--observe S --observe I --observe 'throughput(r1)'";

fn desk() -> Desk {
    let desk = Desk::new();
    for (name, text) in TEXTS {
        desk.write(name, format!("{NUMBERS}{text}"));
    }
    desk
}

/// The table of PEPA, once each of the others has been found to match it.
fn in_each(desk: &Desk, command: &str, flags: &str, tolerance: f64) -> Csv {
    let [pepa, others @ ..] = TEXTS.map(|(name, _)| desk.csv(&format!("{command} {name} {flags}")));
    for other in others {
        other.matches(&pepa, tolerance);
    }
    pepa
}

#[test]
fn the_mean_field_is_that_of_the_textbook() {
    let table = in_each(&desk(), "solve", &format!("--until 6 {COLUMNS}"), 1e-5);
    let [s, i, _] = runge_kutta([27.0, 3.0, 0.0], 6.0, |[s, i, r]| {
        let infections = 1.5 * s * i / 30.0;
        [0.2 * r - infections, infections - 0.5 * i, 0.5 * i - 0.2 * r]
    });
    ends_at(&table, ["S", "I"], [s, i], 1e-5);
}

#[test]
fn the_moments_and_the_exact_chain_agree() {
    let desk = desk();
    for analysis in ["lna", "normal", "lognormal", "exact"] {
        let flags = format!("--until 3 --analysis {analysis} {COLUMNS} --observe 'sd(I)' --observe '#r1'");
        in_each(&desk, "solve", &flags, 1e-5);
    }
}

#[test]
fn simulation_agrees_with_the_exact_chain() {
    let desk = desk();
    let exact = desk.csv("solve m.pepa --times 3 --analysis exact");
    for (name, _) in TEXTS {
        let runs = desk.csv(&format!("simulate {name} --times 3 --runs 10000 --seed 1 --observe I"));
        assert!(
            (runs.last("I") - exact.last("I")).abs() < 4.0 * exact.last("sd(I)") / 100.0,
            "{name}"
        );
    }
}

#[test]
fn the_long_run_and_the_threshold_agree() {
    let desk = desk();
    near(in_each(&desk, "steady", COLUMNS, 1e-6).last("S"), 10.0, 1e-6);
    near(in_each(&desk, "r0", "--infected I", 1e-9).last("r0"), 3.0, 1e-9);
    in_each(&desk, "sweep", &format!("--vary beta=1,2 --steady {COLUMNS}"), 1e-6);

    let stay = in_each(
        &desk,
        "passage",
        "--start r1 --stop r2 --analysis mean --quantiles 0.5",
        1e-6,
    );
    near(stay.last("mean"), 2.0, 1e-6);
}

#[test]
fn events_and_derivatives_agree() {
    let desk = desk();
    in_each(
        &desk,
        "solve",
        &format!("--until 6 --event 'at 2: beta = 0.3' {COLUMNS}"),
        1e-5,
    );
    for (name, _) in TEXTS {
        // At rest S is n*gamma/beta.
        let table = desk.csv(&format!("sensitivity {name} --steady --observe S --parameter beta"));
        near(table.last("elasticity"), -1.0, 1e-5);
    }
}

#[test]
fn a_fit_finds_the_same_parameter() {
    let desk = desk();
    let slope = |[s, i, r]: [f64; 3]| {
        let infections = 1.1 * s * i / 30.0;
        [0.2 * r - infections, infections - 0.5 * i, 0.5 * i - 0.2 * r]
    };
    let rows = (1..=8).map(|day| {
        let noise = if day % 2 == 0 { 0.001 } else { -0.001 };
        format!(
            "{day},{}\n",
            runge_kutta([27.0, 3.0, 0.0], day.into(), slope)[1] + noise
        )
    });
    desk.write("data.csv", format!("time,ill\n{}", rows.collect::<String>()));

    for (name, _) in TEXTS {
        let table = desk.csv(&format!(
            "fit {name} data.csv --free beta --match 'ill ~ normal(I, 0.1)'"
        ));
        near(table.rows[0][1].parse().unwrap(), 1.1, 1e-3);
    }
}

#[test]
fn groups_that_cooperate_are_arrays_that_cooperate() {
    let definitions = "Idle = (ask, 2).Wait; Wait = (get, 1).Idle; Free = (ask, 2).Busy; Busy = (get, 1).Free;";
    let desk = Desk::with("m.pepa", format!("{definitions} Idle[8] <ask, get> Free[3]"));
    desk.write("m.gpepa", format!("{definitions} C{{Idle[8]}} <ask, get> S{{Free[3]}}"));
    for flags in ["", "--method hillston", "--analysis normal", "--analysis exact"] {
        let table = |name| desk.csv(&format!("solve {name} --until 2 --observe Wait --observe Free {flags}"));
        table("m.gpepa").matches(&table("m.pepa"), 1e-9);
    }
}
