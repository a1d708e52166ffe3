use crate::harness::{Csv, Desk, near, runge_kutta, says};

/// The logistic map, as N' = N + r N (1 - N/1000).
const MAP: &str = "r = 1; p = max(0, 1 + r * (1 - [N] / 1000)) / 4; N = p.tick:N{4} + (1 - p).tick:0; All = N{100};";
/// Rosenzweig and MacArthur's model, which has a Hopf bifurcation at K = 300.
const HUNT: &str = "K = 300; H = (born, 1).(H || H) + (die, H/K + 2*P/(H + 100)).0;
    P = (breed, H/(H + 100)).(P || P) + (starve, 0.5).0; H[50] || P[20]";

fn sorted(table: &Csv, name: &str) -> Vec<f64> {
    let mut values = table.column(name);
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn the_logistic_map_doubles_its_period_and_has_a_window_of_three() {
    let desk = Desk::with("m.wsccs", MAP);
    let at = |r: f64| sorted(&desk.csv(&format!("sweep m.wsccs --vary r={r} --attractor")), "N");
    assert_eq!(
        [1.5, 1.99, 2.2, 2.5, 2.55, 2.835, 2.9].map(|r| at(r).len()),
        [1, 1, 2, 4, 8, 3, 200]
    );

    let r = 2.2_f64;
    for (found, sign) in at(r).into_iter().zip([-1.0, 1.0]) {
        near(
            found,
            1000.0 * (r + 2.0 + sign * (r * r - 4.0).sqrt()) / (2.0 * r),
            1e-8,
        );
    }
}

#[test]
fn odes_give_a_fixed_point_or_the_two_turns_of_a_limit_cycle() {
    let desk = Desk::with("m.pepa", HUNT);
    let fixed = desk.csv("sweep m.pepa --vary K=50,250 --attractor");
    assert_eq!(fixed.rows.len(), 2);
    near(fixed.column("H")[0], 50.0, 1e-6);
    near(fixed.last("P"), 60.0, 1e-6);

    let cycle = desk.csv("sweep m.pepa --vary K=400 --attractor");
    let slope = |[h, p]: [f64; 2]| {
        [
            h * (1.0 - h / 400.0 - 2.0 * p / (h + 100.0)),
            p * (h / (h + 100.0) - 0.5),
        ]
    };
    let mut state = runge_kutta([50.0, 20.0], 400.0, slope);
    let mut prey = Vec::new();
    for _ in 0..400 {
        state = runge_kutta(state, 0.05, slope);
        prey.push(state[0]);
    }
    prey.sort_by(f64::total_cmp);
    let turns = sorted(&cycle, "H");
    assert_eq!(turns.len(), 2);
    near(turns[0], prey[0], 1e-3);
    near(turns[1], prey[399], 1e-3);
}

#[test]
fn a_season_and_a_repeated_event_each_drive_a_cycle() {
    let seasonal = "a = 1; Door = (come, 10 + a * sin(time)).(Door || X); X = (go, 1).0; Door";
    let turns = sorted(
        &Desk::with("m.pepa", seasonal).csv("sweep m.pepa --vary a=2 --attractor --observe X"),
        "X",
    );
    assert_eq!(turns.len(), 2);
    near(turns[1], 10.0 + 2.0_f64.sqrt(), 1e-7);

    let pulsed = "a = 1; X = (go, 0.001).0; at 0 every 1000: X = X + a; X[0]";
    let turns = sorted(
        &Desk::with("m.pepa", pulsed).csv("sweep m.pepa --vary a=5 --attractor"),
        "X",
    );
    let highest = 5.0 / (1.0 - (-1.0_f64).exp());
    assert_eq!(turns.len(), 2);
    near(turns[0], highest - 5.0, 1e-4);
    near(turns[1], highest, 1e-4);
}

#[test]
fn a_point_that_has_not_settled_says_so_and_growth_has_no_attractor() {
    says(
        &Desk::with("m.wsccs", MAP)
            .run("sweep m.wsccs --vary r=2 --attractor")
            .err,
        "not quite settled",
    );
    says(
        &Desk::with("m.pepa", HUNT)
            .run("sweep m.pepa --vary K=300 --attractor")
            .err,
        "not quite settled",
    );
    let desk = Desk::with("m.pepa", "a = 1; Door = (come, a).(Door || X); X = Stop; Door");
    says(&desk.refusal("sweep m.pepa --vary a=1 --attractor --observe X"), "grow");
}

#[test]
fn shards_merge_into_the_same_rows_and_the_plot_is_dots() {
    let desk = Desk::with("m.wsccs", MAP);
    let sweep = "sweep m.wsccs --vary r=1.5,2.2,2.5 --attractor";
    for part in 1..=2 {
        desk.text(&format!("{sweep} --shard {part}/2 -o {part}.shard"));
    }
    assert_eq!(desk.text("merge 1.shard 2.shard --plot dots.svg"), desk.text(sweep));
    // One more is in the legend.
    assert_eq!(desk.read("dots.svg").matches("<circle").count(), 1 + 2 + 4 + 1);
}

#[test]
fn a_long_season_or_a_late_change_is_waited_for() {
    let ends = |file: &str, text: &str| {
        let values = sorted(
            &Desk::with(file, text).csv(&format!("sweep {file} --vary a=1 --attractor")),
            "N",
        );
        assert!(values.len() <= 200);
        [values[0], values[values.len() - 1]].map(f64::round)
    };
    let logistic = |room: &str| format!("a = 1; N = (b, a).(N || N) + (c, N/({room})).0; N[100]");
    assert_eq!(
        ends("m.pepa", &logistic("if mod(time, 365) < 292 then 1000 else 500")),
        [500.0, 1000.0]
    );
    assert_eq!(
        ends("m.pepa", &logistic("if time < 5000 then 1000 else 10")),
        [10.0, 10.0]
    );

    let culled = "a = 1; p = exp(a * (1 - [N]/1000))/100; N = p.tick:N{100} + (1 - p).tick:0;
        at 365 every 365: N -> 0 with 0.9; All = N{100};";
    assert_eq!(ends("m.wsccs", culled), [100.0, 1000.0]);
}

#[test]
fn a_cycle_is_followed_through_a_deep_trough() {
    let done = Desk::with("m.pepa", HUNT).run("sweep m.pepa --vary K=10000 --attractor");
    assert_eq!(done.err, "");
    let turns = sorted(&Csv::parse(&done.out), "H");
    assert!(
        turns.len() == 2 && turns[0] > 0.0 && turns[0] < 1e-14 && (9900.0..=10000.0).contains(&turns[1]),
        "{turns:?}"
    );
}

#[test]
fn a_slow_drift_is_no_rest_and_growth_in_any_column_is_no_cycle() {
    let slow = Desk::with("m.pepa", "r = 1; A = (a, r).B; B = (b, 3 * r).A; A[100] || B[100]");
    near(
        slow.csv("sweep m.pepa --vary r=1e-10 --attractor").last("A"),
        150.0,
        1e-6,
    );
    let growing = Desk::with("m.wsccs", "n = 1; A = 1.tick:(A * B); B = 1.tick:B; All = A{n};");
    says(&growing.refusal("sweep m.wsccs --vary n=5 --attractor"), "grow");
}
