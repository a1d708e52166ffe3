use super::trials::trial;
use crate::harness::{Desk, says};
use throng::Finding;

fn verdict(line: &str) -> String {
    let desk = Desk::new();
    let plain = desk.run(line);
    let checked = desk.run(&format!("{line} --check"));
    assert_eq!((checked.status, &checked.out), (0, &plain.out));
    checked.err.strip_prefix(&plain.err).unwrap().to_owned()
}

#[test]
fn large_errors_are_warned_of_and_small_ones_are_not() {
    let mut counts = [0, 0];
    for found in (0..40).filter_map(|seed| trial(seed, 0.1)) {
        let is_warned = found.assessment.finding == Finding::Off;
        if found.error > 0.1 || found.error < 0.02 {
            assert_eq!(
                is_warned,
                found.error > 0.1,
                "{}\n{}",
                found.text,
                found.assessment.diagnostic
            );
            counts[usize::from(is_warned)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count >= 2), "{counts:?}");
}

#[test]
fn a_warning_names_the_cause_and_the_way_to_the_right_answer() {
    let queue = verdict("steady examples/web-shop.pepa --analysis normal --observe Queued");
    says(&queue, "the queue for `work`");
    says(&queue, "`steady --analysis exact`");

    let extinction = verdict("solve examples/sirs.pepa --set i0=1,kR=0.5 --times 8 --analysis lna --observe 'P(I<1)'");
    says(&extinction, "`I` can die out");
    says(
        &verdict("solve examples/direct-transmission.pepa --method hillston --until 300"),
        "Hillston",
    );
}

#[test]
fn an_endemic_state_is_not_judged_by_its_final_extinction() {
    // The whole chain is small, and its long run has nobody infected.
    let found = verdict("steady examples/sirs.pepa --set N=100,i0=20,kR=0.2,kS=1 --observe I");
    assert!(
        found.starts_with("note: checked against") && found.contains("runs to time"),
        "{found}"
    );
    assert_eq!(found.lines().count(), 1);
}

#[test]
fn a_start_at_the_equilibrium_is_given_time_to_spread() {
    let model = "Idle = (ask, 1).Waiting; Waiting = (serve, 1).Idle; Desk = (serve, 1).Desk;
        Off = (on, 1).On; On = (off, 1).Off; (Idle[10] || Waiting[10]) <serve> Desk[10] || Off[50000] || On[50000]";
    let done = Desk::with("m.pepa", model).run("steady m.pepa --check --observe Idle");
    assert!(
        done.err.contains("poor") || done.err.contains("unchecked"),
        "{}",
        done.err
    );
}

#[test]
fn the_verdict_is_the_same_on_any_number_of_threads() {
    let [one, two] = [1, 2].map(|threads| verdict(&format!("solve examples/outbreak.pepa --threads {threads}")));
    says(&one, " runs ");
    assert_eq!(one, two);
}

#[test]
fn what_cannot_be_checked_says_so_in_one_line() {
    for line in ["solve examples/sirs.pepa --set N=1e9,i0=1e6", "solve examples/sir.json"] {
        let found = verdict(line);
        assert!(
            found.starts_with("note: this approximation is unchecked") && found.lines().count() == 1,
            "{found}"
        );
    }
}

#[test]
fn a_chain_that_will_not_fit_is_refused_early_and_the_advice_is_to_simulate() {
    let refusal = Desk::new().refusal("solve examples/food-epidemic.wsccs --analysis exact");
    says(&refusal, "is set to spread over");
    says(&refusal, "`simulate`");
    assert!(!refusal.contains("max-states"));
}

#[test]
fn a_queue_near_its_capacity_is_given_longer_than_the_equations_take() {
    // By Erlang's formula each of the three stays is 1.44, where the mean field has 1.
    let model = "Door = (arrive, 398).(Door || A); A = (a, 1).B; B = (b, 1).C; C = (c, 1).0;
        X = (a, 1).X; Y = (b, 1).Y; Z = (c, 1).Z; Door <a, b, c> (X[400] || Y[400] || Z[400])";
    let done = Desk::with("m.pepa", model).run("steady m.pepa --check --observe 'sojourn(A, B, C)'");
    says(&done.err, "poor approximation");
}

#[test]
fn a_tiny_chance_that_the_mean_field_misses_is_not_passed() {
    let desk = Desk::with("m.pepa", "Up = (fail, 1e-4).Down; Down = (fix, 1).Up; Up[2]");
    says(
        &desk.run("steady m.pepa --check --observe 'both=Down>=2'").err,
        "poor approximation",
    );
}
