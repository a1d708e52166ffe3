//! The encodings and the limits of the other languages hold.

use crate::harness::{Desk, near, says};

const MODELS: [(&str, &str); 3] = [
    (
        "m.biopepa",
        "// café\nµ = 1;\nkineticLawOf r : µ * A;\nA = r <<;\nA[1]\n",
    ),
    (
        "m.gpepa",
        "// café\nµ = 1;\nA = (r, µ).stop;\nG{A}\nODEs(stopTime = 1){}\n",
    ),
    ("m.gpepa", "// café\nµ = 1;\n{A} -> @ µ * {A};\n{A} = 1;\n"),
];

#[test]
fn every_way_of_saving_gives_the_same_result() {
    for (name, text) in MODELS {
        let windows = text.replace('\n', "\r\n");
        let saved: [Vec<u8>; 4] = [
            format!("\u{feff}{windows}").into(),
            text.replace('\n', "\r").into(),
            windows.chars().map(|character| character as u8).collect(),
            format!("\u{feff}{windows}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
        ];
        for bytes in saved {
            let table = Desk::with(name, bytes).csv(&format!("solve {name} --until 1 --observe A"));
            near(table.last("A"), (-1.0_f64).exp(), 1e-5);
        }
    }
}

fn joined(count: usize, between: &str, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect::<Vec<_>>().join(between)
}

#[test]
fn long_chains_and_deep_nesting_are_no_trouble() {
    let size = 5000;
    let laws = joined(size, "", |i| {
        format!("r{i} = [fMA(1)]; A{} = r{i} >> + r{} <<;", i + 1, (i + 1) % size)
    });
    let system = joined(size, " <*> (", |i| format!("A{}[1]", i + 1)) + &")".repeat(size - 1);
    let groups = joined(size, " <> ", |i| format!("G{i}{{A}}"));
    let nested = format!("{}1{}", "(".repeat(9000), ")".repeat(9000));

    for (name, text, column, wanted) in [
        ("m.biopepa", laws + &system, "A1", 1.0),
        ("m.biopepa", format!("r = [{nested}]; A = r >>; A[0]"), "A", 1.0),
        ("m.gpepa", format!("A = (a, 1).A; {groups}"), "A", 5000.0),
        ("m.gpepa", format!("-> {{A}} @ {nested};"), "A", 1.0),
    ] {
        let table = Desk::with(name, text).csv(&format!("solve {name} --times 1 --observe {column}"));
        near(table.last(column), wanted, 1e-6);
    }
}

#[test]
fn each_limit_is_named() {
    let nested = format!("{}1{}", "(".repeat(20_000), ")".repeat(20_000));
    let species = joined(60, "", |i| format!("A{i} = r <<;"));
    let pairs = joined(30, " <r> ", |i| format!("(A{}[1] <> A{}[1])", 2 * i, 2 * i + 1));

    for (name, text, limit) in [
        (
            "m.biopepa",
            format!("r = [{nested}]; A = r >>; A[0]"),
            "limit of 10,000",
        ),
        ("m.gpepa", format!("A = (a, {nested}).A; G{{A}}"), "limit of 10,000"),
        ("m.biopepa", format!("r = [1]; {species} {pairs}"), "limit of 1,000,000"),
        ("m.biopepa", "r = [1]; A = (r, 1e10) >>; A[0]".into(), "1,000,000"),
        ("m.biopepa", "r = [fMA(1)]; A = (r, 171) <<; A[0]".into(), "at most 170"),
    ] {
        says(&Desk::with(name, text).refusal(&format!("check {name}")), limit);
    }
}
