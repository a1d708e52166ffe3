use super::{DECAY, left, quietly};
use crate::harness::{Desk, ends_at, near};

#[test]
fn a_bare_name_is_the_sum_and_a_star_gives_each_member() {
    let flags = "--until 2 --observe A --observe 'A(*)' --observe 'share=B(*) / (A(*) + B(*))' --observe rate";
    let table = quietly(DECAY, "solve", flags);
    assert_eq!(
        table.header,
        [
            "time", "A", "A_1", "A_2", "A_3", "share_1", "share_2", "share_3", "rate"
        ]
    );

    let total = left(1, 2.0) + left(2, 2.0) + left(3, 2.0);
    let wanted = [total, left(2, 2.0), 1.0 - left(3, 2.0) / 300.0, 0.6];
    ends_at(&table, ["A", "A_2", "share_3", "rate"], wanted, 1e-5);
}

#[test]
fn every_analysis_counts_a_family_of_actions_as_one() {
    let gone = 600.0 - left(1, 1.0) - left(2, 1.0) - left(3, 1.0);
    let variance: f64 = (1..=3)
        .map(|group| left(group, 1.0) * (1.0 - left(group, 1.0) / 100.0 / f64::from(group)))
        .sum();
    let flags = "--until 1 --points 2 --observe 'n=count(leave)' --observe 'v=var(count(leave))' --observe 'incidence(leave(*))'";

    let noise = quietly(DECAY, "solve", &format!("{flags} --analysis lna"));
    let wanted = [gone, variance, 200.0 - left(2, 1.0)];
    ends_at(&noise, ["n", "v", "incidence(leave_2)"], wanted, 1e-5);
    let runs = quietly(DECAY, "simulate", &format!("{flags} --runs 20000 --seed 1"));
    ends_at(&runs, ["n", "v", "incidence(leave_2)"], wanted, 0.04);

    let small = DECAY.replace("100 * i", "i");
    let exact = quietly(
        &small,
        "solve",
        "--until 1 --analysis exact --observe 'n=100 * count(leave)'",
    );
    near(exact.last("n"), gone, 1e-5);
    let rates = quietly(
        DECAY,
        "solve",
        "--times 0 --observe 'r=throughput(leave)' --observe 'throughput(leave(3))'",
    );
    ends_at(&rates, ["r", "throughput(leave_3)"], [140.0, 90.0], 1e-12);
}

#[test]
fn a_star_can_take_one_of_two_indices() {
    let text = "ages = {young, old}; towns = 1..3; X(a in ages, t in towns) = Stop;
        all(a in ages, t in towns, X(a, t)[t + 10 * (a == old)])";
    let flags =
        "--times 0 --observe 'X(old, *)' --observe 'age=sum(t in towns, X(*, t))' --observe 'sum(a in ages, X(a, *))'";
    let table = quietly(text, "solve", flags);
    assert_eq!(
        table.header[1..6],
        ["X_old_1", "X_old_2", "X_old_3", "age_young", "age_old"]
    );
    assert_eq!(table.rows[0][1..], ["11", "12", "13", "6", "36", "12", "14", "16"]);
    assert_eq!(table.header[7], "sum(a in ages, X(a, 2))");
    assert_eq!(quietly(text, "solve", "--times 0 --observe 'X(*)'").header.len(), 7);
}

#[test]
fn p_around_a_comparison_is_a_probability_beside_a_family_called_p() {
    let text = "P(k in 1..2) = (a, 1).0; all(k in 1..2, P(k)[k])";
    let flags = "--until 1 --analysis exact --observe 'P(2)' --observe 'P(P(2) > 1)' --observe 'none=P(P == 0)'";
    let stays = (-1.0_f64).exp();
    let wanted = [2.0 * stays, stays * stays, (1.0 - stays).powi(3)];
    ends_at(
        &quietly(text, "solve", flags),
        ["P_2", "P(P_2 > 1)", "none"],
        wanted,
        1e-7,
    );
}

#[test]
fn a_range_in_an_observable_follows_a_sweep() {
    let text = format!("m = 1; {}", DECAY.replace("100 * i", "100 * i + 0 * m"));
    let table = quietly(
        &text,
        "sweep",
        "--until 1 --vary m=1..3 --observe 'some=sum(k in 1..m, A(k))'",
    );
    let mut sum = 0.0;
    for (group, found) in (1..).zip(table.column("some")) {
        sum += left(group, 1.0);
        near(found, sum, 1e-5);
    }
}

#[test]
fn a_later_column_can_name_an_earlier_one_with_a_star() {
    let table = quietly(
        DECAY,
        "solve",
        "--until 1 --observe 'gone=B(*)' --observe 'speed=gone(*) * rate(*)'",
    );
    near(table.last("speed_2"), 0.2 * (200.0 - left(2, 1.0)), 1e-5);
}

#[test]
fn each_member_has_its_own_integral() {
    let table = Desk::with("m.pepa", DECAY).csv("solve m.pepa --until 5 --observe 'integral(A(*))'");
    let wanted = [1, 3].map(|group| (left(group, 0.0) - left(group, 5.0)) / (0.1 * f64::from(group)));
    ends_at(&table, ["integral(A_1)", "integral(A_3)"], wanted, 1e-5);
}
