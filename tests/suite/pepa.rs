//! The meaning of PEPA beyond the paper, and models that are hard to integrate.

use crate::harness::{Desk, ends_at, near, runge_kutta, says};

fn solve(model: &str, flags: &str) -> crate::harness::Csv {
    Desk::with("m.pepa", model).csv(&format!("solve m.pepa {flags}"))
}

#[test]
fn unequal_rates_are_shared_out_by_contribution() {
    let model =
        "A = (go, 1).Done; B = (go, 3).Done; Done = (back, 1).A; Door = (go, 4).Door; (A[5] || B[5]) <go> Door[2]";
    let wanted = runge_kutta([5.0, 5.0], 2.0, |[a, b]| {
        let through = (a + 3.0 * b).min(8.0) / (a + 3.0 * b);
        [10.0 - a - b - a * through, -3.0 * b * through]
    });
    ends_at(&solve(model, "--until 2"), ["A", "B"], wanted, 1e-5);
}

#[test]
fn passive_weights_divide_the_flow() {
    let table = solve(
        "W = (go, 3 * infty).X + (go, infty).Y; X = Stop; Y = Stop; D = (go, 2).D; W[100] <go> D",
        "--until 10",
    );
    ends_at(&table, ["W", "X", "Y"], [80.0, 15.0, 5.0], 1e-6);
}

#[test]
fn an_empty_pool_stops_its_action() {
    // The pool falls at rate 2 until one is left, at time 2, and then in proportion to what is left.
    let desk = Desk::with("m.pepa", "W = (go, infty).Stop; D = (go, 2).D; W[5] <go> D");
    near(desk.csv("solve m.pepa --until 3").last("W"), (-2.0_f64).exp(), 1e-5);
    says(&desk.run("solve m.pepa --until 3").err, "runs short at time 2.");
}

#[test]
fn a_hidden_action_runs_inside_at_full_capacity() {
    let table = solve(
        "P = (a, 1).Stop; Q = (a, 5).Q2; Q2 = Stop; (P[10] / {a}) <a> Q[3]",
        "--until 1",
    );
    ends_at(&table, ["P", "Q"], [10.0 / std::f64::consts::E, 3.0], 1e-5);
}

#[test]
fn a_state_on_both_sides_has_a_counter_on_each() {
    let table = solve(
        "P = (a, 1).Q; Q = Stop; P[2] <a> P[5]",
        "--until 1 --observe P@1 --observe P@2 --observe P",
    );
    let left = 2.0 / std::f64::consts::E;
    ends_at(&table, ["P@1", "P@2", "P"], [left, left + 3.0, 2.0 * left + 3.0], 1e-5);
}

#[test]
fn private_pairs_are_exact() {
    let [both, p_only, _, _] = runge_kutta([1.0, 0.0, 0.0, 0.0], 1.0, |[both, p, q, none]| {
        [
            3.0 * p + q - 2.0 * both,
            none - 3.0 * p,
            3.0 * none - q,
            2.0 * both - 4.0 * none,
        ]
    });
    let table = solve(
        "P = (a, 2).P2; P2 = (b, 1).P; Q = (a, infty).Q2; Q2 = (c, 3).Q; (P <a> Q)[500]",
        "--until 1",
    );
    assert_eq!(table.header, ["time", "P", "P2", "Q", "Q2"]);
    near(table.last("P"), 500.0 * (both + p_only), 1e-5);
}

#[test]
fn a_composite_with_too_many_joint_states_is_copied_out() {
    let desk = Desk::with(
        "m.pepa",
        "P = (a, 1).Q; Q = (b, 2).P; R = (a, 1).S; S = (c, 2).R; (P[150] <a> R[150])[2]",
    );
    says(&desk.run("check m.pepa").err, "10,000 joint states");
    near(
        desk.csv("solve m.pepa --until 1 --observe P").last("P"),
        300.0 * crate::harness::still_first(),
        1e-5,
    );
}

#[test]
fn an_empty_state_does_not_evaluate_its_rate() {
    let desk = Desk::with("m.pepa", "Pool = (birth, X / Pool).X; X = (rest, 1).X; Pool[0] || X[4]");
    for command in [
        "solve",
        "solve --solver bdf",
        "solve --analysis exact",
        "solve --analysis lna",
        "simulate --seed 1",
    ] {
        near(desk.csv(&format!("{command} m.pepa")).last("X"), 4.0, 1e-10);
    }
}

#[test]
fn rates_sixteen_orders_apart_are_solved_unaided() {
    let table = solve(
        "A = (f, 1e9).B; B = (g, 1e9).A + (leak, 1e-7).Stop; A[100]",
        "--until 1e7",
    );
    near(table.last("Stop"), 100.0 * (1.0 - (-0.5_f64).exp()), 1e-4);
}

#[test]
fn a_pool_that_is_nearly_always_empty_passes_on_what_it_gets() {
    let model =
        "Job = (arrive, 0.5).Queued; Queued = (serve, 2 * infty).Done + (serve, infty).Lost; Done = Stop; Lost = Stop;
                 Server = (serve, 1e8).Server; Job[30] <serve> Server";
    near(
        solve(model, "--until 4").last("Done"),
        20.0 * (1.0 - (-2.0_f64).exp()),
        1e-5,
    );
}

#[test]
fn an_epidemic_returns_from_a_deep_trough() {
    // In logarithms the trough is no trouble.
    let [s, log] = runge_kutta([990.0, 10.0_f64.ln()], 940.0, |[s, log]| {
        [
            0.0005 * (1000.0 - s - log.exp()) - s * log.exp() / 1000.0,
            s / 1000.0 - 0.2,
        ]
    });
    for solver in ["auto", "bdf"] {
        let table = Desk::new().csv(&format!(
            "solve examples/sirs.pepa --until 940 --set kR=0.2,kS=0.0005 --solver {solver}"
        ));
        ends_at(&table, ["S", "I"], [s, log.exp()], 1e-2);
    }
}

#[test]
fn an_epidemic_through_a_latent_state_returns_too() {
    let model = "S = (meet, 0.001 * I).E; E = (turn, 2).I; I = (heal, 0.2).R; R = (wane, 0.0005).S; S[990] || I[10]";
    let [s, _, i] = runge_kutta([990.0, 0.0, 10.0], 1100.0, |[s, e, i]| {
        [
            0.0005 * (1000.0 - s - e - i) - 0.001 * s * i,
            0.001 * s * i - 2.0 * e,
            2.0 * e - 0.2 * i,
        ]
    });
    assert!(s < 250.0, "the second wave has come");
    ends_at(&solve(model, "--until 1100"), ["S", "I"], [s, i], 1e-2);
}

#[test]
fn a_large_stiff_ring_spreads_evenly() {
    let towns: String = (0..60)
        .map(|k| {
            format!(
                "T{k} = (go, 500).T{} + (go, 500).T{} + (die, 0.1).Stop;\n",
                (k + 1) % 60,
                (k + 59) % 60
            )
        })
        .collect();
    near(
        solve(&format!("{towns}T0[600]"), "--until 10").last("T30"),
        10.0 / std::f64::consts::E,
        1e-4,
    );
}

#[test]
fn forty_parties_are_not_multiplied_out() {
    let parties: String = (0..40)
        .map(|k| format!("W{k} = (sync, 1).A{k} + (sync, 3).B{k}; A{k} = Stop; B{k} = Stop;\n"))
        .collect();
    let desk = Desk::with(
        "m.pepa",
        parties + &(0..40).map(|k| format!("W{k}[8]")).collect::<Vec<_>>().join(" <sync> "),
    );
    let wanted = 6.0 * (1.0 - (-1.0_f64).exp());
    near(desk.csv("solve m.pepa --until 0.25").last("B39"), wanted, 1e-5);
    near(
        desk.csv("simulate m.pepa --until 0.25 --runs 4000 --seed 1")
            .last("B39"),
        wanted,
        0.03,
    );
    assert!(desk.text("equations m.pepa").len() < 20_000);
}

#[test]
fn overrides_reach_whatever_is_defined_from_them() {
    let desk = Desk::with("m.pepa", "n = 2 * half; half = 5; r = 1; P = (a, r).Q; Q = Stop; P[n]");
    desk.write("v.txt", "# from the survey\nhalf = 20;\nQ = 3\nr = 9\n");
    ends_at(
        &desk.csv("solve m.pepa --values v.txt --set r=0 --until 1"),
        ["P", "Q"],
        [40.0, 3.0],
        0.0,
    );
    assert_eq!(
        desk.csv("solve m.pepa --set n=7 --from 5 --times 6,5").column("P")[0],
        7.0
    );
    near(
        desk.csv("solve m.pepa --init P=1 --from 5 --times 6").last("P"),
        (-1.0_f64).exp(),
        1e-6,
    );
}
