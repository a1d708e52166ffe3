//! What a person sees, through the pseudo-terminal that `script` makes.

use crate::harness::{Desk, Done, TWO_STATES, says};
use std::io::{Read, Write};
use std::process::{Command, Stdio};

fn on_terminal(desk: &Desk, line: &str) -> Command {
    let mut script = desk.command("script");
    script
        .args(["-qefc", &format!("stty cols 70 rows 40; exec {line}"), "/dev/null"])
        .env("TERM", "xterm");
    script
}

#[test]
#[ignore = "needs script"]
fn a_result_is_a_chart_and_a_short_table_that_fit_and_obey_no_color() {
    let desk = Desk::with("m.pepa", TWO_STATES);
    let plain = Done::of(&mut on_terminal(&desk, "throng solve m.pepa --until 5 --no-check")).success();
    assert!(
        plain.starts_with("30 ┤*") && plain.contains("* P  + Q") && !plain.contains('\x1b'),
        "{plain}"
    );
    assert!(
        plain.lines().count() < 40 && plain.lines().all(|line| line.chars().count() <= 70),
        "{plain}"
    );
    says(&plain, "101 rows of 3 columns");
    says(
        &Done::of(on_terminal(&desk, "throng solve m.pepa").env_remove("NO_COLOR")).success(),
        "\x1b[",
    );
}

#[test]
#[ignore = "needs script"]
fn long_work_shows_the_time_left_until_ctrl_c_stops_it() {
    let desk = Desk::new();
    let mut script = on_terminal(
        &desk,
        "timeout --foreground 120 throng simulate examples/sirs.pepa --runs 1e9 --seed 1 -o out.csv",
    );
    let mut child = script.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut screen, mut shown, mut byte) = (child.stdout.take().unwrap(), Vec::new(), [0]);
    while !shown.ends_with(b" left") && screen.read(&mut byte).unwrap() == 1 {
        shown.extend(byte);
    }
    says(&String::from_utf8_lossy(&shown), "%  about ");
    child.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    screen.read_to_end(&mut shown).unwrap();
    assert_eq!(
        (child.wait().unwrap().code(), desk.path("").read_dir().unwrap().count()),
        (Some(130), 1)
    );
}

#[test]
#[ignore = "needs script"]
fn an_approximation_is_checked_unasked() {
    let desk = Desk::new();
    let shown = |flags: &str| {
        let line = format!("throng steady examples/open-queue.pepa {flags}");
        Done::of(&mut on_terminal(&desk, &line)).success()
    };
    says(&shown(""), "poor approximation");
    for flags in ["--no-check", "--analysis exact", "| cat"] {
        assert!(!shown(flags).contains("approximation"), "{flags}");
    }
}
