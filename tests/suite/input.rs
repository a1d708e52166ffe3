//! The files that people really have, and the limits.

use crate::harness::{Desk, TWO_STATES, near, project, says, still_first};

#[test]
fn every_dialect_of_pepa_means_the_same() {
    let spellings = [
        "% a comment\n%r = 1.0;\n% s = 2.;\n#P = (a, r).Q;\n# Q := (b, s).P;\nP[30];",
        "r = 1;\n%r = 50;\n%Q = P;\n/* one\ntwo */ P = (a, r).Q; // three\nQ = (b, 2).P;\nP[30]",
        "P ≝ (α, 1).Q;\u{a0}Q ≝ (β, 3\u{2009}−\u{2009}1).P; W ≝ (α, ⊤).W; P[30] <α> W",
        "P = (a, 1e0).P'; P' = ('go back', .5 * 4).\"P\"; N = 2 * Half; Half = 15; P[N]",
        "P = (a, 1).T; T = (b, 2).P; W = (a, T).W; V = (b, 2 * \\top).V; U = (b, _).U; P[30] <*> W <b> (V <> U)",
        "# It's a title; or two\n## P = the well\n# Q = the ill\nP = (a, 1) # per day\n.Q; #\n# Q = (b, 2)\n.P; P[30] # all",
        "µ = 1; ϕ = 1; φ = 2; P = (a, μ * ϕ).Q; Q = (b, φ).P; P[30]",
        "T = 1; P = (a, T).Q; Q = (b, 2 * T).P; P[10] || P[20]",
        "All = P + Q; P = (a, All / 30).Q; Q = (b, if [P] > 99 || !All then 0 else 2).P; (P[5])[6] / <a>",
        "P = Half + Half; Half = (a, 0.5).(b, -2^2 + 6).P; Crowd = P[15]; Crowd <> Crowd",
        "a = 1; P = (a, a).Q; Q = (b, 2^3^0 * abs(-1) * sqrt(exp(ln(1))) * max(0, 1, min(1, 2))).P; P[30]",
    ];
    for model in spellings {
        let table = Desk::with("m.pepa", model).csv("solve m.pepa --until 1");
        near(table.last("P"), 30.0 * still_first(), 1e-5);
    }
    for array in ["P[3][a]", "P[3, {a}]", "P[3]{a}"] {
        let desk = Desk::with("m.pepa", TWO_STATES.replace("P[30]", array));
        near(
            desk.csv("solve m.pepa --until 1 --observe P").last("P"),
            3.0 * still_first(),
            1e-5,
        );
    }
}

#[test]
fn a_hash_before_a_number_leaves_it_in_force_and_warns() {
    let done = Desk::with("m.pepa", "# r = 2;\n#P = (a, r).Q; #Q = (b, 2).P; P[30]").run("steady m.pepa");
    assert_eq!(
        (done.out.as_str(), done.err.matches("does not make a comment").count()),
        ("P,Q\n15,15\n", 1)
    );
}

#[test]
fn a_hash_between_wsccs_statements_starts_a_comment() {
    let desk = Desk::with(
        "m.wsccs",
        "# p = 9;\np = 3; # it's odds\nA = 1.tick:0 + p.tick:A;\n# the herd\nAll = A{16};",
    );
    near(desk.csv("solve m.wsccs --until 2").last("A"), 9.0, 1e-12);
}

#[test]
fn a_look_alike_is_its_greek_letter() {
    let desk = Desk::with(
        "m.pepa",
        "µ = 1; ϵ = 1; 𝛽 = 1; P = (a, μ * ϵ * 𝛽).Q; Q = (b, 2).P; P[30]",
    );
    near(desk.csv("steady m.pepa --set μ=2").last("P"), 15.0, 1e-9);
    for letter in ["mu", "epsilon", "beta"] {
        says(&desk.text("equations m.pepa --format latex"), &format!("\\{letter}"));
        says(&desk.text("export m.pepa --to python"), &format!("\"{letter}\": 1"));
    }
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_result() {
    for (name, comment) in [("sirs.pepa", "//"), ("beverton-holt.wsccs", "//"), ("sir.json", "#")] {
        let text = format!(
            "{comment} modèle\n{}",
            std::fs::read_to_string(project("examples").join(name)).unwrap()
        );
        let wide = |order: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{text}")
                .encode_utf16()
                .flat_map(order)
                .collect::<Vec<_>>()
        };
        let saved = [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.replace(' ', "\t").into_bytes(),
            text.chars().map(|c| c as u8).collect(),
            wide(u16::to_le_bytes, "\u{feff}"),
            wide(u16::to_be_bytes, "\u{feff}"),
            wide(u16::to_le_bytes, ""),
        ];
        let wanted = Desk::new().text(&format!("solve examples/{name}"));
        let upper = name.to_uppercase();
        saved
            .into_iter()
            .for_each(|bytes| assert_eq!(Desk::with(&upper, bytes).text(&format!("solve {upper}")), wanted));
    }
}

#[test]
fn a_model_can_come_from_standard_input() {
    let mut command = assert_cmd::Command::from_std(Desk::new().throng("steady - --language pepa"));
    command
        .current_dir(project(""))
        .write_stdin(TWO_STATES)
        .assert()
        .success()
        .stdout("P,Q\n20,10\n");
}

#[test]
fn editors_get_positions_in_characters() {
    let done = Desk::with("m.pepa", "// é\r\nPé =\t(α, 1).Pe;\r\nPé").run("check m.pepa --format json");
    let found: serde_json::Value = serde_json::from_str(&done.out).unwrap();
    assert_eq!((done.status, found.as_array().unwrap().len()), (1, 1));
    let fields = ["file", "line", "column", "severity", "message", "help"].map(|key| found[0][key].to_string());
    assert_eq!(
        fields,
        [
            r#""m.pepa""#,
            "2",
            "13",
            r#""error""#,
            r#""`Pe` is not defined""#,
            r#""did you mean `Pé`?""#
        ]
    );
}

#[test]
fn long_chains_and_deep_nesting_are_no_trouble() {
    let each = |count: usize, line: fn(usize) -> String| (0..count).map(line).collect::<String>();
    let models = [
        TWO_STATES.replace("P[30]", &format!("{}P[30]{}", "(".repeat(10_000), ")".repeat(10_000))),
        TWO_STATES.replace("(a, 1)", &format!("(a, {}1{})", "(0 + ".repeat(9000), ")".repeat(9000))),
        TWO_STATES.replace(
            "(a, 1)",
            &format!("(a, {}1{})", "- -".repeat(20_000), " + 0 * Q".repeat(20_000)),
        ),
        TWO_STATES.replace("(a, 1)", &format!("(a, {}1)", "if Q > 99 then 0 else ".repeat(20_000))),
        TWO_STATES.replace("P[30]", &format!("P[30]{}", " || Q[0]".repeat(30_000))),
        format!(
            "r0 = 1; {}{}",
            each(200, |k| format!("r{} = (r{k} + r{k}) / 2;", k + 1)),
            TWO_STATES.replace("(a, 1)", "(a, r200)")
        ),
        format!(
            "r0 = 1; {}{}",
            each(20_000, |k| format!("r{} = r{k};", k + 1)),
            TWO_STATES.replace("(a, 1)", "(a, r20000)")
        ),
        format!(
            "C0 = (a, 2^-60).Q; {} P = C60; Q = (b, 2).P; P[30]",
            each(60, |k| format!("C{} = C{k} + C{k};", k + 1))
        ),
        TWO_STATES.replace("P[30]", &format!("L = {}L; P[30] || L", "(c, 1e-9).".repeat(20_000))),
    ];
    for model in models {
        let desk = Desk::with("m.pepa", model);
        near(
            desk.csv("solve m.pepa --until 1 --observe P").last("P"),
            30.0 * still_first(),
            1e-5,
        );
        assert!(desk.text("equations m.pepa").len() < 5_000_000);
    }
}

#[test]
fn stages_and_products_are_shared_not_copied() {
    let stages: String = (0..100)
        .map(|k| {
            format!(
                "A{k} = 1.eat:A{0} + 1.tick:A{0}{{1}} ; F{k} = 1.~eat:F{0} + 1.tick:0;\n",
                (k + 1) % 100
            )
        })
        .collect();
    let desk = Desk::with("m.wsccs", stages + "All = (A0{10} * F0{10})[{tick}];");
    near(desk.csv("solve m.wsccs --until 1").last("F0"), 10.0 / 101.0, 1e-9);
    assert!(desk.text("equations m.wsccs").len() < 50_000);
    let doubling: String = (0..40).map(|k| format!("D{} = D{k} * D{k};\n", k + 1)).collect();
    near(
        Desk::with("m.wsccs", format!("D0 = tick:D0; {doubling} All = D40;"))
            .csv("solve m.wsccs --until 1")
            .last("D0"),
        2_f64.powi(40),
        1e-11,
    );
}

#[test]
fn each_limit_is_named() {
    let doubling: String = (0..60).map(|k| format!("D{} = D{k} <a> D{k};\n", k + 1)).collect();
    let cases = [
        (
            format!("P = (a, 1).P; {}P{}", "(".repeat(10_100), ")".repeat(10_100)),
            "limit of 10,000",
        ),
        (
            format!("D0 = (a, 1).D0; {doubling} D60"),
            "limit of 1,000,000 components",
        ),
        ("P = (a, 1).P; P[1e9][a]".into(), "limit of 1,000,000 components"),
        (
            "P = (a, 1).(a, 1).(a, 1).P; P[400000][a]".into(),
            "limit of 1,000,000 equations",
        ),
        (" ".repeat((64 << 20) + 1), "limit of 64 MiB"),
    ];
    cases
        .into_iter()
        .for_each(|(model, words)| says(&Desk::with("m.pepa", model).refusal("check m.pepa"), words));
}
