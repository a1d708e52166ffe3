use crate::harness::{Desk, near, says};
use throng::{ErrorKind, Language, Model, Options, Settings};

const BIRTHS: &str = "N = p_d.tick:0 + p_b.tick:(N * N) + (1 - p_d - p_b).tick:N;\nPopulation = N{n}[{tick}];";

#[test]
fn equations_and_matrices_need_no_numbers() {
    let desk = Desk::with("m.wsccs", BIRTHS);
    says(&desk.text("equations m.wsccs --symbolic"), "N' = (1 + p_b - p_d)*N");
    says(&desk.text("matrix m.wsccs --symbolic"), "p_d*N");
    says(&desk.refusal("equations m.wsccs"), "--symbolic");

    desk.write(
        "m.pepa",
        "S = (infect, beta * I / N).I; I = (recover, gamma).R; R = Stop; S[N - 1] || I",
    );
    says(
        &desk.text("equations m.pepa --symbolic"),
        "dI/dt = beta*S*I/N - gamma*I",
    );
    says(
        &desk.text("equations m.pepa --symbolic --analysis lna --format latex"),
        "\\gamma",
    );
}

#[test]
fn a_family_that_is_not_defined_is_a_family_of_symbols() {
    let text =
        "S(i in 1..2) = (a, sum(j in 1..2, c(i, j) * I(j))).I(i); I(1..2) = Stop; all(i in 1..2, S(i)[n(i)] || I(i))";
    let desk = Desk::with("m.pepa", text);
    let printed = desk.text("equations m.pepa --symbolic");
    says(&printed, "c_2_1*I_1");
    says(&printed, "S_2 + I_2 = 1 + n_2");

    let given = "--set 'c(1,1)=1,c(1,2)=0,c(2,1)=0,c(2,2)=0,n_1=9,n_2=0'";
    assert_eq!(
        desk.csv(&format!("solve m.pepa --times 0 --observe 'n(*)' {given}"))
            .rows,
        [["0", "9", "0"]]
    );
    says(
        &desk.refusal("solve m.pepa --set 'c(1,1)=1,n_1=9,n_2=0'"),
        "`c_1_2` is not defined",
    );
    let logistic = 10.0 / (1.0 + 9.0 * (-1.0_f64).exp());
    near(
        desk.csv(&format!("solve m.pepa --until 0.1 {given}")).last("I_1"),
        logistic,
        1e-5,
    );
}

#[test]
fn the_settings_supply_what_the_model_leaves_open() {
    let desk = Desk::with("m.wsccs", BIRTHS);
    desk.write("v.values", "p_d = 0.1\nn = 10\n");
    near(
        desk.csv("solve m.wsccs --values v.values --set p_b=0.2 --until 2")
            .last("N"),
        12.1,
        1e-12,
    );
    near(
        desk.csv("sweep m.wsccs --values v.values --vary p_b=0.1,0.3 --until 2")
            .last("N"),
        14.4,
        1e-12,
    );
    says(
        &desk.refusal("solve m.wsccs --values v.values --set p_b=0.2,p_x=1"),
        "no parameter `p_x`",
    );

    desk.write("m.pepa", "P(k in 1..n) = (a, 1).0; all(k in 1..n, P(k))");
    assert_eq!(desk.csv("solve m.pepa --set n=2").header, ["time", "P_1", "P_2"]);
}

#[test]
fn two_symbols_are_not_taken_for_one_rate() {
    let desk = Desk::with(
        "m.pepa",
        "P = (a, r).P2; P2 = Stop; Q = (a, s).Q2; Q2 = Stop; P[3] <a> Q[4]",
    );
    says(&desk.text("equations m.pepa --symbolic"), "min(r*P, s*Q)");
    says(
        &desk.refusal("equations m.pepa --symbolic --method hillston"),
        "needs one rate",
    );
}

#[test]
fn a_model_with_symbols_cannot_be_solved() {
    let mut settings = Settings::default();
    settings.symbolic = true;
    let model = Model::compile("m", BIRTHS, Language::Wsccs, &settings).unwrap();
    let options = Options::default();
    assert_eq!(model.solve(&options).unwrap_err().kind(), ErrorKind::MissingValue);
    assert_eq!(
        model.simulate(&options, 2, 1).unwrap_err().kind(),
        ErrorKind::MissingValue
    );
}

#[test]
fn a_state_that_only_stops_and_is_never_reached_is_no_number() {
    let done = Desk::with("m.pepa", "P = (a, 1).P; R = Stop; P").run("check m.pepa");
    says(&done.err, "warning: `R` is never used");
    assert_eq!(done.status, 0);
}
