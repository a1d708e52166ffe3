//! Errors that build up over a run, and the choice of method.

use crate::harness::{Desk, TWO_STATES, ends_at, near, says, still_first};

#[test]
fn linear_noise_holds_in_a_large_country() {
    // From SciPy, at a tolerance of 1e-11.
    let desk = Desk::with(
        "m.pepa",
        "N = 1; S = (a, 0.3*I/N).I; I = (b, 0.1).R; R = Stop; S[N - 1] || I[1]",
    );
    for (people, spread) in [(3e8, 6182.19503), (1e9, 11287.0922)] {
        for solver in ["auto", "bdf"] {
            let line = format!("solve m.pepa --set N={people} --analysis lna --times 500 --solver {solver}");
            near(desk.csv(&line).last("sd(S)"), spread, 1e-3);
        }
    }
}

#[test]
fn a_small_cycle_lasts_beside_a_fast_process() {
    let model = "Spare = (birth, X/Spare).X; X = (eaten, Y/100).Y; Y = (die, 1).Spare;
        F = (f, 1e4).G; G = (g, 1e4).F; Spare[1e6] || X[101] || Y[100] || F[10]";
    let table = Desk::with("m.pepa", model).csv("solve m.pepa --times 3000");
    // Lotka and Volterra's constant of the motion, which is 0 at the centre.
    let height = |count: f64| count - 100.0 - 100.0 * (count / 100.0).ln();
    near(
        (height(table.last("X")) + height(table.last("Y"))) / height(101.0),
        1.0,
        2e-3,
    );
}

#[test]
fn chaos_gets_a_warning_once_it_outgrows_every_tolerance() {
    // The food chain of Hastings and Powell (1991).
    let model = "P = (grow, X/P).X; X = (crowd, X).P + (eat, 5*Y/(1 + 3*X)).Y;
        Y = (hunt, 0.1*Z/(1 + 2*Y)).Z + (die, 0.4).P; Z = (die, 0.01).P; P[1000] || X[0.8] || Y[0.2] || Z[9]";
    let desk = Desk::with("m.pepa", model);
    says(&desk.run("solve m.pepa --until 8000").err, "not reliable");
    assert_eq!(desk.run("solve m.pepa --until 300").err, "");
}

#[test]
fn the_settled_noise_of_measles_owes_nothing_to_its_troughs() {
    // From SciPy's solution of the Lyapunov equation.
    let model = "mu = 1/25550; g = 1/7; S = (a, 15*(g + mu)*I/1e6).I; I = (b, g).R + (c, mu).S; R = (c, mu).S;
        S[999990] || I[10]";
    let table = Desk::with("m.pepa", model).csv("steady m.pepa --analysis lna");
    ends_at(&table, ["sd(S)", "sd(I)"], [4035.94956, 249.958011], 1e-6);
}

#[test]
fn a_slow_drift_beside_a_damped_ring_settles() {
    let ring: String = (0..21)
        .map(|k| format!("Z{k} = (turn, 1).Z{};", (k + 1) % 21))
        .collect();
    let model = ring + "A = (a, 0.04).B; B = (b, 30*B).C + (c, 0.01*C).A; C = Stop; A[1e6] || Z0[42]";
    ends_at(
        &Desk::with("m.pepa", model).csv("steady m.pepa"),
        ["C", "Z0"],
        [1e6, 2.0],
        1e-5,
    );
}

#[test]
fn a_longest_step_bounds_the_error_of_a_loose_tolerance() {
    let desk = Desk::with("m.pepa", TWO_STATES);
    let error = |flags: &str| {
        (desk
            .csv(&format!("solve m.pepa --times 1 --rtol 0.1 {flags}"))
            .last("P")
            - 30.0 * still_first())
        .abs()
    };
    assert!(error("") > 1e-6 && error("--max-step 0.01") < 1e-9);
    says(&desk.refusal("solve m.pepa --max-step 1 --analysis exact"), "has none");
    says(&desk.refusal("solve m.pepa --max-step 1 --solver positive"), "--step");
}
