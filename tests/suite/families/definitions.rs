use super::{DECAY, left, quietly};
use crate::harness::{Desk, ends_at, near, runge_kutta, says};
use throng::{Language, Model, Options, Settings};

const STAGES: &str = "n = 2; g = 0.5;
I(n) = (pass, n * g).R;
I(k in 1..n - 1) = (pass, n * g).I(k + 1);
R = Stop;
I(1)[1000]";

/// The chance that an Erlang time of `stages` stages and mean 2 is longer than 3.
fn erlang_tail(stages: u8) -> f64 {
    let events = 1.5 * f64::from(stages);
    let term = |count: u8| (1..=count).map(|at| events / f64::from(at)).product::<f64>();
    (-events).exp() * (0..stages).map(term).sum::<f64>()
}

#[test]
fn columns_follow_the_indices_whatever_the_order_of_the_definitions() {
    let table = quietly(STAGES, "solve", "--set n=3");
    assert_eq!(table.header, ["time", "I_1", "I_2", "I_3", "R"]);
}

#[test]
fn a_range_follows_set_and_sweep_and_a_prepared_model() {
    near(
        quietly(STAGES, "solve", "--set n=5 --until 3").last("R"),
        1000.0 * (1.0 - erlang_tail(5)),
        1e-5,
    );

    let swept = quietly(STAGES, "sweep", "--vary n=1,2,7 --until 3 --observe I").column("I");
    for (found, stages) in swept.into_iter().zip([1, 2, 7]) {
        near(found, 1000.0 * erlang_tail(stages), 1e-5);
    }

    // Here the range reads `half` only through `n`.
    let text = STAGES.replace("n = 2;", "half = 1; n = 2 * half;");
    let model = Model::compile("m", text, Language::Pepa, &Settings::default()).unwrap();
    let mut options = Options::default();
    options.until = 3.0;
    options.observe = vec!["I".into()];
    let table = model.prepare(&options).unwrap().solve(&[("half", 3.0)]).unwrap();
    near(table.column("I").unwrap()[100], 1000.0 * erlang_tail(6), 1e-5);
}

#[test]
fn a_contact_matrix_is_read_by_rows() {
    let text = "ages = {young, old}; size(ages) = [200, 800]; c(ages, ages) = [[3, 1], [0.25, 2]] / 4;
        S(i in ages) = (infect, sum(j in ages, c(i, j) * [I(j)] / size(j))).I(i);
        I(i in ages) = (recover, if i == old then 0.2 else 0.3).0;
        all(i in ages, S(i)[size(i)]) || I(young)[2]";
    let wanted = runge_kutta([200.0, 800.0, 2.0, 0.0], 20.0, |[s, t, i, j]| {
        let young = s * (0.75 * i / 200.0 + 0.25 * j / 800.0);
        let old = t * (0.0625 * i / 200.0 + 0.5 * j / 800.0);
        [-young, -old, young - 0.3 * i, old - 0.2 * j]
    });
    let names = ["S_young", "S_old", "I_young", "I_old"];
    ends_at(&quietly(text, "solve", "--until 20"), names, wanted, 1e-5);
}

#[test]
fn flags_take_either_spelling() {
    let desk = Desk::with(
        "m.pepa",
        DECAY.replace("rate(i))", "rate(i) * k(1, i))") + "; k(1..2, ages) = 1;",
    );
    desk.write("v.values", "k(1, 2) = 2\n");
    desk.write("in.csv", "time,\"k(1,2)\"\n0,2\n");
    for flags in [
        "--set k_1_2=2",
        "--set 'k(1, 2)=2,k(2,1)=5'",
        "--values v.values",
        "--inputs in.csv",
    ] {
        near(
            desk.csv(&format!("solve m.pepa --until 1 {flags}")).last("A_2"),
            left(2, 2.0),
            1e-5,
        );
    }
    near(
        desk.csv("solve m.pepa --until 1 --init 'A(2)=400'").last("A_2"),
        2.0 * left(2, 1.0),
        1e-5,
    );

    let swept = desk.csv("sweep m.pepa --until 1 --vary 'k(1, 2)=1,2' --observe 'A(2)'");
    assert_eq!(swept.header, ["k_1_2", "A_2"]);
    near(swept.last("A_2"), left(2, 2.0), 1e-5);
    says(&desk.text("equations m.pepa --eliminate 'A(1),A(2)'"), "dB_2/dt");
}

#[test]
fn an_empty_range_gives_nothing() {
    let text = "n = 0; r(1..n) = read(\"none.csv\"); Q(k in 1..n) = (b, r(k)).P;
        P = (a, 1 + sum(k in 1..n, k) + Q).(all(k in 1..n, Q(k))) + sum(k in 1..n, (c, 1).Q(k));
        P[10] || all(k in 1..n, Q(k))[3] || all<b>(k in 1..n, Q(k))";
    let table = quietly(text, "solve", "--until 1");
    assert_eq!(table.header, ["time", "P"]);
    near(table.last("P"), 10.0 / 1.0_f64.exp(), 1e-5);
}

#[test]
fn a_cooperation_with_nobody_is_blocked() {
    let desk = Desk::with(
        "m.pepa",
        "C = (a, 1).D; D = Stop; S(k in 1..n) = (a, 1).S(k); n = 0; C[5] <a> all(k in 1..n, S(k))",
    );
    says(&desk.run("check m.pepa").err, "`a` is blocked");
    assert_eq!(desk.csv("solve m.pepa").last("C"), 5.0);
}

#[test]
fn a_condition_guards_the_end_of_a_range() {
    // A queue with room for three, as one individual that is its length.
    let text = "n = 3; up = 1; down = 2;
        Q(k in 0..n) = (join, up).(if k < n then Q(k + 1) else Q(k)) + sum(j in 0..k - 1, (serve, (j == k - 1) * down).Q(j));
        next(k in 0..n) = if k < n then Q(k + 1) else 0;
        Q(0)";
    let table = quietly(text, "steady", "--analysis exact --observe 'Q(*)' --observe 'next(2)'");
    ends_at(
        &table,
        ["Q_0", "Q_3", "next_2"],
        [8.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0],
        1e-9,
    );
}

#[test]
fn a_condition_on_a_parameter_stays_in_the_equations() {
    let text = "cut = 1; A(k in 1..2) = (a, if k > cut then 2 else 1).0; all(k in 1..2, A(k))";
    let desk = Desk::with("m.pepa", text);
    says(&desk.text("equations m.pepa"), "cut");
    let table = desk.csv("solve m.pepa --until 2 --event 'at 1: cut = 5'");
    near(table.last("A_2"), (-3.0_f64).exp(), 1e-5);
}

#[test]
fn unnamed_states_of_different_members_stay_apart() {
    let text = "P(k in 1..2) = (a, 1e3).(b, k).Done; Done = Stop; all(k in 1..2, P(k)[100])";
    let table = quietly(text, "solve", "--until 1");
    near(table.last("P_1_b"), 100.1 * (-1.0_f64).exp(), 1e-4);
    near(table.last("P_2_b"), 100.2 * (-2.0_f64).exp(), 1e-4);
}

#[test]
fn a_family_hides_a_function_and_a_plain_name_does_not() {
    let text = "exp(1..2) = [3, 4]; min = 7; sum(1..1) = 2; at(k in 1..1) = (a, min(exp(2), min) / sum(1)).0;\nat(1)";
    near(quietly(text, "solve", "--until 1").last("at_1"), (-2.0_f64).exp(), 1e-5);
}

#[test]
fn a_label_can_share_its_name_with_a_parameter() {
    let text = "strains = {alpha, beta}; beta = 2; n = 3;
        I(s in strains) = (a, beta * sum(k in {1, n}, k)).0; I(beta)[5] || I(alpha)[0]";
    near(
        quietly(text, "solve", "--until 0.1").last("I_beta"),
        5.0 * (-0.8_f64).exp(),
        1e-5,
    );
}

#[test]
fn what_loaded_before_families_keeps_its_meaning() {
    let words = "all = (a, 1).all; Q = (a, 2).sum; sum = Stop; in = 2; read = 0 < min(in, 3) > 1;
        # f(x) = a remark;
        %g(1) = 2;
        all<a>(Q)[read][min(1, 2)]";
    let table = quietly(words, "solve", "--until 1");
    assert_eq!(table.header, ["time", "all", "Q", "sum"]);
    near(table.last("Q"), 1.0 - 0.5 - 0.5 * (1.0 - (-1.0_f64).exp()), 1e-5);

    let weights = "A = 1..B; B = 1..tick:C + 3..tick:D; C = 1..0; D = 1.tick:D; All = A{8};";
    let with_families = format!("p(1..2) = 1; {}", weights.replace("A{8}", "A{8 * p(1)}"));
    for text in [weights, &with_families] {
        let table = Desk::with("m.wsccs", text).csv("solve m.wsccs --until 2");
        assert_eq!(
            [table.column("C"), table.column("D")],
            [[0.0, 2.0, 0.0], [0.0, 6.0, 6.0]]
        );
    }
}

#[test]
fn age_classes_follow_their_leslie_matrix() {
    let desk = Desk::new();
    let survive = [0.7, 0.9, 0.9, 0.85, 0.5];
    let calve = [0.0, 0.5, 0.9, 0.9, 0.6];
    let mut herd = [20.0; 5];
    for _ in 0..30 {
        let crowding = 1.0 + herd.iter().sum::<f64>() / 2000.0;
        let mut next = [0.0; 5];
        for age in 0..5 {
            next[0] += herd[age] * survive[age] * calve[age] / crowding;
            next[(age + 1).min(4)] += herd[age] * survive[age];
        }
        herd = next;
    }
    let names = ["Deer_1", "Deer_2", "Deer_3", "Deer_4", "Deer_5"];
    ends_at(
        &desk.csv("solve examples/age-classes.wsccs --until 30"),
        names,
        herd,
        1e-10,
    );
}

#[test]
fn a_weight_before_a_sum_is_shared_among_its_branches_however_few() {
    let text = "n = 1; to = 1..n; A = 0.5.sum(j in to, (3 * j).tick:B(j)) + 0.5.tick:0; B(j in to) = 1.tick:B(j); All = A{120};";
    let desk = Desk::with("m.wsccs", text);
    for (stages, first) in [(1, 60.0), (2, 20.0), (3, 10.0)] {
        near(
            desk.csv(&format!("solve m.wsccs --until 1 --set n={stages}"))
                .last("B_1"),
            first,
            1e-12,
        );
    }
}

#[test]
fn agents_communicate_only_within_their_own_patch() {
    let text = "patches = 1..2; food(patches) = [10, 30];
        Hungry(p in patches) = 1.eat(p):Fed(p) + 1.tick:0; Fed(p in patches) = 1.tick:Fed(p);
        Food(p in patches) = 1.~eat(p):0 + 1.tick:0;
        All = all(p in patches, Hungry(p){10} * Food(p){food(p)})[{tick}];";
    let table = Desk::with("m.wsccs", text).csv("solve m.wsccs --until 1 --observe 'Fed(*)' --observe 'n=count(eat)'");
    ends_at(&table, ["Fed_1", "Fed_2", "n"], [5.0, 7.5, 12.5], 1e-12);
}

#[test]
fn a_bare_action_stands_for_its_members_in_a_cooperation_and_in_hiding() {
    let parts =
        "C(k in 1..2) = (ask(k), infty).D(k); D(1..2) = Stop; S = sum(k in 1..2, (ask(k), k).S); T = (ask(1), 50).T;";
    for system in ["<ask> S", "<ask(*)> S", "<ask(1), ask_2> S"] {
        let text = format!("{parts} (all(k in 1..2, C(k)[100]) {system}) / {{ask}} <*> T");
        ends_at(
            &quietly(&text, "solve", "--until 10"),
            ["D_1", "D_2"],
            [10.0, 20.0],
            1e-6,
        );
    }
}

#[test]
fn a_long_sum_needs_no_deep_recursion() {
    let text = "total = sum(k in 1..300000, k); P = (a, total / 300000 / 150000.5).0; P";
    near(quietly(text, "solve", "--until 1").last("P"), (-1.0_f64).exp(), 1e-5);
}

#[test]
fn a_wave_returns_from_a_trough_in_many_groups_as_it_does_in_one() {
    let model = |groups: u8| {
        format!(
            "groups = 1..{groups}; mu = 1/5000;
            S(i in groups) = (infect, 0.6 * sum(j in groups, I(j)) / (1000 * {groups})).I(i);
            I(i in groups) = (recover, 0.2).R(i); R(i in groups) = (wane, mu).S(i);
            all(i in groups, S(i)[999] || I(i)[1])"
        )
    };
    // With the logarithm of I, no trough is too deep.
    let [wanted, _] = runge_kutta([999.0, 0.0], 4000.0, |[s, log_i]: [f64; 2]| {
        let i = log_i.exp();
        [(1000.0 - s - i) / 5000.0 - 0.6e-3 * s * i, 0.6e-3 * s - 0.2]
    });
    assert!(wanted < 400.0, "the second wave has not come");
    near(quietly(&model(40), "solve", "--until 4000").last("S_7"), wanted, 1e-3);
}

#[test]
fn else_0_in_a_choice_is_no_branch() {
    let text = "A(p in 1..2) = 0.9.tick:A(p) + sum(q in 1..2, if q != p then 0.1.tick:A(q) else 0);
        All = A(1){100} * A(2){0};";
    ends_at(
        &Desk::with("m.wsccs", text).csv("solve m.wsccs --until 1"),
        ["A_1", "A_2"],
        [90.0, 10.0],
        1e-12,
    );

    let queue =
        "Q(k in 0..n) = (if k < n then (join, 1).Q(k + 1) else 0) + (if k > 0 then (serve, 2).Q(k - 1) else Stop);
        n = 1; Q(0)";
    let full = quietly(queue, "sweep", "--vary n=1..3 --steady --observe 'Q(n)'").column("Q(n)");
    for (found, wanted) in full.into_iter().zip([3.0, 7.0, 15.0]) {
        near(1.0 / found, wanted, 1e-6);
    }
}

#[test]
fn if_chooses_between_processes_without_any_family() {
    let text = "mode = 1; A = (a, 1).(if mode > 1 then B else 0); B = Stop; A[10] || B[0]";
    let table = quietly(text, "sweep", "--vary mode=1,2 --until 1");
    assert_eq!(table.column("B")[0], 0.0);
    near(table.last("B"), 10.0 - 10.0 * (-1.0_f64).exp(), 1e-5);
}

#[test]
fn a_parameter_between_braces_is_its_value_unless_a_label_stands_beside_it() {
    let text =
        "n = 3; low = 1; A(i in 1..n) = (a, sum(j in {i, n}, j) + sum(j in {low, n}, 10 * j)).0; all(k in 1..n, A(k))";
    near(
        quietly(text, "solve", "--times 0 --observe 'r=throughput(a)'").last("r"),
        135.0,
        1e-12,
    );
}

#[test]
fn a_band_is_a_label_with_or_without_its_quotes() {
    let text = "ages = {\"0-4\", \"5-17\"}; A(a in ages) = Stop; all(a in ages, A(a)[1 + (a == 5-17)])";
    let table = quietly(text, "solve", "--times 0 --observe 'A(5-17)' --observe 'A(\"0-4\")'");
    ends_at(&table, ["A_5-17", "A_0-4"], [2.0, 1.0], 0.0);
}

#[test]
fn a_member_that_is_death_is_not_in_the_total() {
    let text = "A(k in 1..2) = (a, 1).A(k + 1); A(3) = 0; A(1)[10]";
    near(
        quietly(text, "solve", "--until 1 --observe A").last("A"),
        20.0 * (-1.0_f64).exp(),
        1e-5,
    );
}

#[test]
fn a_sum_between_two_bounds_is_tested_against_both_however_many_terms_it_has() {
    for (n, rate) in [(1, 0.0), (2, 0.0), (0, 0.0), (3, 1.0)] {
        let model = format!("n = {n}; A = (go, 11 < sum(j in 1..n, 5) < 20).0; A[1]");
        let left = Desk::with("m.pepa", model).csv("solve m.pepa --times 1").last("A");
        near(left, f64::exp(-rate), 1e-5);
    }
    let one_term = "A = (go, 0 < sum(j in 1..1, B(j)) < 3).0; B(1..1) = (stay, 1).B(1); A[1] || B(1)[5]";
    near(
        Desk::with("m.pepa", one_term).csv("solve m.pepa --times 1").last("A"),
        1.0,
        1e-9,
    );
}

#[test]
fn a_process_is_known_through_any_number_of_other_names() {
    let aliases: String = (1..30).map(|own| format!("X{own} = X{};", own - 1)).collect();
    let model =
        format!("k = 1; {aliases} X0 = (stay, 1).X0; A(i in 1..1) = (go, 1).(if k > 0 then X29 else X28); A(1)[1]");
    let left = Desk::with("m.pepa", model).csv("solve m.pepa --times 1").last("A_1");
    near(left, f64::exp(-1.0), 1e-5);
}
