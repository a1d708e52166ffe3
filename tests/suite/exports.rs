//! Each export, read by the tool that it is meant for, against our own result.

use crate::harness::{Csv, Desk, Done, near, project, says};

/// Names that the targets reserve or must escape, and rates in which precedence matters.
pub const AWKWARD: &str = r#"
    lambda = 0.5; gamma = 0.3; beta = 1.5; ma = 2; max_ = 1; end = 2; β = 0.25; "a b" = 3; a_b = 0.125; data = 1e-5;
    All = I + S + time;
    I = (init, lambda * (gamma * beta)^2 + data).S + (module, 2 * infty).P';
    S = (rate, -gamma^2 + ma / (end / "a b") - (a_b - β)).time + (module, infty).S;
    time = (if_, if S > 1 && !(I > 2) || P' >= 3 then 2^-max_ else 2^3^a_b / 4).'<b>"&%_#';
    '<b>"&%_#' = (go, sqrt(abs(1 - I)) + exp(-S) * ln(2 + All) + (I < 2)).P';
    P' = (back, min(I / All, 0.4, β) + max(0.1, a_b)).I;
    R = (module, β).R;
    I[4] <module> R[2]
"#;

/// A window that a solver could step over, and a fractional power of a count that dies away.
const FLEETING: &str = "A = (fade, 1).Z; Z = Stop; B = (fade, 0.01).Z;
    S = (go, A^2.5 + (B > 410 && B < 412)).Z; A || B[1000] || S[100]";

const EQUATIONS: [&str; 8] = [
    "m.pepa --until 3",
    "examples/direct-transmission.pepa --until 200 --reduce",
    "examples/indirect-transmission.pepa --until 300 --set places=20",
    "examples/clients.pepa --until 10 --method hillston",
    "examples/clients.pepa --until 10 --observe 'busy=throughput(data)/servers' --observe Client",
    "examples/sirs.pepa --until 8 --analysis lna --observe I --observe 'sd(R)'",
    "examples/siri.json --until 10 --population 500",
    "examples/siri.json --until 10 --analysis pair --neighbours 5 --clustering 0.2 --observe S --observe 'pair(S,I)'",
];

/// What SBML cannot hold.
const BEYOND_SBML: [&str; 4] = [
    "examples/shared-resource.pepa --until 2 --analysis normal",
    "examples/sirs.pepa --from 1 --times 2,5,9 --analysis lognormal --observe 'P(I>=750)'",
    "examples/food-epidemic.wsccs --until 10",
    "examples/logistic-births.wsccs --until 10",
];

pub fn python(desk: &Desk, arguments: &[&str]) -> String {
    let program = std::env::var_os("THRONG_PYTHON").unwrap_or("python3".into());
    Done::of(desk.command(program).args(arguments)).success()
}

pub fn tool(desk: &Desk, arguments: &[&str]) -> String {
    python(
        desk,
        &[&[project("tests/tools/read_export.py").to_str().unwrap()], arguments].concat(),
    )
}

/// What the main script of an export prints. The desk must hold no other.
pub fn octave_table(desk: &Desk, flags: &str) -> Csv {
    desk.text(&format!("export {flags} --to octave -o ."));
    let mut files = desk.path("").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let main = files.find(|path| path.to_string_lossy().ends_with("_main.m")).unwrap();
    Csv::parse(&Done::of(desk.command("octave-cli").args(["--quiet", "--norc"]).arg(main)).success())
}

/// What libRoadRunner finds for the columns of `ours`, which has 101 rows.
pub fn sbml_table(desk: &Desk, flags: &str, ours: &Csv) -> Csv {
    desk.text(&format!("export {flags} --to sbml -o m.xml"));
    let span = (ours.last("time") - ours.column("time")[0]).to_string();
    let mut arguments = vec!["sbml", "m.xml", &span];
    arguments.extend(ours.header[1..].iter().map(String::as_str));
    Csv::parse(&tool(desk, &arguments))
}

#[test]
#[ignore = "needs SciPy"]
fn the_python_script_prints_what_solve_would() {
    let desk = Desk::with("m.pepa", AWKWARD);
    for flags in EQUATIONS.into_iter().chain(BEYOND_SBML) {
        desk.text(&format!("export {flags} --to python -o model.py"));
        let (theirs, ours) = (
            Csv::parse(&python(&desk, &["model.py"])),
            desk.csv(&format!("solve {flags}")),
        );
        assert_eq!(theirs.header, ours.header);
        theirs.matches(&ours, 3e-4);
    }
    assert_eq!(
        python(&desk, &["-c", "import model; print(model.solve(n=0)[-1, 1])"]).trim(),
        "0.0"
    );
}

#[test]
#[ignore = "needs SciPy and Octave"]
fn scripts_keep_a_short_window_and_a_fractional_power() {
    let desk = Desk::with("m.pepa", FLEETING);
    let wanted = 100.0 * f64::exp(-0.4) * f64::powi(410.0 / 412.0, 100);
    desk.text("export m.pepa --points 2 --to python -o model.py");
    near(Csv::parse(&python(&desk, &["model.py"])).last("S"), wanted, 1e-4);

    // A late window, whose flow starts a count from 0.
    desk.write(
        "late.pepa",
        "B = (fade, 0.01).Z; Z = Stop; S = (go, B < 50 && B > 49.5).V; V = Stop; B[1000] || S[1000]",
    );
    desk.text("export late.pepa --until 400 --points 2 --to python -o late.py");
    near(
        Csv::parse(&python(&desk, &["late.py"])).last("S"),
        1000.0 * f64::powi(0.99, 100),
        1e-4,
    );

    desk.text("export m.pepa --points 2 --to octave -o .");
    let printed = Done::of(desk.command("octave-cli").args(["--quiet", "--norc", "m_mf_main.m"])).success();
    near(Csv::parse(&printed).last("S"), wanted, 1e-4);
}

/// A model with a parameter for each of `names`.
fn with_parameters(names: &str) -> Desk {
    let names: Vec<_> = names.split_whitespace().map(|name| format!("\"{name}\"")).collect();
    let definitions: String = names.iter().map(|name| format!("{name} = 1;")).collect();
    Desk::with(
        "m.pepa",
        format!("{definitions} Up = (a, {}).Down; Down = Stop; Up", names.join(" + ")),
    )
}

#[test]
#[ignore = "needs Octave"]
fn no_keyword_of_octave_names_a_parameter() {
    let octave = |desk: &Desk, arguments: &[&str]| {
        Done::of(desk.command("octave-cli").args(["--quiet", "--norc"]).args(arguments)).success()
    };
    let keywords = octave(&Desk::new(), &["--eval", "disp(strjoin(iskeyword()', ' '))"]);
    let desk = with_parameters(&keywords);
    desk.text("export m.pepa --until 0.01 --points 2 --to octave -o .");
    let count = keywords.split_whitespace().count() as f64;
    near(
        Csv::parse(&octave(&desk, &["m_mf_main.m"])).last("Up"),
        f64::exp(-0.01 * count),
        1e-6,
    );
}

#[test]
fn maple_gets_no_name_that_it_protects() {
    let worksheet = with_parameters("Re degree frac length beta").text("export m.pepa --to maple");
    says(&worksheet, "Re_ + degree_ + frac_ + length_ + beta");
}

#[test]
fn prism_gets_no_keyword_as_a_name() {
    // Every keyword in PRISM's grammar.
    let keywords = "A bool clock const ctmc C double dtmc E endinit endinvariant endmodule endobservables endrewards \
        endsystem false formula filter func F global G init invariant I int label maxmax maxmin max mdp minmax minmin min \
        module X nondeterministic observable observables Pmaxmax Pmaxmin Pmax Pminmax Pminmin Pmin P pomdp popta \
        probabilistic prob pta rate rewards Rmaxmax Rmaxmin Rmax Rminmax Rminmin Rmin R S stochastic system true U W";
    for word in keywords.split_whitespace() {
        let model = format!("\"{word}\" = (\"{word}\", 1).Other; Other = Stop; \"{word}\"[2]");
        let done = Desk::with("m.pepa", model).run("export m.pepa --to prism");
        says(&done.err, &format!("`{word}` is `{word}_`"));
        for form in [
            format!("  {word}_ : [0..2]"),
            format!("[{word}__2]"),
            format!("rewards \"{word}_\""),
        ] {
            says(&done.out, &form);
        }
        says(&done.out, "rewards \"Other\"");
        says(
            &with_parameters(word).text("export m.pepa --to prism"),
            &format!("const double {word}_ ="),
        );
    }
    assert_eq!(
        with_parameters("population Pmid").run("export m.pepa --to prism").err,
        ""
    );
}

#[test]
fn prism_multiplies_counts_in_floating_point() {
    let model = "k = 2; Sum = Up + Down; Up = (a, Down).Down; Down = (b, k).Up + (c, Sum).Up; Up[1e5] || Down[1e5]";
    let text = Desk::with("m.pepa", model).text("export m.pepa --to prism");
    for rate in ["-> 1.0*max(Down, 0)*Up :", "-> k*Down :", "-> 1.0*max(Sum, 0)*Down :"] {
        says(&text, rate);
    }
}

#[test]
#[ignore = "needs Octave"]
fn the_octave_main_script_prints_what_solve_would() {
    let positive = [
        "examples/sir.json --until 20 --solver positive",
        "examples/siri.json --until 9 --solver positive --adaptive --analysis pair --neighbours 4 --clustering 0.1",
        "examples/direct-transmission.pepa --solver positive --step 0.7",
    ];
    for flags in EQUATIONS.into_iter().chain(BEYOND_SBML).chain(positive) {
        let (desk, flags) = (
            Desk::with("m.pepa", AWKWARD),
            format!("{flags} {}", if flags.contains("--times") { "" } else { "--points 6" }),
        );
        octave_table(&desk, &flags).matches(
            &desk.csv(&format!("solve {flags}")),
            if flags.contains("positive") { 1e-9 } else { 3e-4 },
        );
    }
}

#[test]
#[ignore = "needs libSBML and libRoadRunner"]
fn sbml_is_valid_and_simulates_alike() {
    let desk = Desk::with("m.pepa", AWKWARD);
    for flags in EQUATIONS {
        let ours = desk.csv(&format!("solve {flags}"));
        sbml_table(&desk, flags, &ours).matches(&ours, 3e-4);
    }
}

#[test]
#[ignore = "needs Storm"]
fn storm_finds_the_same_chain() {
    let desk = Desk::with("m.pepa", AWKWARD);
    for flags in [
        "m.pepa",
        "examples/clients.pepa --set clients=9,servers=4",
        "examples/direct-transmission.pepa --set s0=6,i0=2,cr=0.03",
        "examples/siri.json --population 10 --init S=9,I=1",
    ] {
        desk.text(&format!("export {flags} --to prism -o m.prism"));
        let printed = tool(&desk, &["prism", "m.prism"]);
        let mut lines = printed.lines().rev();
        for command in ["steady", "solve --times 1"] {
            let ours = desk.csv(&format!("{command} {flags} --analysis exact"));
            let names = &ours.header[usize::from(command != "steady")..];
            let theirs: Vec<f64> = lines
                .next()
                .unwrap()
                .split(' ')
                .map(|value| value.parse().unwrap())
                .collect();
            assert_eq!(2 * theirs.len(), names.len());
            theirs
                .into_iter()
                .zip(names)
                .for_each(|(value, name)| near(value, ours.last(name), 1e-5));
        }
    }
}

#[test]
#[ignore = "needs SymPy"]
fn the_maple_worksheet_holds_the_papers_equations() {
    let desk = Desk::new();
    let cases = [
        ("sir.json", "VAR_I_prime - (beta*VAR_S*VAR_I - gamma_*VAR_I)"),
        (
            "sir.json --analysis pair",
            "VAR_SI_prime - (tau*(VAR_SSI - VAR_ISI - VAR_SI) - gamma_*VAR_SI)",
        ),
        (
            "drug-resistance.json --analysis pair",
            "VAR_XX_prime - 2*(mu_U*VAR_I_UX + mu_T*VAR_I_TX + mu_R*VAR_I_RX)",
        ),
        ("sirs.pepa", "VAR_R_prime - (kR*VAR_I - kS*VAR_R)"),
    ];
    for (flags, difference) in cases {
        desk.text(&format!("export examples/{flags} --to maple -o m.txt"));
        assert_eq!(
            tool(&desk, &["maple", "m.txt", "SUMALL", difference]).trim(),
            "0 0",
            "{flags}"
        );
    }
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_the_states() {
    let desk = Desk::with("m.pepa", AWKWARD);
    for (model, label) in [
        ("m.pepa", ">&lt;b&gt;&quot;&amp;%_#<"),
        ("examples/beverton-holt.wsccs", ">tick, pb (×2)<"),
        ("examples/sir.json", ">beta*I<"),
    ] {
        desk.text(&format!("export {model} --to dot -o m.dot"));
        says(&Done::of(desk.command("dot").args(["-Tsvg", "m.dot"])).success(), label);
    }
}
