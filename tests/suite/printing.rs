//! Equations, matrices and pictures as they are read.

use crate::harness::{Desk, Done, TWO_STATES, examples, says};

#[test]
fn the_papers_equations_are_printed_compactly() {
    let lines = [
        (
            "direct-transmission.pepa --reduce",
            "dS/dt  = -cr*S*I/(S + I + R) + (1 - pi)*ir*SC + li*R",
        ),
        (
            "direct-transmission.pepa --reduce --method hillston",
            "dSC/dt = cr*S - ir*SC",
        ),
        ("indirect-transmission.pepa", "dInfEnv/dt = ier*I - dr*InfEnv"),
        ("indirect-transmission.pepa", "Assumes S + I + R > 0, Env > 0."),
        (
            "indirect-transmission.pepa --method hillston",
            "dInfEnv/dt = ier*Env - dr*InfEnv",
        ),
        ("indirect-transmission.pepa --full", "min(1, Env/min(1, I))"),
        ("exponential.wsccs", "N' = (1 + pb - pd)*N"),
        ("beverton-holt.wsccs --reduce", "N1' = (1 + pb - pd)*f*N1/(f + N1)"),
        ("sumpter.wsccs --reduce", "N1' = (1 - pd)*N1 + min((1 - pd)*N1, f)"),
        (
            "food-epidemic.wsccs --reduce",
            "R0' = f*(pr*I0 + (1 - pd)*R0)/(f + S0 + I0 + R0)",
        ),
        ("sirs.pepa", "Conserved:\n  S + I + R = N"),
        ("sirs.pepa --eliminate S", "S = N - I - R"),
        (
            "sir.json --analysis pair",
            "d[SI]/dt = tau*[SSI] - tau*[ISI] - tau*[SI] - gamma*[SI]",
        ),
        (
            "sir.json --analysis pair",
            "[SS] + 2*[SI] + 2*[SR] + [II] + 2*[IR] + [RR] = n",
        ),
    ];
    lines
        .into_iter()
        .for_each(|(flags, line)| says(&Desk::new().text(&format!("equations examples/{flags}")), line));
}

#[test]
fn every_example_reads_well() {
    let desk = Desk::new();
    let page = |name: &String| {
        format!(
            "$ {name}\n{}\n{}\n",
            desk.text(&format!("matrix examples/{name}")),
            desk.text(&format!("equations examples/{name} --reduce"))
        )
    };
    insta::assert_snapshot!(examples().iter().map(page).collect::<String>());
}

#[test]
fn the_activity_matrix_has_sides_and_self_loops() {
    let desk = Desk::with(
        "m.pepa",
        "P = (a, 1).Q + (a, 1).P; Q = (b, 1).P; R = (a, 1).R; \"=S\" = (b, 1).\"=S\"; (P <a> R) <b> \"=S\"",
    );
    assert_eq!(
        desk.text("matrix m.pepa --format csv"),
        "state,a,b\nP,-1_LL SL_LL,+1_LL\nQ,+1_LL,-1_LL\nR,SL_LR,0\n'=S,0,SL_R\n"
    );
    assert_eq!(
        desk.text("matrix m.pepa --format csv --method hillston"),
        "state,a,b\nP,-1,+1\nQ,+1,-1\nR,0,0\n'=S,0,0\n"
    );
    says(&desk.text("solve m.pepa"), "time,P,Q,R,'=S\n");
}

#[test]
fn long_equations_wrap_and_lose_nothing() {
    let text = |width: usize| {
        Desk::new().text(&format!(
            "equations examples/drug-resistance.json --analysis pair --width {width}"
        ))
    };
    assert!(text(70).lines().all(|line| line.len() <= 70) && text(1000).lines().any(|line| line.len() > 70));
    assert!(text(70).split_whitespace().eq(text(1000).split_whitespace()));
}

#[test]
fn results_come_as_csv_a_table_or_json() {
    let desk = Desk::with("m.pepa", TWO_STATES);
    let flags = "steady m.pepa --observe 'share=P/(P+Q)' --observe 'throughput(a)'";
    assert_eq!(desk.text(flags), "share,throughput(a)\n0.666666666667,20\n");
    assert_eq!(
        desk.text(&format!("{flags} --format json")),
        "[\n  {\"share\":0.666666666667,\"throughput(a)\":20}\n]\n"
    );
    says(
        &desk.text(&format!("{flags} --format table")),
        "   share  throughput(a)\n0.666667             20\n",
    );
}

#[test]
fn plots_keep_their_labels_as_text() {
    let desk = Desk::with("m.pepa", "\"<b>&\" = (a, 1).Q; Q = (b, 2).\"<b>&\"; \"<b>&\"[9]");
    desk.text("solve m.pepa --analysis lna --until 2 --plot p.svg");
    ["&lt;b&gt;&amp;", "time", "population", "mean ± 2 sd", "<polygon"]
        .into_iter()
        .for_each(|label| says(&desk.read("p.svg"), label));
    desk.text("solve m.pepa --plot p.png");
    assert!(std::fs::read(desk.path("p.png")).unwrap().starts_with(b"\x89PNG"));
    desk.write("m.pepa", format!("L = {}L; L", "(c, 1).".repeat(300)));
    desk.text("solve m.pepa --plot p.svg");
    says(&desk.read("p.svg"), "294 others");
}

#[test]
#[ignore = "needs pdflatex"]
fn the_latex_compiles() {
    let desk = Desk::with("m.pepa", crate::exports::AWKWARD);
    let mut lines: Vec<_> = examples()
        .iter()
        .flat_map(|name| ["equations", "matrix"].map(|command| format!("{command} examples/{name}")))
        .collect();
    lines.extend(
        [
            "equations m.pepa --full",
            "matrix m.pepa",
            "equations m.pepa --analysis lna",
        ]
        .map(Into::into),
    );
    let more = [
        "siri.json --analysis pair",
        "sirs.pepa --raw",
        "sirs.pepa --analysis lognormal",
        "shared-resource.pepa --analysis normal",
    ];
    lines.extend(more.map(|flags| format!("equations examples/{flags}")));
    let body: String = lines
        .iter()
        .map(|line| desk.text(&format!("{line} --format latex")) + "\n")
        .collect();
    says(&body, r"\tilde{\beta}");
    desk.write(
        "all.tex",
        format!("\\documentclass{{article}}\\usepackage{{amsmath}}\\begin{{document}}\n{body}\\end{{document}}"),
    );
    Done::of(
        desk.command("pdflatex")
            .args(["-halt-on-error", "-interaction=nonstopmode", "all.tex"]),
    )
    .success();
}
