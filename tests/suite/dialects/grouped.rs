//! What grouped PEPA adds to PEPA, and its plain format.

use crate::harness::{Desk, ends_at, near, runge_kutta, says, still_first};

fn desk(text: &str) -> Desk {
    Desk::with("m.gpepa", text)
}

const TWO_STATES: &str = "P = (a, 1).Q; Q = (b, 2).P;\n";

#[test]
fn each_label_has_its_own_columns() {
    let desk = desk(&format!("{TWO_STATES} B{{P[20] | P[10]}} <> A {{Q | P [0]}}"));
    let table = desk.csv("solve m.gpepa --until 1");
    assert_eq!(table.header, ["time", "B:P", "B:Q", "A:P", "A:Q"]);
    near(table.last("B:P"), 30.0 * still_first(), 1e-5);

    let sums = desk.csv("solve m.gpepa --until 1 --init A:Q=0 --init A:P=5 --observe P --observe 'A:P + A:Q'");
    ends_at(&sums, ["P", "A:P + A:Q"], [35.0 * still_first(), 5.0], 1e-5);
}

#[test]
fn a_cooperation_inside_a_group_makes_pairs() {
    // Each pair goes at the slower rate, however many others there are.
    let definitions = "P = (a, 3).stop; Q = (a, 1).Done; Done = stop;";
    for (members, pairs) in [
        ("P <a> Q[7]", 7.0),
        ("(P <a> Q)[6] | P <a> Q | Q[0]", 7.0),
        ("Pair[2]", 2.0),
    ] {
        let table = desk(&format!("{definitions} Pair = P <*> Q; G{{{members}}}")).csv("solve m.gpepa --until 1");
        let waiting = pairs * (-1.0_f64).exp();
        ends_at(
            &table,
            ["G:P", "G:stop", "G:Done"],
            [waiting, pairs - waiting, pairs - waiting],
            1e-5,
        );
    }
}

#[test]
fn passive_weights_share_the_rate() {
    let definitions = "w = 3; P = (a, T, w).X + (a, T).Y; X = stop; Y = stop; S = (a, 2).S;";
    let within = desk(&format!("{definitions} G{{P <a> S[8]}}"));
    ends_at(&within.csv("steady m.gpepa"), ["G:X", "G:Y"], [6.0, 2.0], 1e-6);
    assert_eq!(within.run("check m.gpepa").err, "");

    let across = desk(&format!("{definitions} G{{P[8]}} <a> H{{S}}"));
    near(across.csv("solve m.gpepa --until 2").last("G:X"), 3.0, 1e-6);
    says(&across.run("check m.gpepa").err, "in GPA it never happens");
}

#[test]
fn a_variable_can_count_a_group() {
    let desk = desk("$s = G:P G:P / (P - H:P) / 10; P = (a, $s).stop; G{P[10]} <> H{P[1]}");
    // G:P' = -G:P^2/10, and the lone one of H goes at the same rate for each.
    let table = desk.csv("solve m.gpepa --until 1 --observe '$s' --observe H:P");
    ends_at(&table, ["$s", "H:P"], [0.5, 0.5], 1e-5);
}

#[test]
fn a_variable_that_only_gpa_can_read_is_left_out() {
    for variable in ["#a", "acc(G:P)", "2 * G:P<a>P", "(%G:P<a>_ + 1)", "G:(P<a>P)"] {
        let done = desk(&format!("$x = {variable}; $y = 2 * $x; {TWO_STATES} G{{P[30]}}")).run("steady m.gpepa");
        assert_eq!(done.out, "G:P,G:Q\n20,10\n", "{}", done.err);
        says(&done.err, "`$x` is left out");
    }
}

#[test]
fn events_and_observables_take_braces() {
    let desk = desk("{A} -> {B} @ {A}; {A} = 1; at 1: {A} = 3; when {B} > 9: {B} -> 0;");
    near(
        desk.csv("solve m.gpepa --until 2 --observe 'a={A}'").last("a"),
        3.0 * (-1.0_f64).exp(),
        1e-5,
    );
}

#[test]
fn counts_are_columns_until_the_long_run() {
    let desk = desk(&format!("{TWO_STATES} G{{P[30]}}\nCount a b;"));
    for analysis in ["mean", "lna", "exact"] {
        let table = desk.csv(&format!("solve m.gpepa --until 1 --analysis {analysis}"));
        near(
            table.last("count(a)") - table.last("count(b)"),
            30.0 * (1.0 - still_first()),
            1e-5,
        );
        near(
            desk.csv(&format!("steady m.gpepa --analysis {analysis}")).last("G:P"),
            20.0,
            1e-6,
        );
    }
    desk.text("solve m.gpepa --until 0.5 -o first.csv");
    let later = desk.csv("solve m.gpepa --values first.csv --from 0.5 --until 1");
    near(later.last("G:P"), 30.0 * still_first(), 1e-5);
    assert_eq!(desk.csv("sweep m.gpepa --vary G:P=3,6 --steady").header.len(), 3);
}

#[test]
fn the_model_ends_at_its_first_analysis() {
    for analysis in [
        "ODEs(stopTime=1){E[#a] -> \"f\";}",
        "Probe [\"x\"] steady 5 { é <- ; ((",
        "Iterate n from 1",
    ] {
        let text = format!("{TWO_STATES} Compare = (c, 1).Compare; G{{P[30] | Compare}}\n{analysis}\nSimulation(){{}}");
        let done = desk(&text).run("steady m.gpepa");
        assert_eq!(done.out, "G:P,G:Q,G:Compare\n20,10,1\n");
        assert_eq!(done.err.matches("are skipped").count(), 1, "{}", done.err);
    }
}

#[test]
fn the_plain_format_has_whole_rates() {
    let desk = desk(
        "k = 0.01; $n = {A} + {B};
         -> {A} @ 2 * [t > 1];
         {A} + {A} -> {B} @ k * {A}^2;
         {B} + {C,D} -> {D,C} @ 1 / {B}{C,D} * {B}^2 {D,C} * div({B}, $n) * ifpos(-{A}^2, 1, 9);
         {B} -> @ min({B}, 1);
         {A} = 20; {B} = 5; {C,D} = 3;",
    );
    let slope =
        |inflow: f64| move |[a, b]: [f64; 2]| [inflow - 0.02 * a * a, 0.01 * a * a - b * b / (a + b) - b.min(1.0)];
    let [a, b] = runge_kutta(runge_kutta([20.0, 5.0], 1.0, slope(0.0)), 2.0, slope(2.0));

    let table = desk.csv("solve m.gpepa --until 3");
    assert_eq!(table.header, ["time", "A", "B", "C,D"]);
    ends_at(&table, ["A", "B", "C,D"], [a, b, 3.0], 1e-5);
}

#[test]
fn a_catalyst_must_be_there() {
    let desk = desk("{A} + {E} -> {E} @ {A}; {A} = 5;");
    for analysis in ["mean", "exact"] {
        near(
            desk.csv(&format!("solve m.gpepa --until 1 --analysis {analysis}"))
                .last("A"),
            5.0,
            1e-9,
        );
        let helped = desk.csv(&format!("solve m.gpepa --until 1 --analysis {analysis} --init E=2"));
        near(helped.last("A"), 5.0 * (-1.0_f64).exp(), 1e-5);
    }
}
