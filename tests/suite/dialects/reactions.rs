//! Whole rates: their forms in equations and in exact runs, and reactants that run out.

use crate::exports::{octave_table, python, sbml_table};
use crate::harness::{Csv, Desk, ends_at, near, says};

/// Two pairs can form, and never part.
const PAIRING: &str = "r = [fMA(0.5)]; A = (r, 2) <<; B = r >>; A[4] <*> B[0]";
/// A server that can do 5, and that gets 2 and then 8.
const QUEUE: &str = "come = [2 + 6 * H(time - 3)]; go = [5]; A = come >> + go <<; B = go >>; A[3] <*> B[0]";

fn desk(text: &str) -> Desk {
    Desk::with("m.biopepa", text)
}

#[test]
fn the_mean_field_squares_a_count() {
    // A' = -A^2
    let flags = "--until 1 --observe A --observe '#r' --observe 'throughput(r)'";
    let table = desk(PAIRING).csv(&format!("solve m.biopepa {flags}"));
    ends_at(&table, ["A", "#r", "throughput(r)"], [0.8, 1.6, 0.32], 1e-5);
    near(
        desk(PAIRING).csv("solve m.biopepa --until 1 --analysis lna").last("A"),
        0.8,
        1e-5,
    );
}

#[test]
fn exact_runs_count_the_ordered_pairs() {
    // The rates are 6 from 4, and 1 from 2.
    let four = (-6.0_f64).exp();
    let two = 1.2 * ((-1.0_f64).exp() - four);
    let flags = "m.biopepa --times 1 --observe A --observe 'throughput(r)'";
    let wanted = [4.0 * four + 2.0 * two, 6.0 * four + two];

    let desk = desk(PAIRING);
    ends_at(
        &desk.csv(&format!("solve {flags} --analysis exact")),
        ["A", "throughput(r)"],
        wanted,
        1e-6,
    );
    ends_at(
        &desk.csv(&format!("simulate {flags} --runs 40000 --seed 1")),
        ["A", "throughput(r)"],
        wanted,
        0.02,
    );
}

#[test]
fn a_closure_starts_from_the_exact_rate() {
    let text = desk(PAIRING).text("equations m.biopepa --analysis normal --eliminate B");
    says(&text, "A*(A - 1) - var(A)");
}

#[test]
fn a_reaction_takes_only_what_arrives() {
    let desk = desk(QUEUE);
    let table = desk.csv("solve m.biopepa --times 0.5,2,4");
    for (got, wanted) in table
        .column("A")
        .into_iter()
        .chain(table.column("B"))
        .zip([1.5, 0.0, 3.0, 2.5, 7.0, 14.0])
    {
        near(got, wanted, 1e-6);
    }
    says(&desk.run("solve m.biopepa --until 2").err, "`go` lacks `A` at time 1,");
    assert!(!desk.run("solve m.biopepa --until 0.9").err.contains("lacks"));
    says(&desk.refusal("solve m.biopepa --until 2 --analysis lna"), "break down");
}

#[test]
fn reactions_that_compete_for_nothing_share_what_arrives() {
    let desk = desk("in = [1]; b = [3]; c = [1]; A = in >> + b << + c <<; B = b >>; C = c >>; A[0] <*> B[0] <*> C[0]");
    ends_at(
        &desk.csv("solve m.biopepa --until 8"),
        ["A", "B", "C"],
        [0.0, 6.0, 2.0],
        1e-6,
    );
    says(&desk.refusal("steady m.biopepa"), "`B` grows without bound");
}

#[test]
fn a_share_of_a_fixed_supply_stops_when_nobody_is_left() {
    let desk = desk(
        "s = [4 * S / (S + R)]; r = [4 * R / (S + R)]; S = s <<; R = r <<; V = s >> + r >>; S[6] <*> R[2] <*> V[0]",
    );
    ends_at(
        &desk.csv("solve m.biopepa --until 1"),
        ["S", "R", "V"],
        [3.0, 1.0, 4.0],
        1e-5,
    );
    ends_at(
        &desk.csv("solve m.biopepa --until 5"),
        ["S", "R", "V"],
        [0.0, 0.0, 8.0],
        1e-5,
    );
}

#[test]
fn an_exact_run_waits_for_whole_reactants() {
    let desk = desk("r = [A]; A = (r, 2) <<; A[5]");
    for command in ["solve --analysis exact", "simulate --seed 1"] {
        let line = format!("{command} m.biopepa --until 40");
        near(desk.csv(&line).last("A"), 1.0, 1e-9);
        says(&desk.run(&line).err, "`r` lacks `A` in some runs");
    }
    assert_eq!(desk.run("solve m.biopepa --until 40").err, "");
}

#[test]
fn a_queue_with_a_constant_server_is_geometric() {
    let desk = desk("come = [2]; go = [5]; A = come >> + go <<; A[0]");
    near(desk.csv("steady m.biopepa --analysis exact").last("A"), 0.4 / 0.6, 1e-6);
}

#[test]
fn a_rate_per_head_is_zero_once_everybody_has_gone() {
    let desk = desk("i = [2 / (S + I) * S * I]; d = [I]; S = i <<; I = i >> + d <<; S[1] <*> I[1]");
    // The one susceptible escapes if the first event, of two that are equally likely, is the death.
    near(
        desk.csv("solve m.biopepa --until 60 --analysis exact").last("S"),
        0.5,
        1e-6,
    );
}

#[test]
fn a_saturated_law_stops_at_zero() {
    for law in [
        "fMM(1, 1)",
        "fMM(1, 0)",
        "100 * S / ln(1 + S)",
        "100 * S * (S + 1e-30)^(-1)",
        "100 * S^n / (1 + S^n)",
        "100 * min(S, 1) / min(S, 2)",
    ] {
        let desk = desk(&format!(
            "n = 1.5; r = [{law}]; S = r <<; E = r (+); P = r >>; S[100000] <*> P[0] <*> E[100]"
        ));
        let table = desk.csv("solve m.biopepa --until 20000");
        assert!(table.last("S").abs() < 1e-3, "{law} leaves {}", table.last("S"));
    }
}

#[test]
fn a_pool_that_empties_is_no_trouble_to_other_solvers() {
    let desk = desk(
        "v = 4; i = [1]; s = [v * S / (S + R)]; r = [v * R / (S + R)];
        S = s <<; R = r << + i >>; V = s >> + r >>; S[6] <*> R[0] <*> V[0]",
    );
    near(desk.csv("solve m.biopepa --until 5 --solver bdf").last("V"), 11.0, 1e-5);
    near(
        desk.csv("sensitivity m.biopepa --until 5 --observe V")
            .last("derivative"),
        0.0,
        1e-4,
    );
}

#[test]
fn an_exponent_that_changes_cannot_take_a_count_below_zero() {
    let desk = desk("n = 2; r = [A^(n - 1)]; A = r <<; A[3]");
    for flags in ["", "--analysis exact", "--runs 5 --seed 1"] {
        for left in desk
            .csv(&format!("sweep m.biopepa --vary n=3,1 --until 1e7 {flags}"))
            .column("A")
        {
            near(left, 0.0, 1e-5);
        }
    }
    let set_later = self::desk("n = 2; r = [A^n]; A = r <<; A[3]");
    near(
        set_later
            .csv("solve m.biopepa --until 9 --event 'at 1: n = 0'")
            .last("A"),
        0.0,
        1e-6,
    );
}

#[test]
fn a_negative_rate_on_a_fraction_is_noted() {
    let desk = desk("r = [M * (M - 1)]; d = [M]; M = (r, 2) << + d <<; D = r >>; M[1] <*> D[0]");
    ends_at(
        &desk.csv("solve m.biopepa --until 1"),
        ["M", "D"],
        [(-1.0_f64).exp(), 0.0],
        1e-5,
    );
    says(&desk.run("solve m.biopepa --until 1").err, "below zero");
}

#[test]
fn a_reaction_that_is_not_held_back_gets_no_note() {
    for text in [
        "{S} -> {S} + {X} @ 3; {S} -> @ {S}; {S} = 5;",
        "-> {D} @ 3; {D} -> {E} @ {D}^2; {E} -> @ div({E}, {D} + {E});",
    ] {
        assert_eq!(Desk::with("m.gpepa", text).run("solve m.gpepa --until 30").err, "");
    }
}

#[test]
fn the_positive_scheme_refuses_a_stop() {
    says(
        &desk(QUEUE).refusal("solve m.biopepa --solver positive"),
        "cannot stop a reaction",
    );
    near(
        desk(PAIRING)
            .csv("solve m.biopepa --until 1 --solver positive --adaptive")
            .last("A"),
        0.8,
        1e-2,
    );
}

#[test]
fn a_passage_in_the_mean_field_squares_a_count_too() {
    for constant in ["1", "1 + amplitude * sin(time)"] {
        let desk = desk(&format!(
            "amplitude = 0; r = [fMA({constant})]; s = [fMA(1)]; d = [fMA(1)]; b = [2];
             X = r << + s >>; Y = r >> + s <<; E = (r, 2) (+) + b >> + d <<; X[5] <*> Y[0] <*> E[2]"
        ));
        let table = desk.csv("passage m.biopepa --start s --stop r --analysis mean --quantiles 0.5");
        near(table.last("mean"), 0.25, 1e-6);
    }
}

#[test]
fn prism_finds_the_limits_of_a_closed_network() {
    let desk = desk("b = [fMA(1)]; u = [fMA(1)]; A = (b, 2) << + (u, 2) >>; B = b >> + u <<; A[9] <*> B[0]");
    let text = desk.text("export m.biopepa --to prism");
    says(&text, "A_ : [0..9]");
    says(&text, "B : [0..4]");
}

const EXPORTED: [&str; 4] = [
    "m.biopepa --until 1",
    "examples/gene-switch.biopepa --until 50",
    "examples/bike-repair.gpepa --until 5",
    "examples/bike-repair.gpepa --until 5 --observe '$in_workshop'",
];

#[test]
#[ignore = "needs SciPy, Octave, libSBML and libRoadRunner"]
fn exports_do_not_stall_when_a_reactant_runs_out() {
    let desk = desk(QUEUE);
    let flags = "m.biopepa --until 2.5";
    let ours = desk.csv(&format!("solve {flags}"));
    desk.text(&format!("export {flags} --to python -o model.py"));
    Csv::parse(&python(&desk, &["model.py"])).matches(&ours, 1e-4);
    sbml_table(&desk, flags, &ours).matches(&ours, 1e-4);
    let few_rows = "m.biopepa --times 0.5,2";
    octave_table(&desk, few_rows).matches(&desk.csv(&format!("solve {few_rows}")), 1e-3);
}

#[test]
#[ignore = "needs SciPy, Octave, libSBML and libRoadRunner"]
fn exports_solve_to_the_same() {
    for flags in EXPORTED {
        let desk = desk(PAIRING);
        let ours = desk.csv(&format!("solve {flags}"));
        desk.text(&format!("export {flags} --to python -o model.py"));
        Csv::parse(&python(&desk, &["model.py"])).matches(&ours, 1e-4);
        octave_table(&desk, flags).matches(&ours, 1e-3);
        sbml_table(&desk, flags, &ours).matches(&ours, 1e-4);
    }
}
