//! Simulation and the exact chain, against closed forms.

use crate::harness::{Csv, Desk, TWO_STATES, ends_at, near, says, still_first};

fn binomial(trials: u32, chance: f64, count: u32) -> f64 {
    (0..count)
        .map(|k| f64::from(trials - k) / f64::from(k + 1) * chance)
        .product::<f64>()
        * (1.0 - chance).powi((trials - count) as i32)
}

#[test]
fn independent_individuals_are_binomial() {
    let (desk, p) = (Desk::with("m.pepa", TWO_STATES), still_first());
    let names = [
        "P",
        "var(P)",
        "corr(P,Q)",
        "P(P>=23)",
        "quantile(P,0.9)",
        "throughput(a)",
    ];
    let wanted = [
        30.0 * p,
        30.0 * p * (1.0 - p),
        -1.0,
        (23..=30).map(|k| binomial(30, p, k)).sum(),
        24.0,
        30.0 * p,
    ];
    let flags: String = names.iter().map(|name| format!(" --observe '{name}'")).collect();
    ends_at(
        &desk.csv(&format!("solve m.pepa --analysis exact --until 1{flags}")),
        names,
        wanted,
        1e-9,
    );
    ends_at(
        &desk.csv(&format!("simulate m.pepa --runs 100000 --seed 1 --until 1{flags}")),
        names,
        wanted,
        0.02,
    );
}

#[test]
fn a_row_shows_the_state_at_its_time() {
    // The second component makes the model too large for lanes.
    for ballast in ["".to_owned(), format!("L = {}L; L || ", "(c, 0.01).".repeat(700))] {
        let desk = Desk::with("m.pepa", format!("P = (a, 0.1).Stop; {ballast} P"));
        let table =
            desk.csv("simulate m.pepa --until 10 --points 3 --runs 40000 --seed 1 --observe P --observe 'peak(Stop)'");
        table
            .column("P")
            .into_iter()
            .zip([0.0, -0.5, -1.0_f64])
            .for_each(|(got, power)| near(got, power.exp(), 0.011));
        near(table.last("peak(Stop)"), 1.0 - table.last("P"), 1e-12);
    }
}

#[test]
fn counts_are_rounded_only_by_a_hair() {
    let desk = Desk::with("m.pepa", "n = 0.29 * 100; P = (a, 1).Q; Q = (b, 0).P; P[n]");
    assert_eq!(
        desk.csv("simulate m.pepa --until 1e9 --runs 40 --seed 1").last("Q"),
        29.0
    );
    says(&desk.refusal("simulate m.pepa --set n=2.5"), "whole number");
    says(&desk.refusal("simulate m.pepa --set n=-2"), "negative");
}

#[test]
fn a_rate_that_turns_negative_is_pointed_at() {
    let desk = Desk::with("m.pepa", "P = (a, 1).Q;\nQ = (b, 5 - Q).P;\nP[30]");
    for command in ["solve", "simulate --seed 1", "solve --analysis lna"] {
        let message = desk.refusal(&format!("{command} m.pepa"));
        ["negative at time 0.", "m.pepa:2:9"]
            .into_iter()
            .for_each(|words| says(&message, words));
    }
}

#[test]
fn a_side_may_be_active_and_passive_by_turns() {
    let desk = Desk::with("m.pepa", "P = (a, 1).Q; Q = (a, infty).P; R = (a, 2).R; P <a> R");
    near(
        desk.csv("solve m.pepa --analysis exact --until 1").last("P"),
        still_first(),
        1e-9,
    );
    near(
        desk.csv("simulate m.pepa --runs 40000 --seed 1 --until 1").last("P"),
        still_first(),
        0.011,
    );
}

#[test]
fn threads_change_nothing() {
    for model in [
        "direct-transmission.pepa --observe 'sd(I/3)' --observe 'I/(S+I)'",
        "food-epidemic.wsccs",
    ] {
        let run = |threads: u32| {
            Desk::new().text(&format!(
                "simulate examples/{model} --until 20 --runs 333 --seed 5 --threads {threads}"
            ))
        };
        assert!(run(1) == run(2) && run(1) == run(5));
    }
}

#[test]
fn the_reported_seed_repeats_the_runs() {
    let desk = Desk::with("m.pepa", TWO_STATES);
    let first = desk.run("simulate m.pepa --runs 20");
    let seed = first.err.split("--seed ").nth(1).unwrap().split('`').next().unwrap();
    assert_eq!(
        desk.text(&format!("simulate m.pepa --runs 20 --seed {seed}")),
        first.out
    );
    assert_ne!(
        desk.text(&format!("simulate m.pepa --runs 20 --seed 1{seed}")),
        first.out
    );
}

#[test]
fn traces_add_up_to_the_summary() {
    let desk = Desk::with("m.pepa", TWO_STATES);
    let summary = desk.csv("simulate m.pepa --runs 50 --seed 1 --until 1 --points 2 --traces t.csv");
    let traces = Csv::parse(&desk.read("t.csv"));
    assert_eq!(
        (traces.header.join(","), traces.last("run")),
        ("run,time,P,Q".into(), 50.0)
    );
    near(
        traces.column("P").iter().skip(1).step_by(2).sum::<f64>() / 50.0,
        summary.last("P"),
        1e-12,
    );
}

#[test]
fn communication_is_hypergeometric() {
    let variance = 200.0 * (1.0 / 3.0) * (2.0 / 3.0) * 100.0 / 299.0;
    for (command, tolerance) in [
        ("solve --analysis exact", 1e-9),
        ("simulate --runs 40000 --seed 1", 0.02),
    ] {
        let table = Desk::new().csv(&format!("{command} examples/food-births.wsccs --every-tick --until 1"));
        ends_at(
            &table,
            ["N2", "sd(N2)"],
            [100.0 + 200.0 / 3.0, f64::sqrt(variance)],
            tolerance,
        );
    }
}

#[test]
fn a_stiff_chain_is_solved() {
    let desk = Desk::with("m.pepa", "A = (f, 1e8).B; B = (g, 1e8).A + (leak, 0.2).Stop; A[6]");
    near(
        desk.csv("solve m.pepa --analysis exact --until 10").last("Stop"),
        6.0 * (1.0 - (-1.0_f64).exp()),
        1e-5,
    );
}

#[test]
fn the_long_run_weighs_each_closed_class_by_its_chance() {
    // From P the first trap is reached with chance p = 1/2 + p/8, which is 4/7.
    let model = "P = (a, 1).A + (b, 1).Q; Q = (c, 1).P + (d, 3).B; A = (e, 1).A2; A2 = (f, 3).A; B = Stop; P[2]";
    let desk = Desk::with("m.pepa", model);
    ends_at(
        &desk.csv("steady m.pepa --analysis exact"),
        ["A", "A2", "B"],
        [6.0 / 7.0, 2.0 / 7.0, 6.0 / 7.0],
        1e-11,
    );
    says(
        &desk.run("steady m.pepa --analysis exact").err,
        "deadlock, an absorbing state where nothing more happens, with probability 0.183673",
    );
}

#[test]
fn a_large_chain_settles_to_its_multinomial() {
    let desk = Desk::with(
        "m.pepa",
        "A = (a, 1).B; B = (b, 2).C; C = (c, 4).D; D = (d, 4).A; A[64]",
    );
    ends_at(
        &desk.csv("steady m.pepa --analysis exact"),
        ["A", "B", "sd(A)"],
        [32.0, 16.0, 4.0],
        1e-8,
    );
}

#[test]
fn a_slow_switch_in_a_large_chain_is_weighed_or_refused() {
    let cycle = "A = (a, 1).B; B = (b, 2).C; C = (c, 4).D; D = (d, 4).A;";
    let desk = Desk::with(
        "m.pepa",
        format!("{cycle} e = 0.01; Up = (x, e).Down; Down = (y, 3*e).Up; A[64] || Up"),
    );
    near(desk.csv("steady m.pepa --analysis exact").last("Up"), 0.75, 1e-6);
    for rate in [1e-4, 1e-6, 1e-12] {
        near(
            desk.csv(&format!("steady m.pepa --analysis exact --set e={rate}"))
                .last("Up"),
            0.75,
            1e-8,
        );
    }
}

#[test]
fn two_unequal_wells_are_weighed_rightly_in_a_large_chain() {
    // The cycle only makes the chain too wide for elimination. A and B alone are in detailed balance.
    let model = "A = (a, 0.05 + (B/40)^2).B; B = (b, 0.05 + 1.02*(A/40)^2).A;
        X = (x, 1).Y; Y = (y, 2).Z; Z = (z, 3).X; A[40] || X[60]";
    let mut weights = vec![1.0];
    for a in (0..40).map(f64::from) {
        let up = (40.0 - a) * (0.05 + 1.02 * (a / 40.0).powi(2));
        let down = (a + 1.0) * (0.05 + ((39.0 - a) / 40.0).powi(2));
        weights.push(weights[weights.len() - 1] * up / down);
    }
    let mean = weights
        .iter()
        .zip(0..)
        .map(|(weight, a)| weight * f64::from(a))
        .sum::<f64>()
        / weights.iter().sum::<f64>();
    near(
        Desk::with("m.pepa", model)
            .csv("steady m.pepa --analysis exact")
            .last("A"),
        mean,
        1e-7,
    );
}

#[test]
fn partners_can_take_turns_to_be_active() {
    // They spend 1/2 in the first pair of states, and 1 in the second.
    let desk = Desk::with("m.pepa", "P = (a, infty).(a, 1).P; Q = (a, 2).(a, infty).Q; P <a> Q");
    near(desk.csv("steady m.pepa --analysis exact").last("P"), 1.0 / 3.0, 1e-10);
    near(
        desk.csv("simulate m.pepa --times 20 --runs 10000 --seed 1").last("P"),
        1.0 / 3.0,
        0.024,
    );
    says(&desk.refusal("solve m.pepa"), "no ODEs");

    let out_of_step = Desk::with(
        "m.pepa",
        "P = (a, infty).(a, 1).P; Q = (a, 2).(a, infty).(a, infty).Q; P <a> Q",
    );
    for command in [
        "steady m.pepa --analysis exact",
        "solve m.pepa --analysis exact",
        "simulate m.pepa --seed 1",
    ] {
        says(&out_of_step.refusal(command), "nothing sets its rate");
    }
}

#[test]
fn two_far_wells_are_weighed_rightly() {
    // The model is the same with its two states swapped.
    let desk = Desk::with(
        "m.pepa",
        "A = (a, 0.001 + (B / 400)^2).B; B = (b, 0.001 + (A / 400)^2).A; A[400]",
    );
    near(desk.csv("steady m.pepa --analysis exact").last("A"), 200.0, 1e-9);
}

#[test]
fn a_finite_discrete_chain_has_a_long_run() {
    let desk = Desk::with(
        "m.wsccs",
        "A = 1.tick:B + 3.tick:A; B = 1.tick:A + 1.tick:B; All = A{9};",
    );
    ends_at(
        &desk.csv("steady m.wsccs --analysis exact"),
        ["A", "sd(A)"],
        [6.0, 2.0_f64.sqrt()],
        1e-10,
    );
    says(
        &desk.refusal("steady examples/exponential.wsccs --analysis exact --max-states 300"),
        "states",
    );
}

#[test]
fn compare_finds_the_error_that_is_there() {
    let desk = Desk::with("m.pepa", TWO_STATES);
    desk.write("still.pepa", "P = (a, 0).P; P[30]");
    let table = desk.csv("compare m.pepa --times 1 --runs 10000 --seed 1 --observe P --analysis exact --against still.pepa --curves c.csv");
    assert_eq!(
        table.rows.iter().map(|row| row[0].as_str()).collect::<Vec<_>>(),
        ["stirling", "hillston", "exact", "still.pepa"]
    );
    let (p, errors) = (still_first(), table.column("rms"));
    near(100.0 * table.last("noise"), (30.0 * p * (1.0 - p)).sqrt(), 0.03);
    assert!(errors[..3].iter().all(|&error| error < 4.0 * table.last("noise")));
    near(errors[3], 30.0 * (1.0 - p), 0.01);
    assert_eq!(Csv::parse(&desk.read("c.csv")).rows.len(), 5);
}
