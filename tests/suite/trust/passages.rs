use crate::harness::{Csv, Desk, near, says};

const METHODS: [(&str, f64); 3] = [
    ("--analysis exact", 1e-7),
    ("--analysis mean", 1e-7),
    ("--runs 200000 --seed 1", 0.015),
];

/// A passive queue with one server, for arrivals at 3 and service at 4.
const QUEUE: &str = "Door = (arrive, 3).(Door || Job); Job = (serve, infty).Done; Done = Stop;
    Server = (serve, 4).Server; Door <serve> Server";

fn timed(model: &str, flags: &str) -> Csv {
    Desk::with("m.pepa", model).csv(&format!("passage m.pepa {flags}"))
}

/// The mean response time of a closed network with one server at each station, by mean value analysis.
fn response_by_mva(users: u32, thinking: f64, rates: &[f64]) -> f64 {
    let mut queues = vec![0.0; rates.len()];
    let mut response = 0.0;
    for users in 1..=users {
        let stays: Vec<_> = queues
            .iter()
            .zip(rates)
            .map(|(queue, rate)| (1.0 + queue) / rate)
            .collect();
        response = stays.iter().sum();
        queues = stays
            .iter()
            .map(|stay| stay * f64::from(users) / (thinking + response))
            .collect();
    }
    response
}

#[test]
fn two_stages_in_a_row_take_the_sum_of_two_exponentials() {
    let model = "Idle = (ask, 1).A; A = (x, 2).B; B = (done, 3).Idle; Idle[6]";
    for (method, tolerance) in METHODS {
        let found = timed(model, &format!("--start ask --stop done --times 0.5,1,2 {method}"));
        for (row, time) in [0.5_f64, 1.0, 2.0].into_iter().enumerate() {
            let [slow, fast] = [(-2.0 * time).exp(), (-3.0 * time).exp()];
            near(found.column("cdf")[row], 1.0 - 3.0 * slow + 2.0 * fast, tolerance);
            near(found.column("pdf")[row], 6.0 * (slow - fast), 2.0 * tolerance);
        }
    }
}

#[test]
fn a_closed_network_has_the_mean_of_its_product_form_by_passage_and_by_sojourn() {
    let desk = Desk::new();
    let wanted = response_by_mva(60, 10.0, &[7.5, 12.0]);
    let passage = "passage examples/web-shop.pepa --start order --stop store --quantiles 0.5,0.95";
    let exact = desk.csv(passage);
    near(exact.last("mean"), wanted, 1e-8);
    desk.csv(&format!("{passage} --runs 1e6 --seed 1"))
        .matches(&exact, 0.02);

    let stay = "steady examples/web-shop.pepa --analysis exact --observe 'stay=sojourn(Queued, Saving, Queued)'";
    near(desk.csv(stay).last("stay"), wanted, 1e-8);
}

#[test]
fn an_open_queue_has_the_moments_of_processor_sharing_despite_its_tally() {
    // Coffman, Muntz and Trotter (1970): E[T] = 1/(μ - λ), and E[T²] = 4 E[T]²/(2 - ρ).
    let ends = "--start arrive --stop serve";
    near(
        timed(QUEUE, &format!("{ends} --quantiles 0.5 --analysis exact")).last("mean"),
        1.0,
        1e-7,
    );
    near(
        timed(QUEUE, &format!("{ends} --quantiles 0.5 --runs 1e6 --seed 1")).last("mean"),
        1.0,
        0.03,
    );

    let curve = timed(QUEUE, &format!("{ends} --until 100 --points 20001"));
    let rows = curve.column("time").into_iter().zip(curve.column("cdf"));
    let square: f64 = rows.map(|(time, cdf)| 2.0 * time * (1.0 - cdf) * 0.005).sum();
    near(square, 4.0 / 1.25, 1e-4);
}

#[test]
fn the_three_methods_meet_where_both_sides_are_many() {
    let model = "Ready = (use, 2).Thinking; Thinking = (think, 1).Ready; Up = (use, 2).Up + (fail, 1).Down; Down = (mend, 1).Up;
        Ready[600] <use> Up[200]";
    let question = "--start think --stop use --quantiles 0.5,0.9";
    let exact = timed(model, &format!("{question} --analysis exact"));
    timed(model, &format!("{question} --analysis mean")).matches(&exact, 0.01);
    timed(model, &format!("{question} --runs 400000 --seed 1")).matches(&exact, 0.02);
}

#[test]
fn a_retry_does_not_restart_the_clock() {
    // Each try takes 1/3, and one in three is followed by a pause of 1/5 and another try.
    let model = "Idle = (ask, 1).Asked; Asked = (done, 2).Idle + (late, 1).Pause; Pause = (ask, 5).Asked; Idle[4]";
    for (method, tolerance) in METHODS {
        let found = timed(model, &format!("--start ask --stop done --quantiles 0.5 {method}"));
        near(found.last("mean"), 1.5 / 3.0 + 0.5 / 5.0, tolerance);
    }
}

#[test]
fn an_action_that_changes_nothing_can_start_and_stop_a_cycle() {
    for (method, tolerance) in METHODS {
        let found = timed(
            "A = (beat, 2).A; A[5]",
            &format!("--start beat --stop beat --quantiles 0.9 {method}"),
        );
        near(found.last("q0.9"), 10_f64.ln() / 2.0, tolerance);
    }
}

#[test]
fn the_watcher_of_anybody_starts_only_when_it_is_off() {
    // It is turned on with one busy twice as often as with two. Those take 3/4 and 1/2.
    for (method, tolerance) in [METHODS[0], METHODS[2]] {
        let flags = format!("--start a --stop b --anyone --quantiles 0.5 {method}");
        near(
            timed("P = (a, 1).Q; Q = (b, 1).P; P[2]", &flags).last("mean"),
            2.0 / 3.0,
            tolerance,
        );
    }
}

#[test]
fn what_does_not_exist_is_empty_where_some_never_finish() {
    let desk = Desk::with(
        "m.pepa",
        "Door = (arrive, 2).(Door || A); A = (done, 3).0 + (quit, 1).0; Door",
    );
    for (method, tolerance) in METHODS {
        let done = desk.run(&format!(
            "passage m.pepa --start arrive --stop done --quantiles 0.5,0.8 {method}"
        ));
        assert!(
            ["25", "24.8", "24.9"]
                .iter()
                .any(|share| done.err.contains(&format!("warning: {share}"))),
            "{}",
            done.err
        );
        let row = &Csv::parse(&done.out).rows[0];
        assert_eq!([&row[0], &row[2]], ["", ""]);
        near(row[1].parse().unwrap(), 3_f64.ln() / 4.0, tolerance);
    }
    near(
        desk.csv("passage m.pepa --start arrive --stop done").last("cdf"),
        0.75,
        1e-3,
    );
}

#[test]
fn rates_a_million_million_times_apart_are_no_obstacle() {
    let model = "Idle = (ask, 1).A; A = (x, 1e8).B; B = (done, 1e-4).Idle; Idle[2]";
    for method in ["exact", "mean"] {
        let found = timed(
            model,
            &format!("--start ask --stop done --quantiles 0.95 --analysis {method}"),
        );
        near(found.last("q0.95"), 1e4 * 20_f64.ln(), 1e-5);
    }
}

#[test]
fn a_group_must_be_picked_where_several_do_both() {
    let model = "Fast(i in 1..2) = (ask, 1).Busy(i); Busy(i in 1..2) = (done, 2 * i).Fast(i); Fast(1)[3] || Fast(2)[3]";
    let question = "--start ask --stop done --quantiles 0.5";
    says(
        &Desk::with("m.pepa", model).refusal(&format!("passage m.pepa {question}")),
        "--of",
    );
    near(
        timed(model, &format!("{question} --of 'Busy(2)'")).last("mean"),
        0.25,
        1e-9,
    );
    // Each group counts by its flow, which is 2/3 and 4/5 for each head.
    let pooled = (2.0 / 3.0 * 0.5 + 0.8 * 0.25) / (2.0 / 3.0 + 0.8);
    near(
        timed(model, &format!("{question} --of Fast")).last("mean"),
        pooled,
        1e-9,
    );
}

#[test]
fn a_grid_gives_a_row_for_each_point_and_threads_change_nothing() {
    let desk = Desk::new();
    let line = "passage examples/web-shop.pepa --start order --stop store --quantiles 0.9 --vary workers=3,5";
    let means = desk.csv(line).column("mean");
    near(means[1], response_by_mva(60, 10.0, &[12.5, 12.0]), 1e-8);

    let [one, two] = [1, 2].map(|threads| desk.text(&format!("{line} --runs 5000 --seed 3 --threads {threads}")));
    assert_eq!(one, two);
}

#[test]
fn a_chain_that_is_too_large_is_simulated_and_a_note_says_so() {
    let done =
        Desk::new().run("passage examples/web-shop.pepa --start order --stop store --quantiles 0.5 --max-states 100");
    says(&done.err, "simulated");
    near(
        Csv::parse(&done.out).last("mean"),
        response_by_mva(60, 10.0, &[7.5, 12.0]),
        0.03,
    );
}

#[test]
fn a_queue_that_cannot_keep_up_has_no_long_run() {
    let desk = Desk::with("m.pepa", QUEUE.replace("(serve, 4)", "(serve, 2)"));
    for method in ["", "--analysis exact", "--analysis mean", "--runs 1000"] {
        says(
            &desk.refusal(&format!("passage m.pepa --start arrive --stop serve {method}")),
            "grow",
        );
    }
}

#[test]
fn a_sojourn_counts_births_and_only_the_flow_from_outside() {
    let model = "Door = (arrive, 3).(Door || A || A); A = (x, 2).B; B = (back, 1).A + (leave, 4).0; Door";
    let found =
        Desk::with("m.pepa", model).csv("steady m.pepa --observe 'both=sojourn(A, B)' --observe 'one=sojourn(A)'");
    near(found.last("both"), 1.25 * (0.5 + 0.2), 1e-8);
    near(found.last("one"), 0.5, 1e-8);
}

#[test]
fn a_service_that_cannot_recover_from_a_backlog_is_not_timed_by_its_good_spell() {
    let model = "Think = (send, 0.2).Wait; Wait = (serve, infty).Think;
        Server = (serve, if Wait > 30 then 8 else 25).Server; Think[100] <serve> Server";
    let desk = Desk::with("m.pepa", model);
    // The queue is a chain of births and deaths, so its mean stay follows from detailed balance and Little's law.
    let mut weights = vec![1.0];
    for waiting in 1..=100 {
        weights.push(weights[waiting - 1] * 0.2 * (101 - waiting) as f64 / if waiting > 30 { 8.0 } else { 25.0 });
    }
    let queue = (0..)
        .zip(&weights)
        .map(|(count, weight)| f64::from(count) * weight)
        .sum::<f64>()
        / weights.iter().sum::<f64>();
    let wanted = queue / (0.2 * (100.0 - queue));

    let line = "passage m.pepa --start send --stop serve --quantiles 0.5";
    near(desk.csv(line).last("mean"), wanted, 1e-7);
    says(&desk.run(&format!("{line} --runs 200000 --seed 1")).err, "warning");
}

#[test]
fn a_rare_breakdown_that_the_runs_have_not_seen_is_warned_of() {
    let model = "Think = (send, 1).Wait; Wait = (serve, infty).Think;
        Fast = (serve, 60).Fast + (degrade, 1e-7).Slow; Slow = (serve, 2).Slow + (recover, 1e-7).Fast; Think[40] <serve> Fast";
    let done = Desk::with("m.pepa", model)
        .run("passage m.pepa --start send --stop serve --quantiles 0.5 --runs 1000 --seed 1");
    says(&done.err, "`degrade` is too rare");
}

#[test]
fn a_source_that_goes_through_phases_is_not_taken_for_its_offspring() {
    let model = "Early = (phase, 2).Late; Late = (arrive, 2).(Early || Job); Job = (done, 3).0; Early";
    for (method, tolerance) in METHODS {
        near(
            timed(model, &format!("--start arrive --stop done --quantiles 0.5 {method}")).last("mean"),
            1.0 / 3.0,
            tolerance,
        );
    }
}

#[test]
fn a_sample_that_misses_a_few_very_long_passages_is_warned_of() {
    // One in 100,000 takes 100,000 more, so the mean is 1.1, and 0.1 without those.
    let model = "Idle = (ask, 1).Wait; Wait = (ok, 10).Idle + (slow, 1e-4).Lost; Lost = (ok, 1e-5).Idle; Idle[3]";
    let done =
        Desk::with("m.pepa", model).run("passage m.pepa --start ask --stop ok --quantiles 0.5 --runs 100 --seed 2");
    says(&done.err, "very long passages have been missed");
}

#[test]
fn a_sojourn_is_empty_before_anybody_comes_in_and_warns_of_those_whom_events_bring() {
    let desk = Desk::with("m.pepa", "A = (go, 2).B; B = (back, 1).A; A[9]");
    let stays = desk.csv("solve m.pepa --times 0,30 --observe 'stay=sojourn(A)'");
    assert_eq!(stays.rows[0][1], "");
    near(stays.rows[1][1].parse().unwrap(), 0.5, 1e-5);
    says(
        &desk
            .run("solve m.pepa --observe 'sojourn(B)' --event 'at 1: A -> B with 0.5'")
            .err,
        "an event brings",
    );
}
