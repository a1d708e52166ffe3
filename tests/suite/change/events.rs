use super::{Law, ballast};
use crate::harness::{Csv, Desk, ends_at, near, runge_kutta, says};

/// `X` dies at the rate `k`, from 60.
fn dying(events: &str) -> Desk {
    Desk::with(
        "m.pepa",
        format!("k = 0.1; X = (die, k).0; Y = Stop; Z = Stop;\n{events}\nX[60] || Y[0] || Z[0]"),
    )
}

fn survivors(hazard: f64) -> Law {
    Law::binomial(60.0, f64::exp(-hazard))
}

#[test]
fn a_parameter_changes_with_all_that_is_defined_from_it() {
    let model = "base = 0.1; k = 2 * base; X = (die, k).0; at 2: base = base / 2; at 4: k = 0.3; at 5: base = 9;";
    survivors(0.4 + 0.2 + 0.6).holds_everywhere(
        &Desk::with("m.pepa", format!("{model} X[60]")),
        "m.pepa --times 6",
        "X",
    );

    let large = Desk::with("m.pepa", format!("{model} {} X[60] || Idle0[3]", ballast()));
    survivors(1.2).is_simulated(&large, "m.pepa --times 6", "X");
}

#[test]
fn a_start_keeps_the_first_value_of_a_parameter() {
    let desk = Desk::with("m.pepa", "n = 10; P = (a, n).Q; Q = (b, 1).P; at 0: n = 1; P[n]");
    ends_at(&desk.csv("steady m.pepa"), ["P", "Q"], [5.0, 5.0], 1e-7);
    near(desk.csv("solve m.pepa --analysis lna --set n=20").last("Q"), 10.0, 1e-5);
    near(desk.csv("sweep m.pepa --vary n=4,6 --observe Q").last("Q"), 3.0, 1e-5);
}

#[test]
fn a_transfer_is_binomial() {
    let left = f64::exp(-0.2);
    Law::binomial(60.0, left * 0.25).holds_everywhere(&dying("at 2: X -> Y with 0.25;"), "m.pepa --times 3", "Y");
    Law::binomial(60.0, left).holds_everywhere(&dying("at 2: X -> Y;"), "m.pepa --times 3", "Y");
    Law::binomial(60.0, left * 0.5).holds_everywhere(
        &dying("at 2: X -> Y with 0.3, X -> Z with 0.5;"),
        "m.pepa --times 2",
        "Z",
    );
    Law::binomial(60.0, f64::exp(-0.5) * 0.49).holds_everywhere(
        &dying("at 1 every 3: X -> 0 with 0.3;"),
        "m.pepa --times 5",
        "X",
    );
}

#[test]
fn a_count_that_is_set_takes_the_law_of_its_expression() {
    let desk = dying("at 2: Y = 2 * X + 1, X = 10;");
    let before = survivors(0.2);
    Law {
        mean: 2.0 * before.mean + 1.0,
        variance: 4.0 * before.variance,
    }
    .holds_everywhere(&desk, "m.pepa --times 3", "Y");
    Law::binomial(10.0, f64::exp(-0.1)).holds_everywhere(&desk, "m.pepa --times 3", "X");

    let added = survivors(0.3).plus(Law::binomial(5.0, f64::exp(-0.1)));
    added.holds_everywhere(&dying("at 2: X = X + 5;"), "m.pepa --times 3", "X");
}

#[test]
fn one_statement_reads_the_old_values_and_several_run_in_order() {
    let desk = dying("at 0: X = Y, Y = X, k = 0; at 1: Z = Y + 1; at 1: Z = 2 * Z;");
    for command in [
        "solve",
        "solve --analysis lna",
        "solve --analysis exact",
        "simulate --seed 1",
        "solve --solver positive",
    ] {
        let table = desk.csv(&format!("{command} m.pepa --times 0,1"));
        assert_eq!(
            [table.column("X"), table.column("Y"), table.column("Z")],
            [[0.0; 2], [60.0; 2], [0.0, 122.0]],
            "{command}"
        );
    }
}

#[test]
fn a_row_meets_an_event_in_spite_of_rounding() {
    let desk = dying("at 0.1 every 0.1: Y = Y + 1;");
    for command in ["solve", "solve --analysis exact", "simulate --seed 1"] {
        let counts = desk.csv(&format!("{command} m.pepa --until 3 --points 31")).column("Y");
        for (row, count) in counts.into_iter().enumerate() {
            near(count, row as f64, 1e-7);
        }
    }
}

#[test]
fn an_event_before_the_start_is_passed_over_with_a_warning() {
    let desk = dying("at 2: Y = 5; at 1 every 2: Z = Z + 1;");
    for command in ["solve", "solve --analysis exact", "simulate --seed 1"] {
        let done = desk.run(&format!("{command} m.pepa --from 3 --times 6"));
        says(&done.err, "before the start");
        ends_at(&Csv::parse(&done.success()), ["Y", "Z"], [0.0, 2.0], 1e-7);
    }
}

#[test]
fn a_trigger_fires_each_time_that_it_turns_true() {
    let desk = dying("when X < 30: X = 60, Y = Y + 1;");
    let period = f64::ln(2.0) / 0.1;
    for solver in ["auto", "bdf"] {
        let table = desk.csv(&format!("solve m.pepa --times 50 --solver {solver}"));
        ends_at(
            &table,
            ["X", "Y"],
            [60.0 * f64::exp(-0.1 * (50.0 - 7.0 * period)), 7.0],
            1e-4,
        );
    }

    // A run looks after each jump, so it stops at just 29.
    let stopped = Law {
        mean: 29.0,
        variance: 0.0,
    };
    stopped.is_simulated(&dying("when X < 30: k = 0;"), "m.pepa --times 200", "X");
    let large = format!(
        "k = 0.1; X = (die, k).0; when X < 30: k = 0; {} X[60] || Idle0[0]",
        ballast()
    );
    stopped.is_simulated(&Desk::with("m.pepa", large), "m.pepa --times 200", "X");
}

#[test]
fn a_trigger_that_holds_at_the_start_waits() {
    for command in ["solve", "simulate --seed 1"] {
        let done = dying("when X > 5: Y = 1;").run(&format!("{command} m.pepa --times 1"));
        says(&done.err, "holds at the start");
        assert_eq!(Csv::parse(&done.success()).last("Y"), 0.0);
    }
}

#[test]
fn events_can_set_off_triggers_and_timers() {
    let desk = dying("ends = 1e9; at 1: Y = 1; when Y > 0: k = 0, ends = time + 2.5; when time >= ends: k = 0.2;");
    survivors(0.1 + 0.3).is_solved(&desk, "m.pepa --times 5", "X", &[]);
    survivors(0.1 + 0.3).is_simulated(&desk, "m.pepa --times 5", "X");
}

#[test]
fn triggers_that_never_stop_are_an_error() {
    let desk = dying("at 1: Y = 1; when Y > 0: Y = 0, Z = 1; when Z > 0: Z = 0, Y = 1;");
    for command in ["solve", "simulate --seed 1"] {
        says(&desk.refusal(&format!("{command} m.pepa")), "without end");
    }
}

#[test]
fn a_lockdown_follows_its_equations() {
    // The midpoint method, with a look at the thresholds before each step.
    let mut state = [99_700.0, 0.0, 300.0];
    let mut closed = 0.0;
    for _ in 0..1_500_000 {
        let [s, e, i] = state;
        closed = if i > 2000.0 {
            1.0
        } else if i < 200.0 {
            0.0
        } else {
            closed
        };
        let slopes = |[s, e, i]: [f64; 3]| {
            let infected = 0.5 * (1.0 - 0.7 * closed) * s * i / 1e5;
            [-infected, infected - e / 4.0, e / 4.0 - i / 5.0]
        };
        let first = slopes(state);
        let middle = slopes([s + 5e-5 * first[0], e + 5e-5 * first[1], i + 5e-5 * first[2]]);
        state = [s + 1e-4 * middle[0], e + 1e-4 * middle[1], i + 1e-4 * middle[2]];
    }
    ends_at(
        &Desk::new().csv("solve examples/lockdown.pepa --until 150"),
        ["S", "E", "I"],
        state,
        3e-4,
    );
}

#[test]
fn the_time_of_an_event_can_be_swept() {
    let desk = dying("day = 1; at day: k = 0;");
    for flags in ["", "--analysis exact", "--steady"] {
        let left = desk
            .csv(&format!("sweep m.pepa --vary day=2,7 --until 9 --observe X {flags}"))
            .column("X");
        near(left[0], survivors(0.2).mean, 1e-5);
        near(left[1], survivors(0.7).mean, 1e-5);
    }
}

#[test]
fn steady_waits_for_the_last_event() {
    let desk = Desk::with(
        "m.pepa",
        "k = 1; P = (a, k).Q; Q = (b, 1).P; at 3000: k = 3, P = P + 4; P[8]",
    );
    for analysis in ["lna", "normal", "exact"] {
        ends_at(
            &desk.csv(&format!("steady m.pepa --analysis {analysis}")),
            ["Q", "sd(Q)"],
            [9.0, 1.5],
            1e-5,
        );
    }
    says(&desk.text("steady m.pepa --format table"), "-4");
    says(&desk.refusal("steady m.pepa --event 'at 1 every 2: k = 2'"), "repeats");
}

#[test]
fn a_law_that_an_event_breaks_is_not_used() {
    let model = "P = (a, 1).Q; Q = (b, min(1, (P + Q) / 8)).P; P[8]";
    let desk = Desk::with("m.pepa", model);
    says(
        &desk.text("equations m.pepa --event 'at 1: P -> Q with 0.5'"),
        "P + Q = 8",
    );
    for event in ["at 1: P -> 0 with 0.5", "at 1: P = 2", "when Q > 1: Q = Q + 1"] {
        let text = desk.text(&format!("equations m.pepa --reduce --event '{event}'"));
        assert!(
            text.contains("dP/dt") && text.contains("dQ/dt") && text.contains("min("),
            "{text}"
        );
    }
}

#[test]
fn a_transfer_acts_within_each_side_of_a_cooperation() {
    let desk = Desk::with(
        "m.pepa",
        "P = (a, 1).P; V = (a, 1).V; at 1: P -> V with 0.25; P[8] <a> P[4]",
    );
    ends_at(&desk.csv("solve m.pepa --times 2"), ["V@1", "V@2"], [2.0, 1.0], 1e-9);
    says(&desk.refusal("solve m.pepa --event 'at 1: P = 3'"), "P@1");
}

#[test]
fn a_bad_effect_is_an_error_with_its_time() {
    for command in [
        "solve",
        "solve --analysis lna",
        "solve --analysis exact",
        "simulate --seed 1",
    ] {
        for (event, fault) in [
            ("X = X - 70", "below zero"),
            ("X -> Y with 1 + k", "probability"),
            ("k = 0 - k", "negative"),
        ] {
            let message = dying(&format!("at 2.5: {event};")).refusal(&format!("{command} m.pepa"));
            says(&message, fault);
            says(&message, "2.5");
        }
    }
    for command in ["solve --analysis exact", "simulate --seed 1"] {
        says(
            &dying("at 2.5: X = X / 2;").refusal(&format!("{command} m.pepa")),
            "fraction",
        );
    }
}

#[test]
fn peaks_see_both_sides_of_an_event() {
    let desk = Desk::with(
        "m.pepa",
        "Door = (arrive, 2).(Door || X); X = Stop; at 3.3: X -> 0; Door",
    );
    let table = desk.csv("solve m.pepa --times 4 --observe 'p=peak(X)' --observe 'w=peak_time(X)'");
    ends_at(&table, ["p", "w"], [6.6, 3.3], 1e-6);

    let table = desk.csv("simulate m.pepa --times 3.31 --observe 'p=peak(X)' --runs 20000 --seed 1");
    near(table.last("p"), 6.6, 0.015);
}

#[test]
fn stiff_equations_restart_after_each_dose() {
    let desk = Desk::with(
        "m.pepa",
        "Gut = (absorb, 1e4).Blood; Blood = (clear, 0.1).0; at 0 every 8: Gut = Gut + 100; Gut[0]",
    );
    let [left] = runge_kutta([100.0 * 1e4 / (1e4 - 0.1)], 4.0, |[blood]| [-0.1 * blood]);
    let wanted = left * (1.0 - f64::exp(-0.8 * 13.0)) / (1.0 - f64::exp(-0.8));
    near(desk.csv("solve m.pepa --until 100").last("Blood"), wanted, 1e-4);
}

#[test]
fn threads_and_shards_change_nothing() {
    let desk = Desk::new();
    let line = "simulate examples/lockdown.pepa --set N=2000,high=350 --until 40 --points 5 --runs 200 --seed 3 \
        --event 'at 9 every 5: S -> R with 0.1 * cos(time)^2' --observe 'incidence(sicken)' --observe 'sd(integral(I))'";
    let whole = desk.text(&format!("{line} --threads 1"));
    assert_eq!(desk.text(&format!("{line} --threads 3")), whole);

    for part in 1..=3 {
        desk.text(&format!("{line} --shard {part}/3 -o {part}.shard"));
    }
    assert_eq!(desk.text("merge 1.shard 2.shard 3.shard"), whole);
    desk.text(&format!("{line} --event 'at 1: cut = 0' --shard 3/3 -o 3.shard"));
    says(&desk.refusal("merge 1.shard 2.shard 3.shard"), "3.shard");
}

const SIR: &str = "open = 1; S = (infect, open * 0.5 * I / 1000).I; I = (recover, 0.2).R; R = Stop; S[990] || I[10]";

#[test]
fn triggers_on_both_sides_of_one_threshold_are_an_error() {
    let desk = Desk::with("m.pepa", SIR);
    for flags in ["--times 10", "--times 6,10 --rtol 1e-9", "--times 50,200 --solver bdf"] {
        for reopening in ["I < 50", "I <= 50", "2 * I < 100", "I < 49.9999999"] {
            let line =
                format!("solve m.pepa {flags} --event 'when I > 50: open = 0.2' --event 'when {reopening}: open = 1'");
            says(&desk.refusal(&line), "leave a gap");
        }
    }
    says(
        &desk.refusal("steady m.pepa --event 'when I < 9: I = 10'"),
        "no steady state",
    );
}

#[test]
fn a_trigger_that_turns_the_state_back_can_fire_again() {
    let desk = Desk::with("m.pepa", format!("n = 0; ends = 1e9; {SIR}"));
    let events =
        "--event 'when I > 50: open = 0.2, ends = time + 0.25, n = n + 1' --event 'when time >= ends: open = 1'";
    let table = desk.csv(&format!(
        "solve m.pepa --times 12 {events} --observe n --observe 'days=integral(open < 1)' --observe 'p=peak(I)'"
    ));
    near(table.last("p"), 50.0, 1e-5);
    assert!(table.last("n") > 10.0 && (0.0..=0.25).contains(&(0.25 * table.last("n") - table.last("days"))));
}

#[test]
fn a_change_that_nothing_reads_draws_a_warning() {
    let desk = Desk::new();
    says(
        &desk
            .run("solve examples/open-queue.pepa --event 'at 1: clerks = 5'")
            .err,
        "only gives a starting count",
    );
    says(
        &desk
            .run("solve examples/sir.json --event 'at 1: tau = 0' --neighbours 4")
            .err,
        "no effect without contacts",
    );

    let pairs = "solve examples/sir.json --analysis pair --neighbours 4 --event 'at 1: beta = 0'";
    says(&desk.run(&format!("{pairs} --set tau=0.1")).err, "no effect on pairs");
    assert_eq!(desk.run(pairs).err, "");
}

#[test]
fn a_closure_smooths_the_bend_of_an_event_and_warns() {
    // Just at the bend, what is left is half of a normal distribution.
    let before = survivors(0.2);
    let desk = dying(&format!("at 2: X = max(0, X - {});", before.mean));
    let done = desk.run("solve m.pepa --times 2 --analysis normal");
    says(&done.err, "near the bend");
    near(
        Csv::parse(&done.success()).last("X"),
        (before.variance / std::f64::consts::TAU).sqrt(),
        1e-4,
    );
}

#[test]
fn printed_equations_have_the_parameters_of_their_events() {
    let text = dying("h = 0.3; day = 2; at day: X -> 0 with h;").text("equations m.pepa --format json");
    says(&text, "\"h\": 0.3");
    says(&text, "\"day\": 2");
}

/// `X` rises as time does.
const RISING: &str = "n = 0; Door = (arrive, 1).(Door || X); X = Stop; Door";

#[test]
fn a_trigger_can_round_a_count() {
    let desk = Desk::with("m.pepa", RISING);
    for (event, wanted) in [
        ("when floor(X / 10) > n: n = n + 1", [1.0, 2.0, 100.0]),
        ("when floor(X / 10) > n: n = floor(X / 10)", [1.0, 2.0, 100.0]),
        ("when mod(X, 10) < 5: n = n + 1", [1.0, 2.0, 100.0]),
        ("when X >= 10: n = floor(X)", [10.0; 3]),
        ("when time >= 17: n = floor(time)", [0.0, 17.0, 17.0]),
    ] {
        for solver in ["auto", "bdf"] {
            let table = desk.csv(&format!(
                "solve m.pepa --times 12,23,1004 --observe n --event '{event}' --solver {solver}"
            ));
            assert_eq!(table.column("n"), wanted, "{event}");
        }
    }

    let desk = Desk::with(
        "m.pepa",
        format!("n = 0; when floor(R / 100) > n: n = floor(R / 100); {SIR}"),
    );
    let table = desk.csv("solve m.pepa --observe n --observe R");
    assert!(
        table
            .column("R")
            .iter()
            .map(|count| (count / 100.0).floor())
            .eq(table.column("n"))
    );
}

#[test]
fn a_trigger_fires_on_the_last_row_as_on_any_other() {
    let desk = Desk::with("m.pepa", RISING);
    for (flags, wanted) in [
        ("--until 50 --event 'when time >= 50: n = 1'", 1.0),
        ("--from 0.1 --until 0.7 --event 'when time >= 0.7: n = 1'", 1.0),
        ("--until 28 --event 'when mod(time, 7) < 1: n = n + 1'", 4.0),
    ] {
        for command in ["solve", "simulate --seed 1 --runs 9"] {
            assert_eq!(
                desk.csv(&format!("{command} m.pepa --points 3 --observe n {flags}"))
                    .last("n"),
                wanted,
                "{command} {flags}"
            );
        }
    }
}
