//! The meaning of WSCCS, one rule at a time.

use crate::harness::{Desk, near};

const FOOD: &str = "F = 1.~eat:F + 1.tick:F;";

#[test]
fn one_step_follows_the_transition_table() {
    let cases = [
        ("A = 2.tick:(A * A) + 1.tick:0 + 1.tick:A; All = A{100};", 125.0),
        ("A = omega.tick:A{3} + 5.tick:0; All = A{100};", 300.0),
        (
            "A = 2*omega^2.tick:A + omega^2.tick:0 + omega.tick:A{9}; All = A{90};",
            60.0,
        ),
        (
            "A = 3.B + 1.C; B = 1.tick:A + 1.tick:0; C = tick:Two; Two = A * A; All = A{80};",
            70.0,
        ),
        ("p = [A] / 400; q = 1 - p; A = p.tick:0 + q.tick:A; All = A{100};", 75.0),
        ("A = 1.eat:A + 1.tick:0; FOOD All = (A{100} * F{300})[{tick}];", 75.0),
        ("A = 1.eat:A + 1.tick:0; FOOD All = A{100} * F{300}[{tick}];", 75.0),
        (
            "A = 1.eat:A + 1.tick:0; FOOD All = (A{100} * F{300})[{tick, eat}];",
            50.0,
        ),
        (
            "A = 1.eat:A + 1.tick:0; B = 1.eat:B + 1.tick:B; FOOD All = (A{100} * B{200} * F{300})[{tick}];",
            50.0,
        ),
        (
            "A = omega.eat:A + 1.tick:0; B = omega.eat:B + 1.tick:B; FOOD All = (A{100} * B{200} * F{30})[{tick}];",
            10.0,
        ),
        (
            "A = omega.eat:A + 1.tick:0; FOOD All = (A{100} * F{300})[{tick}];",
            100.0,
        ),
        (
            "A = 1.eat:0 + omega.tick:A; FOOD All = (A{100} * F{300})[{tick}];",
            100.0,
        ),
        (
            "A = 1.bite:A + 1.tick:0; FOOD All = (A{100}[eat/bite] * F{300})[{tick}];",
            75.0,
        ),
        (
            "A ≝ ω·e\u{305}a\u{305}t\u{305}:A + 1.√:0; G := 1.eat:G + ✓:G; All = Θ(A{100} × G{30}⌈{√});",
            30.0,
        ),
    ];
    for (model, wanted) in cases {
        let desk = Desk::with("m.wsccs", model.replace("FOOD", FOOD));
        near(desk.csv("solve m.wsccs --until 1").last("A"), wanted, 1e-12);
        near(
            desk.csv("solve m.wsccs --until 1 --analysis exact").last("A"),
            wanted,
            1e-9,
        );
        near(
            desk.csv("simulate m.wsccs --until 1 --runs 3000 --seed 1").last("A"),
            wanted,
            0.025,
        );
    }
}

#[test]
fn a_sequence_makes_stages_and_a_row_is_a_whole_cycle() {
    let desk = Desk::with("m.wsccs", "A = tick:tick:tick:(A * A); All = A{5};");
    assert_eq!(desk.text("solve m.wsccs --until 2"), "time,A\n0,5\n1,10\n2,20\n");
    assert_eq!(
        desk.csv("solve m.wsccs --until 4 --every-tick").column("A"),
        [5.0, 0.0, 0.0, 10.0, 0.0]
    );
}

#[test]
fn a_later_stage_can_be_given_its_own_start() {
    let desk = Desk::with("m.wsccs", "A = tick:(B * B); B = tick:A; All = A{5};");
    for command in ["solve", "solve --analysis exact", "simulate --seed 1"] {
        assert_eq!(
            desk.csv(&format!("{command} m.wsccs --until 1 --stage B")).column("B"),
            [10.0, 20.0]
        );
        assert_eq!(
            desk.csv(&format!("{command} m.wsccs --until 1 --stage B --init B=3"))
                .column("B"),
            [3.0, 6.0]
        );
        assert_eq!(
            desk.csv(&format!("{command} m.wsccs --until 1 --every-tick --init B=3"))
                .column("A"),
            [5.0, 3.0]
        );
    }
}

#[test]
fn agents_that_never_recur_have_period_one() {
    assert_eq!(
        Desk::with("m.wsccs", "A = tick:B; B = tick:0; All = A{5};").text("solve m.wsccs --until 2"),
        "time,A,B\n0,5,0\n1,0,5\n2,0,0\n"
    );
}
