use super::quietly;
use crate::harness::{Desk, ends_at};

const STILL: &str = "ages = 1..3; old = 2..3; cover(ages) = [0.1, 0.2, 0.3];
S(ages) = Stop; V(ages) = Stop; Gone = Stop;
all(i in ages, S(i)[100 * i] || V(i)[0]) || Gone[0 * cover]";

fn after(event: &str) -> crate::harness::Csv {
    quietly(STILL, "solve", &format!("--until 2 --event 'at 1: {event}'"))
}

#[test]
fn individuals_move_member_by_member() {
    let vaccinated = ["V_1", "V_2", "V_3"];
    ends_at(&after("S -> V with 0.5"), vaccinated, [50.0, 100.0, 150.0], 1e-12);
    ends_at(&after("S -> V with cover(*)"), vaccinated, [10.0, 40.0, 90.0], 1e-12);
    ends_at(
        &after("S(i in old) -> V(i) with cover(i)"),
        vaccinated,
        [0.0, 40.0, 90.0],
        1e-12,
    );
    ends_at(&after("S(old) -> V"), vaccinated, [0.0, 200.0, 300.0], 1e-12);
    ends_at(&after("S -> V(2) with 60 / S"), vaccinated, [0.0, 60.0, 0.0], 1e-12);
    ends_at(&after("S -> Gone with 0.1"), ["Gone"], [60.0], 1e-12);
}

#[test]
fn everybody_grows_a_year_older_at_once() {
    let table = after("S(i in 1..2) -> S(i + 1), S(3) -> 0");
    ends_at(&table, ["S_1", "S_2", "S_3"], [0.0, 100.0, 200.0], 1e-12);
}

#[test]
fn a_destination_needs_only_its_definition() {
    let text =
        "S(1..2) = Stop; V(1..2) = Stop; when time > 1 && S > 10: S -> V with 0.25; all(i in 1..2, S(i)[40 * i])";
    ends_at(
        &quietly(text, "solve", "--until 2"),
        ["V_1", "V_2"],
        [10.0, 20.0],
        1e-12,
    );
}

#[test]
fn each_member_of_a_table_is_set_from_its_own_value() {
    let text = "rate(1..2) = [1, 2]; A(i in 1..2) = (a, rate(i)).0;
        at 1: rate(*) = rate(*) / 2;
        at 2: rate(i in 1..2) = 3 - i,
              A(1) = 2 * A(1);
        all(i in 1..2, A(i)[1000])";
    let wanted = [2000.0 * (-3.5_f64).exp(), 1000.0 * (-4.0_f64).exp()];
    ends_at(&quietly(text, "solve", "--until 3"), ["A_1", "A_2"], wanted, 1e-5);
}

#[test]
fn agents_move_member_by_member_too() {
    let text = "A(k in 1..2) = 1.tick:A(k); B(k in 1..2) = 1.tick:B(k);
        at 1: A -> B with 0.5;
        All = all(k in 1..2, A(k){10 * k} * B(k){0});";
    let table = Desk::with("m.wsccs", text).csv("solve m.wsccs --until 2");
    ends_at(&table, ["B_1", "B_2"], [5.0, 10.0], 1e-12);
}
