use crate::exports::{octave_table, python, sbml_table};
use crate::harness::{Csv, Desk, says};

/// It has labels that are no names in other languages, sums of named sums, and an event.
const BANDS: &str = r#"ages = {"0-4", "65+"}; open = 1; e = 1 + open;
share(a in ages, t in -1..0) = I(a, t) / 10;
force(t in -1..0) = e * sum(a in ages, u in -1..0, share(a, u) / (1 + (t != u)));
S(a in ages, t in -1..0) = (infect(a), force(t)).I(a, t);
I(ages, -1..0) = (recover, 0.5).0;
at 1: open = 0.2, S("65+", *) -> 0 with 0.5;
all(a in ages, t in -1..0, S(a, t)[10 + t]) || I("0-4", 0)"#;

#[test]
#[ignore = "needs Python, Octave and libRoadRunner"]
fn exports_of_families_give_what_solve_does() {
    let desk = Desk::with("m.pepa", BANDS);
    for flags in [
        "m.pepa --until 2 --points 5",
        "examples/ring-of-towns.pepa --set n=3 --until 40 --points 5",
    ] {
        let ours = desk.csv(&format!("solve {flags}"));
        desk.text(&format!("export {flags} --to python -o m.py"));
        Csv::parse(&python(&desk, &["m.py"])).matches(&ours, 1e-4);
        octave_table(&desk, flags).matches(&ours, 1e-3);
    }

    let flags = "examples/erlang-stages.pepa --until 40";
    let ours = desk.csv(&format!("solve {flags}"));
    sbml_table(&desk, flags, &ours).matches(&ours, 1e-4);
}

#[test]
fn latex_sets_indices_as_subscripts() {
    let printed = Desk::with("m.pepa", BANDS).text("equations m.pepa --format latex");
    says(&printed, r"S_{\text{65+},{-1}}");
}

#[test]
fn definitions_are_printed_in_the_order_of_their_indices() {
    let printed = Desk::new().text("equations examples/ring-of-towns.pepa --set n=3");
    says(&printed, "N_0 = S_0 + I_0 + R_0\n  N_1 = S_1 + I_1 + R_1\n  N_2 =");
}
