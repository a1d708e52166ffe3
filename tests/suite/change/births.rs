use super::{Law, ballast};
use crate::harness::{Desk, ends_at, near, runge_kutta, says};

#[test]
fn a_linear_birth_and_death_process_has_kendalls_moments() {
    let desk = Desk::with("m.pepa", "X = (split, 0.5).(X || X) + (die, 0.3).0; X[10]");
    let growth = f64::exp(0.2 * 3.0);
    let law = Law {
        mean: 10.0 * growth,
        variance: 10.0 * 0.8 / 0.2 * growth * (growth - 1.0),
    };
    law.holds_everywhere(&desk, "m.pepa --times 3", "X");
    assert_eq!(desk.csv("solve m.pepa").header, ["time", "X"]);
}

#[test]
fn a_litter_can_have_a_name_and_a_size() {
    let model = "size = 3; Batch = Door || Job[size]; Door = (arrive, 2).Batch; Job = Stop;";
    let law = Law {
        mean: 3.0 * 8.0,
        variance: 9.0 * 8.0,
    };
    law.holds_everywhere(
        &Desk::with("m.pepa", format!("{model} Door")),
        "m.pepa --times 4",
        "Job",
    );
    law.is_simulated(
        &Desk::with("m.pepa", format!("{model} {} Door || Idle0[3]", ballast())),
        "m.pepa --times 4",
        "Job",
    );

    let swept =
        Desk::with("m.pepa", format!("{model} Door")).csv("sweep m.pepa --vary size=1,5 --until 4 --observe Job");
    near(swept.column("Job")[0], 8.0, 1e-6);
    near(swept.column("Job")[1], 40.0, 1e-6);
}

#[test]
fn offspring_take_part_in_their_parents_cooperations() {
    // Erlang's formula for three servers at a load of 2.5.
    let all_busy = 2.5_f64.powi(3) / 6.0 * 3.0 / 0.5;
    let waits = all_busy / (1.0 + 2.5 + 2.5 * 2.5 / 2.0 + all_busy);
    let done =
        Desk::new().run("steady examples/open-queue.pepa --analysis exact --observe 'p=P(Call >= 3)' --observe Call");
    says(&done.err, "cut");

    let table = crate::harness::Csv::parse(&done.success());
    ends_at(&table, ["p", "Call"], [waits, 2.5 + waits * 2.5 / 0.5], 1e-7);
}

#[test]
fn a_queue_with_no_long_run_is_refused() {
    for arrivals in [6, 7] {
        let line =
            format!("steady examples/open-queue.pepa --set arrivals={arrivals} --analysis exact --max-states 200000");
        says(&Desk::new().refusal(&line), "Call");
    }
}

#[test]
fn predators_and_prey_follow_their_equations() {
    let slopes = |[vole, owl]: [f64; 2]| {
        [
            vole * (2.0 - 2.0 * vole / 3000.0 - 0.04 * owl),
            owl * (0.002 * vole - 1.0),
        ]
    };
    let desk = Desk::new();
    let table = desk.csv("solve examples/predator-prey.pepa --until 8");
    ends_at(&table, ["Vole", "Owl"], runge_kutta([1200.0, 15.0], 8.0, slopes), 1e-4);
    ends_at(
        &desk.csv("steady examples/predator-prey.pepa"),
        ["Vole", "Owl"],
        [500.0, 50.0 * 5.0 / 6.0],
        1e-7,
    );
}

#[test]
fn only_what_births_leave_alone_is_conserved() {
    let desk = Desk::with("m.pepa", "A = (a, 1).(B || Egg); B = (b, 1).A; Egg = (rot, 1).0; A[5]");
    let text = desk.text("equations m.pepa");
    assert!(text.ends_with("Conserved:\n  A + B = 5\n"), "{text}");
    says(&desk.text("matrix m.pepa --format csv"), "Egg,+1,0,-1");
}

#[test]
fn a_population_that_explodes_ends_in_an_error() {
    let desk = Desk::with("m.pepa", "X = (split, 1).(X || X); X[10]");
    desk.write("fast.pepa", "X = (split, X).(X || X); X[10]");
    for line in [
        "solve m.pepa --until 1000",
        "steady m.pepa",
        "simulate m.pepa --seed 1",
        "solve m.pepa --analysis exact",
        "steady m.pepa --analysis exact",
        "solve fast.pepa",
        "solve fast.pepa --analysis lna",
        "simulate fast.pepa --seed 1",
        "solve fast.pepa --analysis exact",
    ] {
        let message = desk.refusal(line);
        assert!(
            ["grow", "explode"].iter().any(|word| message.contains(word)),
            "{line}\n{message}"
        );
    }
}

#[test]
fn a_total_that_is_meant_to_change_draws_no_warning() {
    let desk = Desk::with("m.pepa", "Door = (arrive, 1).(Door || X); X = (die, 0.1).0; Door");
    desk.write("m.json", r#"{"X": {"G": "1;", "H": "0.1;"}, "initial": {"X": 1}}"#);
    for model in ["m.pepa", "m.json"] {
        let done = desk.run(&format!("solve {model} --solver positive --step 0.001 --until 5"));
        assert_eq!((done.status, done.err.as_str()), (0, ""));
    }
}

#[test]
fn the_long_run_is_found_beyond_a_deep_valley() {
    let model = "D = (arrive, 0.5).(D || X); X = (breed, 4 * X / (X + 100)).(X || X) + (die, 1 + X / 2000).0; D";
    let mut logarithms = vec![0.0];
    for count in (0..9000).map(f64::from) {
        let up = 0.5 + 4.0 * count * count / (count + 100.0);
        let down = (count + 1.0) * (1.0 + (count + 1.0) / 2000.0);
        logarithms.push(logarithms[logarithms.len() - 1] + f64::ln(up / down));
    }
    let weights = || logarithms.iter().map(|own| f64::exp(own - logarithms[5800]));
    let mean = weights()
        .zip(0..)
        .map(|(weight, count)| weight * f64::from(count))
        .sum::<f64>()
        / weights().sum::<f64>();
    near(
        Desk::with("m.pepa", model)
            .csv("steady m.pepa --analysis exact")
            .last("X"),
        mean,
        1e-7,
    );

    let thrashing = "D = (arrive, 1).(D || Q); Q = (serve, (if Q < 30 then 3 else 0.5) / Q).0; D";
    says(
        &Desk::with("m.pepa", thrashing).refusal("steady m.pepa --analysis exact"),
        "does not return",
    );
}

#[test]
fn busy_queues_in_tandem_have_the_product_form() {
    let model = "Door = (arrive, 1.4).(Door || A); A = (first, infty).B; B = (second, infty).0;
        One = (first, 2).One; Two = (second, 1.5).Two; Door <first, second> (One || Two)";
    ends_at(
        &Desk::with("m.pepa", model).csv("steady m.pepa --analysis exact"),
        ["A", "B"],
        [1.4 / 0.6, 14.0],
        1e-6,
    );
}

#[test]
fn an_outbreak_that_dies_out_has_a_final_size() {
    let desk = Desk::with("m.pepa", "X = (infect, 0.25).(X || X) + (recover, 1).Z; Z = Stop; X[3]");
    near(
        desk.csv("steady m.pepa --analysis exact").last("Z"),
        3.0 / (1.0 - 0.25),
        1e-7,
    );
}
