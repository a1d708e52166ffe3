//! What Bio-PEPA's own statements mean.

use crate::harness::{Desk, ends_at, near, runge_kutta, says};

fn desk(text: &str) -> Desk {
    Desk::with("m.biopepa", text)
}

const PLACES: &str = "location a : size = 1, type = compartment; location b in a : size = 4; location c;\n";

#[test]
fn every_spelling_means_the_same() {
    for text in [
        "k = 0.5; kineticLawOf r : k * A; A = r <<; B = r >>; A[10] <*> B[0]",
        "r = [fMA(k)]; k = 0.5; A = (r, 1) << A; B = (r) >> B; (A[10] <r> B[0]);",
        "% one\nkineticLawOf r:fMA (2 ** -1); /* two */ A = r<<A; B = r>>; // three\nAll ::= A[10] <*> B[0]; All",
        "r = [log(exp(0.5)) * H(1) * A + H(0)]; A = r ↓; B = r ↑; Left::=A[5 + 5]; Left <*> B[0]",
        "r = [if A > 0 then A else 0 fi / 2]; A = r <<; B = r >>; A[10] <*> B[0]",
        "r = [fMA(0.25)]; A = r <<; B = r >>; E:S = r (+); X = r (.); A[10] <*> B[0] <*> E:S[2] <*> X[1]",
        "location = 0.5; species = [location * A]; A = species <<; B = species >>; A[10] <*> B[0]",
        "r = [r * A]; r = 0.5; A = r <<; B = r >>; A[10] <*> B[0]",
    ] {
        let left = 10.0 * (-1.0_f64).exp();
        ends_at(
            &desk(text).csv("solve m.biopepa --until 2"),
            ["A", "B"],
            [left, 10.0 - left],
            1e-5,
        );
    }
}

#[test]
fn an_enzyme_follows_michaelis_and_menten() {
    let table = desk("r = [fMM(2, 10)]; S = r <<; E = r (+); P = r >>; S[50] <*> E[3] <*> P[0]")
        .csv("solve m.biopepa --until 5");
    // The integrated law: K ln(S0/S) + S0 - S = v E t.
    let left = table.last("S");
    near(10.0 * (50.0 / left).ln() + 50.0 - left, 30.0, 1e-5);
    near(table.last("E"), 3.0, 0.0);
}

#[test]
fn observables_follow_the_species() {
    let desk = desk(
        "gone = 10 - H; half = 0.5; shown = [half]; late = H(time - 1); odds = H / gone;
         kineticLawOf r : half * late * H; H = r <<; H[10]",
    );
    let table = desk.csv("solve m.biopepa --times 0,3");
    assert_eq!(table.header, ["time", "H", "gone", "shown", "late", "odds"]);
    assert_eq!(table.rows[0][5], "");
    near(table.last("gone"), 10.0 - 10.0 / 1.0_f64.exp(), 1e-5);

    assert_eq!(desk.csv("steady m.biopepa").header, ["H", "gone", "shown", "odds"]);
    let noise = desk.csv("solve m.biopepa --times 3 --analysis lna");
    near(noise.last("sd(gone)"), noise.last("sd(H)"), 1e-9);
}

#[test]
fn an_observable_with_no_value_spoils_neither_shards_nor_the_check() {
    let desk = desk("r = [fMA(1)]; A = r <<; B = r >>; odds = A / B; A[20] <*> B[0]");
    let command = "simulate m.biopepa --until 3 --points 2 --seed 1";
    for shard in [1, 2] {
        desk.text(&format!("{command} --shard {shard}/2 -o {shard}.json"));
    }
    assert_eq!(desk.text("merge 1.json 2.json"), desk.text(command));
    says(&desk.run("solve m.biopepa --until 3 --check").err, "checked against");
}

#[test]
fn a_transport_moves_between_locations() {
    let text = "go = [fMA(0.5)]; die = [A@b / b]; A = go[a <-> b] (.) A + die << A@b; A@a[100] <*> A@b[0]";
    let table = desk(&format!("{PLACES}{text}")).csv("solve m.biopepa --until 2 --observe A@a --observe A");
    let [a, b] = runge_kutta([100.0, 0.0], 2.0, |[a, b]| [0.5 * (b - a), 0.5 * (a - b) - b / 4.0]);
    ends_at(&table, ["A@a", "A"], [a, a + b], 1e-5);
}

#[test]
fn a_carrier_serves_every_route() {
    let text = "go = [fMA(0.25)]; A = go[a -> b] (.) + go[b -> c] (.); T = go (+);
        A@a[1] <*> T@a[4] <*> A@b[0] <*> A@c[0]";
    let table = desk(&format!("{PLACES}{text}")).csv("solve m.biopepa --until 2");
    ends_at(&table, ["A@a", "A@b"], [(-2.0_f64).exp(), 2.0 * (-2.0_f64).exp()], 1e-5);
}

#[test]
fn a_carrier_that_is_not_shared_has_no_part_in_a_transport() {
    let desk = desk(&format!(
        "{PLACES}go = [fMA(1)]; A = go[a -> b] (.); T = go (+); (A@a[1] <*> A@b[0]) <> T@a[4]"
    ));
    near(
        desk.csv("solve m.biopepa --until 1").last("A@a"),
        (-1.0_f64).exp(),
        1e-5,
    );
    says(&desk.run("check m.biopepa").err, "does not share `go`");
}

#[test]
fn a_run_can_go_on_from_its_own_table() {
    let desk = desk("N = A + 1; r = [A / N]; A = r <<; A[3]");
    desk.text("solve m.biopepa --until 1 -o first.csv");
    // ln(A/3) + A - 3 = -t
    let left = desk
        .csv("solve m.biopepa --values first.csv --from 1 --until 4")
        .last("N")
        - 1.0;
    near((left / 3.0).ln() + left - 3.0, -4.0, 1e-5);
}

#[test]
fn a_rounded_start_is_warned_of_in_derivatives() {
    let desk = desk("n = 10; r = [A]; A = r <<; A[floor(0.95 * n)]");
    says(
        &desk.run("sensitivity m.biopepa --until 1").err,
        "a start is rounded, so the derivatives by `n`",
    );
}

#[test]
fn a_role_holds_in_the_locations_that_it_names() {
    let model =
        |role: &str, join: &str| format!("{PLACES}r = [fMA(1)]; A = {role}; A@a[1] {join} A@b[2] {join} A@c[3]");
    let apart = desk(&model("r << A@a, c", "<>")).csv("solve m.biopepa --until 1");
    let kept = (-1.0_f64).exp();
    ends_at(&apart, ["A@a", "A@b", "A@c"], [kept, 2.0, 3.0 * kept], 1e-5);

    let together = desk(&model("r <<", "<*>")).run("equations m.biopepa");
    says(&together.out, "dA@c/dt = -A@a*A@b*A@c");
    says(&together.err, "several locations at once");
}

#[test]
fn sides_that_do_not_share_a_reaction_each_have_their_own() {
    let desk = desk("r = [fMA(1)]; A = r <<; B = r <<; C = r >>; (A[1] || B[2]) <r> C[0]");
    let done = desk.run("solve m.biopepa --until 1");
    says(&done.err, "does not share `r`");

    let kept = (-1.0_f64).exp();
    ends_at(
        &desk.csv("solve m.biopepa --until 1"),
        ["A", "B", "C"],
        [kept, 2.0 * kept, 3.0 - 3.0 * kept],
        1e-5,
    );
}

#[test]
fn a_species_can_be_reactant_and_product() {
    let desk = desk("r = [fMA(0.1)]; S = r <<; I = r << + (r, 2) >>; S[9] <*> I[1]");
    // Logistic growth to 10, at rate 1.
    near(
        desk.csv("solve m.biopepa --until 2").last("I"),
        10.0 / (1.0 + 9.0 * (-2.0_f64).exp()),
        1e-5,
    );
}

#[test]
fn a_stoichiometry_can_be_swept() {
    let desk = desk("n = 2; r = [3]; A = (r, n) >>; A[0]");
    assert_eq!(
        desk.csv("sweep m.biopepa --vary n=2,5 --until 1").column("A"),
        [6.0, 15.0]
    );
}

#[test]
fn flags_and_events_take_names_as_they_are_written() {
    let text = "k = 1; r = [fMA(k)]; E:S = r <<; P = r >> P@a; when E:S<2:k=0; E:S@a[0] <*> P@a[0] <*> P@b[0]";
    let flags = "--init E:S@a=8 --event 'at 5: P@a -> P@b with 0.5' --observe E:S --observe P@b";
    let table = desk(&format!("{PLACES}{text}")).csv(&format!("solve m.biopepa --until 6 {flags}"));
    ends_at(&table, ["E:S", "P@b"], [2.0, 3.0], 1e-5);
}

#[test]
fn a_run_that_leaves_its_bounds_is_warned_of() {
    let desk = desk("species A : upper = 40, lower = 0; r = [10]; A = r >>; A[0]");
    for command in [
        "solve",
        "solve --analysis lna",
        "solve --analysis exact",
        "simulate --seed 1",
    ] {
        let done = desk.run(&format!("{command} m.biopepa --until 9"));
        says(&done.err, "`A` is past its upper bound");
        assert_eq!(
            desk.run(&format!("{command} m.biopepa --until 0.5")).err,
            "",
            "{command}"
        );
    }
    near(desk.csv("solve m.biopepa --until 9").last("A"), 90.0, 1e-9);
}

const WORKBENCH: &str =
    "% one step\nr = [k * Raf-1];\nRaf-1 = r<<;\nRaf-1:B = (r)>>Raf-1:B;\nDone = r>>;\n(Raf-1 <> Raf-1:B)\n";

#[test]
fn the_workbench_keeps_its_numbers_beside_the_model() {
    let desk = desk(WORKBENCH);
    desk.write("m.csv", "\"k\", Raf-1, \"Raf-1:B\", Done\n0.5, 10, 0, 1\n9, 9, 9, 9\n");
    let made = 10.0 - 10.0 / 1.0_f64.exp();
    ends_at(
        &desk.csv("solve m.biopepa --until 2"),
        ["Raf-1:B", "Done"],
        [made, made + 1.0],
        1e-5,
    );
    says(&desk.run("check m.biopepa").err, "the first is used");

    desk.write("more.txt", "k = 1");
    near(
        desk.csv("solve m.biopepa --until 1 --values more.txt").last("Raf-1:B"),
        made,
        1e-5,
    );
    near(
        desk.csv("sweep m.biopepa --until 2 --vary Raf-1=0,20").last("Raf-1:B"),
        2.0 * made,
        1e-5,
    );
    let slopes = desk.csv("sensitivity m.biopepa --until 2 --observe Done --parameter Raf-1");
    near(slopes.last("derivative"), made / 10.0, 1e-5);
    says(&desk.refusal("solve m.biopepa -o m.csv"), "m.csv");
}

#[test]
fn the_workbenchs_numbers_can_come_from_elsewhere() {
    let desk = desk(WORKBENCH);
    says(
        &desk.refusal("solve m.biopepa"),
        "m.csv beside the model, which is not there",
    );
    says(&desk.refusal("solve m.biopepa --set k=1"), "Raf-1 at the start");
    says(&desk.text("equations m.biopepa --symbolic"), "= k*\"Raf-1\"");

    desk.write("other.csv", "k,Raf-1,Raf-1:B\n1,1,0\n");
    near(
        desk.csv("solve m.biopepa --until 1 --values other.csv").last("Raf-1"),
        (-1.0_f64).exp(),
        1e-5,
    );
}
