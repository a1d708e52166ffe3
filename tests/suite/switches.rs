//! Rates that are on for a while, and thresholds that hold the state on them.

use crate::harness::{Csv, Desk, ends_at, near, runge_kutta, says};
use std::f64::consts::PI;

const SOLVERS: [&str; 3] = ["auto", "explicit", "bdf"];

/// `Day` is the time, and 1,000 people are called up at the given rate.
fn campaign(rate: &str) -> Desk {
    Desk::with(
        "m.pepa",
        format!("Left = (tick, 1/Left).Day; Day = Stop; S = (call, {rate}).V; V = Stop; S[1000] || Left[5000]"),
    )
}

fn distancing(contact: &str, waning: f64) -> Desk {
    let states = format!("S = (infect, ({contact}) * I/1000).I; I = (recover, 0.1).R; R = (wane, {waning}).S;");
    Desk::with("m.pepa", states + "S[950] || I[50]")
}

#[test]
fn no_window_is_stepped_over() {
    let windows_and_areas = [
        ("if Day > 33 && Day < 40 then 0.1 else 0", 0.7),
        ("if abs(Day - 20) < 0.001 then 100 else 0", 0.2),
        ("if (Day - 20) * (Day - 21) < 0 then 0.2 else 0", 0.2),
        ("0.2 * (Day > 50) * (Day <= 51)", 0.2),
        ("0.02 * max(0, 5 - abs(Day - 50))", 0.5),
        ("0.2 * max(0, min(Day - 50, 52 - Day))", 0.2),
        ("if Day > 33 && Day < 34 then (Day - 33) * (34 - Day) else 0", 1.0 / 6.0),
        ("0.3 * sqrt(max(0, 1 - (Day - 44)^2))", 0.15 * PI),
        ("5 * exp(-((Day - 71) / 0.02)^2)", 0.1 * PI.sqrt()),
        ("2 / (exp(4 * (Day - 47)) + exp(4 * (47 - Day)))^2", 0.25),
        ("0.5 / (1 + ((Day - 50) / 0.05)^2)", 0.05 * 1000_f64.atan()),
    ];
    for (rate, area) in windows_and_areas {
        for flags in ["--points 2", "--solver bdf", "--rtol 1e-12", "--analysis lna"] {
            // Linear noise needs the derivative of a rate, and a root has none at its edge.
            if rate.contains("sqrt") && flags.contains("lna") {
                continue;
            }
            let called = campaign(rate).csv(&format!("solve m.pepa {flags}")).last("V");
            let wanted = 1000.0 * (1.0 - f64::exp(-area));
            assert!(
                (called - wanted).abs() < 0.02,
                "{rate}, {flags}: {called} is not {wanted}"
            );
        }
    }
}

#[test]
fn a_window_on_a_falling_count_is_found_on_the_way_to_an_equilibrium() {
    let model = "A = (fade, 0.01).Z; Z = Stop; S = (call, 0.1 * (A > 410 && A < 450)).V; V = Stop; A[1000] || S[1000]";
    let wanted = 1000.0 * (1.0 - f64::powi(410.0 / 450.0, 10));
    for command in ["solve m.pepa --times 100", "steady m.pepa"] {
        near(Desk::with("m.pepa", model).csv(command).last("V"), wanted, 1e-5);
    }
}

#[test]
fn a_threshold_holds_the_state_however_it_is_written() {
    // At 50 cases, 5 recover each day, so 5 are infected.
    for contact in [
        "if I > 50 then 0.05 else 0.3",
        "if I/(S + I + R) <= 0.05 then 0.3 else 0",
        "0.3 * (I < 50) + 0.05 * (I >= 50)",
    ] {
        for solver in SOLVERS {
            let flags =
                format!("--times 20 --solver {solver} --observe S --observe I --observe 'new=throughput(infect)'");
            let done = distancing(contact, 0.0).run(&format!("solve m.pepa {flags}"));
            says(&done.err, "a threshold holds the state");
            ends_at(
                &Csv::parse(&done.success()),
                ["S", "I", "new"],
                [850.0, 50.0, 5.0],
                1e-5,
            );
        }
    }
}

#[test]
fn the_state_leaves_a_threshold_when_one_side_lets_go() {
    // Free contact no longer keeps up 50 cases once a third are susceptible.
    let leaves = (950.0 - 1000.0 / 3.0) / 5.0;
    let free = |[s, i]: [f64; 2]| [-0.3 * s * i / 1000.0, 0.3 * s * i / 1000.0 - 0.1 * i];
    let table = distancing("if I > 50 then 0.05 else 0.3", 0.0).csv("solve m.pepa --times 160");
    ends_at(
        &table,
        ["S", "I"],
        runge_kutta([1000.0 / 3.0, 50.0], 160.0 - leaves, free),
        1e-5,
    );
}

#[test]
fn a_threshold_that_ends_another_slide_is_crossed() {
    // A keeps C at 30 from time 10, until A is down to 50 at time 20. Then D starts to fill C.
    let model = "A = (top_up, if C < 30 then 70/A else 0).C; C = (use, 5/C).D;
        D = (refill, if A < 50 then 20/D else 0).C; A[100] || C[80] || D[1000]";
    ends_at(
        &Desk::with("m.pepa", model).csv("solve m.pepa --times 30"),
        ["A", "C"],
        [50.0, 180.0],
        1e-5,
    );
}

#[test]
fn a_threshold_still_holds_when_its_supply_runs_short() {
    // A is empty by time 20, and then passes on the 10 a day that it gets. D needs only 1 of them.
    let model = "Pool = (supply, 10/Pool).A; A = (use, 70/A).Z + (top_up, if D < 100 then 40/A else 0).D;
        D = (leak, 0.01).Z; Z = Stop; Pool[1e4] || A[1000] || D[100]";
    ends_at(
        &Desk::with("m.pepa", model).csv("solve m.pepa"),
        ["A", "D"],
        [0.0, 100.0],
        1e-5,
    );
}

#[test]
fn a_threshold_is_let_go_when_its_supply_falls_below_the_demand() {
    // A keeps B at 400 until it is empty at time 10. Then B gets only the supply, and loses a twentieth of itself.
    // Spent is empty long before, so that three slides meet.
    for supply in [0.0, 8.0, 18.0] {
        let stock = 10.0 * (20.0 - supply);
        let model = format!(
            "Pool = (supply, {supply}/Pool).A; A = (top_up, if B < 400 then 50/A else 0).B; B = (leak, 0.05).Z;
            Spent = (go, 30/Spent).Z; Z = Stop; Pool[1e4] || A[{stock}] || B[400] || Spent[50]"
        );
        let level = supply / 0.05;
        let left = level + (400.0 - level) * (-0.05_f64 * 20.0).exp();
        ends_at(
            &Desk::with("m.pepa", &model).csv("solve m.pepa --times 30"),
            ["A", "B"],
            [0.0, left],
            1e-5,
        );
    }
}

#[test]
fn an_empty_count_fills_again_when_its_drain_is_switched_off() {
    // A and B pass on the 10 a day that they get, until Z reaches 200 at time 20.
    let model = "Pool = (supply, 10/Pool).A; A = (pass, 40/A).B; B = (use, if Z < 200 then 60/B else 0).Z;
        Z = Stop; Pool[1e4] || A[0] || B[0] || Z[0]";
    ends_at(
        &Desk::with("m.pepa", model).csv("solve m.pepa --times 30"),
        ["B", "Z"],
        [100.0, 200.0],
        1e-5,
    );
}

#[test]
fn an_empty_count_stays_empty_when_its_drain_is_switched_off() {
    // A and B are empty by time 2, and B's drain stops at time 7.
    let model = "A = (go, 50/A).Z; B = (fade, 0.01).Z + (use, if C > 500 then 60/B else 0).Z; C = (tick, 0.1).Z;
        Z = Stop; A[100] || B[100] || C[1000]";
    let table = Desk::with("m.pepa", model).csv("solve m.pepa --times 30");
    ends_at(&table, ["A", "B", "C"], [0.0, 0.0, 1000.0 * (-3.0_f64).exp()], 1e-5);
}

#[test]
fn an_infection_that_is_culled_to_nothing_does_not_return() {
    // The cull leaves no case by time 2, and stops at time 7.
    for cull in ["if C > 500 then 60/I else 0", "0.1*max(C - 500, 0)/I"] {
        let model = format!(
            "S = (infect, 0.5*I/1000).I; I = (cull, {cull}).Z; C = (tick, 0.1).Z; Z = Stop; S[1000] || I[20] || C[1000]"
        );
        let done = Desk::with("m.pepa", &model).run("solve m.pepa --times 200");
        assert!(!done.err.contains("warning"), "{}", done.err);
        assert_eq!(Csv::parse(&done.success()).last("I"), 0.0);
    }
}

#[test]
fn rounding_does_not_seed_an_infection_that_is_gone() {
    // The cull leaves no case by day 27, or there was never any. All immunity then wanes.
    let model = "cases = 10; S = (infect, 0.4*I/1e4).I + (jab, if Day < 170 then 0.001 else 0).V;
        I = (recover, 0.1).R + (cull, if Day > 5 && Day < 170 then 100/I else 0).V;
        R = (wane, 0.01).S; V = (fade, 0.005).S; Ahead = (tick, 1/Ahead).Day; Day = Stop;
        S[1e4 - cases] || I[cases] || Ahead[1000]";
    let desk = Desk::with("m.pepa", model);
    for command in [
        "steady",
        "steady --solver bdf",
        "solve --times 1e5",
        "solve --times 1e5 --solver bdf",
    ] {
        for cases in [0, 10] {
            ends_at(
                &desk.csv(&format!("{command} m.pepa --set cases={cases}")),
                ["S", "I"],
                [1e4, 0.0],
                1e-5,
            );
        }
    }
}

#[test]
fn the_state_circles_in_on_the_corner_of_two_thresholds() {
    // Each of B and D is steered by a test of the other. At their corner A sends 25 a day, which D hands on to Z.
    let model = "A = (send, if B < 400 then 45/A else 0).D; B = (give, if D < 125 then 20/B else 0).D;
        D = (back, 6/D).B + (leak, 0.2).Z; Z = Stop; A[1e4] || B[410] || D[120]";
    let table = Desk::with("m.pepa", model).csv("solve m.pepa --times 60");
    ends_at(&table, ["B", "D"], [400.0, 125.0], 1e-5);
}

#[test]
fn an_equilibrium_can_lie_on_a_threshold() {
    let table = distancing("if I > 50 then 0.05 else 0.3", 0.02).csv("steady m.pepa");
    ends_at(&table, ["S", "I", "R"], [700.0, 50.0, 250.0], 1e-7);

    // Here the switch reaches the cases only through the exposed, so the state closes in by ever smaller swings.
    let model = "S = (infect, (if I > 50 then 0.05 else 0.4) * I/10000).E; E = (onset, 0.25).I;
        I = (recover, 0.1).R; R = (wane, 0.01).S; S[9999] || I[1]";
    ends_at(
        &Desk::with("m.pepa", model).csv("steady m.pepa"),
        ["E", "I", "R"],
        [20.0, 50.0, 500.0],
        1e-6,
    );
}

#[test]
fn a_fixed_number_of_doses_uses_everyone_up() {
    let columns = "--observe S --observe V --observe 'doses=throughput(jab)'";
    for rate in ["50/S", "if S > 0 then 50/S else 0", "50/(S + 1e-9)", "min(50/S, 1e4)"] {
        for (waning, solver) in [(0.0, "auto"), (0.0, "bdf"), (0.01, "auto"), (0.01, "bdf")] {
            let desk = Desk::with(
                "m.pepa",
                format!("S = (jab, {rate}).V; V = (wane, {waning}).S; S[1000]"),
            );
            let table = desk.csv(&format!("solve m.pepa --times 100 --solver {solver} {columns}"));
            ends_at(&table, ["S", "V", "doses"], [0.0, 1000.0, 1000.0 * waning], 2e-3);
        }
    }
}

#[test]
fn daily_numbers_from_one_pool_share_what_arrives() {
    for waning in [0.0, 0.01] {
        let model = format!("S = (a, 60/S).P + (b, 40/(2*S)).M; P = (w, {waning}).S; M = (w, {waning}).S; S[1000]");
        for command in ["solve m.pepa --times 3000", "steady m.pepa"] {
            ends_at(
                &Desk::with("m.pepa", &model).csv(command),
                ["P", "M"],
                [750.0, 250.0],
                1e-5,
            );
        }
    }
    // Until S is empty P gains 60 a day, and M gains 0.6*t^2.
    let desk = Desk::with(
        "m.pepa",
        "S = (a, 60/S).P + (b, 0.02*P/S).M; P = Stop; M = Stop; S[1000]",
    );
    near(
        desk.csv("solve m.pepa").last("P"),
        50.0 * (f64::sqrt(6000.0) - 60.0),
        1e-5,
    );

    let nested = "S = (a, 60/S).P + (b, 20/(S + R)).M; R = (b, 20/(S + R)).M; P = Stop; M = Stop; S[1000] || R[100]";
    // With T = S + R = 1100 - 80*t, R is 100*(T/1100)^(1/4), and S is empty when that is T.
    let left = f64::powf(1e8 / 1100.0, 1.0 / 3.0);
    let first = 0.75 * (1100.0 - left);
    ends_at(
        &Desk::with("m.pepa", nested).csv("solve m.pepa"),
        ["P", "M"],
        [first, 1100.0 - first],
        1e-4,
    );
}

#[test]
fn an_emptied_count_is_not_taken_for_a_deep_trough() {
    // B passes on all that it gets, which is 21.3 a day until A is empty too.
    let model = "A = (a, 21.3/A).B; B = (b, 70.7/B).C + (c, 0.2*A/B).C; C = Stop; A[1000] || B[300]";
    for solver in SOLVERS {
        let done = Desk::with("m.pepa", model).run(&format!("solve m.pepa --times 20,60 --solver {solver}"));
        assert!(!done.err.contains("warning"), "{}", done.err);
        let table = Csv::parse(&done.success());
        near(table.column("C")[0], 300.0 + 20.0 * 21.3, 1e-6);
        near(table.last("C"), 1300.0, 1e-6);
    }
}

#[test]
fn a_test_against_zero_sees_a_count_that_has_run_out() {
    for test in ["Old <= 0", "Old == 0", "!(Old > 0)"] {
        let model = format!(
            "Old = (a, 100/Old).V; Young = (b, if {test} then 100/Young else 0).V; V = Stop; Old[1000] || Young[3000]"
        );
        let young = Desk::with("m.pepa", model)
            .csv("solve m.pepa --times 5,20,50")
            .column("Young");
        for (found, wanted) in young.into_iter().zip([3000.0, 2000.0, 0.0]) {
            near(found, wanted, 1e-5);
        }
    }
}

#[test]
fn two_capacities_outlast_their_patients() {
    let model = "I = (a, 0.5*min(I, 20)/I).P + (b, min(I, 10)/I).M; P = Stop; M = Stop; I[1000]";
    // Both are full down to 20, and only the second down to 10. The rest divide as 1 to 2.
    let first = 490.0 + 10.0 - 20.0 * f64::ln(4.0 / 3.0) + 10.0 / 3.0;
    for command in ["solve m.pepa", "steady m.pepa"] {
        near(Desk::with("m.pepa", model).csv(command).last("P"), first, 1e-5);
    }
}

#[test]
fn a_level_peak_has_the_time_of_its_start() {
    let model = "Pool = (rise, (if I > 50 then 0 else 15)/Pool).I; I = (fall, 0.1).Pool; Pool[1000]";
    let table = Desk::with("m.pepa", model).csv("solve m.pepa --observe 'when=peak_time(I)'");
    near(table.last("when"), 10.0 * f64::ln(1.5), 1e-5);
}

#[test]
fn a_network_rate_that_could_turn_negative_needs_no_rate_for_pairs() {
    let model = r#"{"S": {"target": "I", "link": "beta*(1 - I)", "needs": "I"}, "I": {"target": "S", "link": 0.125},
        "pa_parameters": {"beta": "tau"}, "values": {"beta": 0.5}, "initial": {"S": 0.99, "I": 0.01}}"#;
    near(Desk::with("m.json", model).csv("steady m.json").last("I"), 0.5, 1e-7);
}

#[test]
fn a_fractional_power_survives_its_count() {
    // A(t) = exp(-t), so S falls by the factor exp(-1/power). The pair F and G makes it stiff.
    for power in [0.5, 2.5] {
        let model = format!(
            "A = (fade, 1).Z; Z = Stop; S = (go, A^{power}).Z; F = (f, 1000).G; G = (g, 1000).F; A || S[100] || F[3]"
        );
        near(
            Desk::with("m.pepa", model).csv("solve m.pepa --times 200").last("S"),
            100.0 * f64::exp(-1.0 / power),
            1e-4,
        );
    }
    let slow = Desk::with(
        "m.pepa",
        "S = (go, 0.001*sqrt(A)).E; E = Stop; A = (fade, 1).Z; Z = Stop; S[1000] || A[100]",
    );
    near(
        slow.csv("steady m.pepa").last("E"),
        1000.0 * (1.0 - f64::exp(-0.02)),
        1e-6,
    );

    // The root of A falls by 1/2 in unit time, so A is gone at time 20.
    let table = Desk::with("m.pepa", "A = (fade, 1/sqrt(A)).Z; Z = Stop; A[100]").csv("solve m.pepa --times 10,50");
    near(table.column("A")[0], 25.0, 1e-5);
    near(table.last("Z"), 100.0, 1e-5);
}

#[test]
fn moments_warn_of_a_rate_that_jumps() {
    says(
        &campaign("0.1 * (Day > 33)").run("solve m.pepa --analysis lna").err,
        "a rate jumps at time 33",
    );
}
