//! R0 and the early growth against the formulas of the textbooks.

use super::{close, root};
use crate::harness::{Desk, near, says};

/// R0 and the rate of growth, and the table form.
fn found(desk: &Desk, line: &str) -> (Vec<f64>, String) {
    (
        desk.csv(&format!("r0 {line}")).numbers_of(&[]),
        desk.text(&format!("r0 {line} --format table")),
    )
}

fn of(model: &str, infected: &str) -> (Vec<f64>, String) {
    found(&Desk::with("m.pepa", model), &format!("m.pepa --infected {infected}"))
}

/// Checks that the formula in `text` gives `wanted` at other values, by letting the model work it out.
#[track_caller]
fn formula_gives(model: &str, text: &str, set: &str, wanted: f64) {
    let formula = text.lines().find_map(|line| line.strip_prefix("R0 = ")).expect(text);
    let table = Desk::with("m.pepa", model).csv(&format!("solve m.pepa --times 0 --set {set} --observe 'y={formula}'"));
    near(table.last("y"), wanted, 1e-9);
}

#[test]
fn seir_with_births_and_vaccination_settles_first() {
    let model = "b = 0.9; s = 0.25; g = 0.2; mu = 0.01; p = 0.4; born = 10;
        W = (birth, (1 - p)*born).(W || S) + (birth, p*born).(W || R);
        S = (infect, b*I/1000).E + (die, mu).D; E = (sicken, s).I + (die, mu).D;
        I = (recover, g).R + (die, mu).D; R = (die, mu).D; D = Stop;
        W || S[100] || E[3] || I[5]";
    let (numbers, text) = of(model, "E,I");
    let growth = root(0.0, 1.0, |r| (r + 0.26) * (r + 0.21) - 0.54 * 0.25);
    close(&numbers, &[0.54 * 0.25 / (0.26 * 0.21), growth], 1e-7);
    says(&text, "S  600");
    formula_gives(model, &text, "p=0.1,mu=0.02", 0.405 * 0.25 / (0.27 * 0.22));
}

#[test]
fn a_count_that_mirrors_the_infected_follows_them_whether_or_not_it_is_named() {
    for infected in ["SC,I", "SC,I,Transmitter"] {
        let (numbers, text) = found(
            &Desk::new(),
            &format!("examples/direct-transmission.pepa --infected {infected} --set pi=0.5"),
        );
        close(
            &numbers,
            &[2.0, root(0.0, 1.0, |r| (r + 1.0) * (r + 0.02) - 0.04)],
            1e-9,
        );
        says(&text, "R0 = cr*pi/rr");
        says(&text, "Dormant  1000");
    }
}

#[test]
fn with_a_vector_it_is_the_root_of_the_number_from_host_to_host() {
    let model = "a = 0.3; b = 0.5; c = 0.4; g = 0.05; mu = 0.1; H = 100; M = 800;
        S = (bitten, a*b*V/H).I; I = (recover, g).S; U = (feed, a*c*I/H).V; V = (die, mu).U;
        S[H - 1] || I[1] || U[M]";
    let (numbers, text) = of(model, "I,V");
    near(numbers[0], (0.09 * 0.2 * 8.0 / 0.005_f64).sqrt(), 1e-9);
    formula_gives(model, &text, "a=0.2,M=500", (0.04 * 0.2 * 5.0 / 0.005_f64).sqrt());
}

#[test]
fn two_routes_give_the_root_of_a_quadratic() {
    let model = "b = 0.3; w = 0.002; shed = 5; g = 0.25; d = 0.5;
        S = (infect, b*I/100 + w*W).I; I = (recover, g).0 + (shed, shed).(I || W); W = (decay, d).0;
        S[99] || I[1] || W[40]";
    let wanted = |direct: f64| f64::midpoint(direct, (direct * direct + 4.0 * 8.0).sqrt());
    let (numbers, text) = of(model, "I,W");
    near(numbers[0], wanted(1.2), 1e-9);
    formula_gives(model, &text, "b=0.5", wanted(2.0));
}

#[test]
fn of_two_strains_it_is_the_larger() {
    let (numbers, text) = found(
        &Desk::new(),
        "examples/drug-resistance.json --infected I_U,I_T,I_R --set delta_R=0.1",
    );
    near(numbers[0], 0.9 * (0.6 / 0.2 + 0.2 / 0.32), 1e-9);
    says(&text, "R0 = max(");
}

#[test]
fn stages_and_towns_leave_it_as_it_is() {
    let desk = Desk::new();
    let (numbers, text) = found(&desk, "examples/erlang-stages.pepa --infected I");
    // Wearing, Rohani and Keeling (2005): r = beta*(1 - (1 + r/(n*gamma))^-n)
    close(
        &numbers,
        &[2.0, root(0.01, 1.0, |r| r - 0.5 * (1.0 - (1.0 + r).powi(-4)))],
        1e-9,
    );
    says(&text, "R0 = beta/gamma\n");
    close(
        &found(&desk, "examples/ring-of-towns.pepa --infected I --set n=200").0,
        &[2.0, 0.25],
        1e-8,
    );
}

#[test]
fn groups_that_mix_have_the_largest_eigenvalue() {
    // The matrix of a line of n towns has the eigenvalues own + 2*near*cos(k*pi/(n + 1)).
    let model = "n = 50; t = 1..n; S(i in t) = (infect, (0.3*I(i) + sum(j in t, if abs(i - j) == 1 then 0.1*I(j) else 0))/10).I(i);
        I(i in t) = (recover, 0.2).0; all(i in t, S(i)[10])";
    let largest = 0.3 + 0.2 * (std::f64::consts::PI / 51.0).cos();
    close(&of(model, "I").0, &[largest / 0.2, largest - 0.2], 1e-9);
}

#[test]
fn a_grid_has_a_row_for_each_point() {
    let desk = Desk::new();
    let table = desk.csv("r0 examples/sirs.pepa --infected I --vary kI=0,0.5 --vary kR=0.25,2 --plot p.svg");
    assert_eq!(table.header, ["kI", "kR", "r0", "growth_rate"]);
    close(&table.column("r0"), &[0.0, 0.0, 2.0, 0.25], 1e-9);
    close(&table.column("growth_rate"), &[-0.25, -2.0, 0.25, -1.5], 1e-9);
    says(
        &desk.text("r0 examples/sirs.pepa --infected I --vary kI=1,2 --format latex"),
        r"$2$ & $40$ & $1.95$ \\",
    );
    says(
        &desk.text("r0 examples/sirs.pepa --infected I --format latex"),
        r"R_0 &= \frac",
    );
}

#[test]
fn events_are_left_out_with_a_note() {
    let done = Desk::new().run("r0 examples/lockdown.pepa --infected E,I --event 'at 0: beta = 9'");
    says(&done.err, "left out");
    says(&done.out, "\n2.5,");
}

#[test]
fn a_gain_loss_file_has_it_too() {
    let desk = Desk::new();
    desk.text("export examples/siri.json --to gh-json -o gains.json");
    close(&found(&desk, "gains.json --infected I").0, &[4.5, 0.7], 1e-8);
}

#[test]
fn pairs_and_ticks_have_only_a_rate_of_growth() {
    // Keeling (1999): without clustering, r = tau*(n - 2) - gamma.
    let desk = Desk::new();
    close(
        &found(&desk, "examples/sir.json --infected I --analysis pair --neighbours 6").0,
        &[f64::NAN, 0.4],
        1e-6,
    );

    // Each case survives with chance 0.7, and infects 0.6 more.
    desk.write(
        "m.wsccs",
        "S = (0.6*I/1000).tick:I + (1 - 0.6*I/1000).tick:S; I = 0.7.tick:I + 0.3.tick:S; All = S{990} * I{10};",
    );
    close(&found(&desk, "m.wsccs --infected I").0, &[f64::NAN, 1.3_f64.ln()], 1e-9);
}

#[test]
fn the_first_cases_are_taken_out_of_a_tally_that_has_counted_them() {
    for (start, r0) in [(0, 3.0), (10, 3.0), (20, 1.5)] {
        let wary = format!(
            "S = (infect, 0.3*I/1000/(1 + C/10)).(I || C); I = (recover, 0.1).R; R = Stop; C = Stop;
             S[990] || I[10] || C[{start}]"
        );
        close(&of(&wary, "I").0, &[r0], 1e-8);
    }
}

#[test]
fn the_infected_may_be_written_as_those_who_are_not_susceptible() {
    let sis = "b = 0.3; N = 1000; S = (infect, b*(N - S)/N).I; I = (recover, 0.1).S; S[N - 1] || I[1]";
    close(&of(sis, "I").0, &[3.0, 0.2], 1e-8);
    let sir = "S = (infect, 0.3*(1 - S - R)).I; I = (recover, 0.1).R; R = Stop; S[0.7] || I[0.1] || R[0.2]";
    close(&of(sir, "I").0, &[2.4, 0.14], 1e-8);
    let waning = sir.replace("Stop", "(wane, 0.001).S");
    close(&of(&waning, "I").0, &[3.0, 0.2], 1e-5);

    let open = sis.replace("(recover, 0.1).S", "(recover, 0.1).S + (die, 0.1).0");
    says(
        &Desk::with("m.pepa", open).refusal("r0 m.pepa --infected I"),
        "no conservation law",
    );
}

#[test]
fn the_infected_of_the_start_go_back_past_a_tally() {
    for (infection, onset) in [("(E || Case)", "I"), ("(Case || E)", "I"), ("E", "(I || Case)")] {
        let model = format!(
            "S = (infect, I/2000).{infection}; E = (sicken, 0.2).{onset}; Case = Stop;
            I = (recover, 0.1).0; S[900] || I[100]"
        );
        near(of(&model, "E,I").0[0], 5.0, 1e-9);
    }
}

#[test]
fn in_a_gain_loss_file_hosts_stay_hosts() {
    let file = r#"{"Sh": {"G": "0.1*[Ih]", "H": "[Iv]/1000"}, "Ih": {"G": "[Iv]*[Sh]/1000", "H": "0.1"},
        "Sv": {"G": "0.1*[Iv]", "H": "[Ih]/1000"}, "Iv": {"G": "[Ih]*[Sv]/1000", "H": "0.1"},
        "initial": {"Sh": 20, "Ih": 80, "Sv": 200}}"#;
    near(
        found(&Desk::with("m.json", file), "m.json --infected Ih,Iv").0[0],
        2_f64.sqrt(),
        1e-9,
    );
}

#[test]
fn seasons_can_be_switched_off_and_a_state_that_fills_up_is_shown() {
    let (numbers, text) = found(
        &Desk::new(),
        "examples/measles.pepa --infected E,I --set seasons=0,imported=0",
    );
    let mu = 1.0 / (60.0 * 365.0);
    near(numbers[0], 3.0 * 0.125 / ((0.125 + mu) * (0.2 + mu)), 1e-7);
    assert!(
        text.contains("R0 = ") && !text.contains("seasons") && !text.contains("imported"),
        "{text}"
    );

    let (numbers, text) = of(
        "S = (infect, I).I + (jab, 1).V; V = Stop; I = (recover, 0.1).0; S[99] || I",
        "I",
    );
    close(&numbers, &[0.0, -0.1], 1e-9);
    says(&text, "V  100");
}

#[test]
fn a_space_may_follow_each_comma_in_a_list_of_names() {
    let line = "examples/direct-transmission.pepa --infected 'SC, I'";
    near(found(&Desk::new(), line).0[0], 4.0, 1e-9);
}
