//! What goes wrong outside the model.

use crate::harness::{Desk, TWO_STATES, says};

#[test]
fn a_failed_run_leaves_existing_files_untouched() {
    let desk = Desk::with("out.csv", "old");
    desk.refusal("solve examples/exponential.wsccs --until 50000 -o out.csv --plot new.svg");
    assert_eq!(desk.read("out.csv"), "old");
    assert_eq!(desk.path("").read_dir().unwrap().count(), 2);
}

#[test]
fn a_folder_or_a_binary_file_is_no_model() {
    let desk = Desk::with("m.pepa", [0x7f, b'E', b'L', b'F', 2, 1, 0, 0, 0, 0xff, 0xfe, 3]);
    says(&desk.refusal("check m.pepa"), "not a plain text file");
    says(&desk.refusal("check examples --language pepa"), "cannot read examples");
}

#[test]
fn absurd_numbers_are_refused() {
    let desk = Desk::with("m.pepa", TWO_STATES);
    let flags = [
        "solve m.pepa --until",
        "solve m.pepa --from",
        "solve m.pepa --points",
        "solve m.pepa --times",
        "solve m.pepa --rtol",
        "solve m.pepa --atol",
        "solve m.pepa --threads",
        "solve m.pepa --analysis normal --order",
        "solve m.pepa --analysis exact --max-states",
        "simulate m.pepa --runs",
        "simulate m.pepa --seed",
        "equations m.pepa --width",
        "solve examples/sumpter.wsccs --until",
        "solve examples/sir.json --neighbours",
        "solve examples/sir.json --clustering",
        "solve examples/sir.json --population",
        "solve m.pepa --solver positive --adaptive --maxit",
    ];
    for (flag, value) in
        flags.into_iter().flat_map(|flag| ["nan", "inf", "-1e300", "1e300", "ten"].map(|value| (flag, value)))
    {
        let done = desk.run(&format!("{flag}={value}"));
        assert!([1, 2].contains(&done.status) && done.err.contains("error"), "{flag}={value}: {}", done.err);
    }
    for flags in [
        "--points 0",
        "--points 1e9",
        "--init P=nan",
        "--solver positive --step 0",
        "--solver positive --step 1e-300",
        "--solver positive --adaptive --maxerr nan",
    ] {
        desk.refusal(&format!("solve m.pepa {flags}"));
    }
}

#[cfg(unix)]
mod unix {
    use crate::harness::{Desk, Done, says};

    fn shell(desk: &Desk, script: &str) -> Done {
        Done::of(desk.command("bash").args(["-o", "pipefail", "-c", script]))
    }

    #[test]
    fn a_closed_pipe_ends_the_run_quietly() {
        let done = shell(&Desk::new(), "throng solve examples/sirs.pepa --points 100000 | head -n 1");
        assert_eq!((done.status, done.out.as_str(), done.err.as_str()), (0, "time,S,I,R\n", ""));
    }

    #[test]
    fn a_full_disk_is_an_error_and_leaves_no_part_file() {
        let desk = Desk::with("out.csv", "old");
        let done = shell(&desk, "trap '' XFSZ; ulimit -f 1; throng solve examples/sirs.pepa -o out.csv");
        says(&done.err, "cannot write out.csv");
        assert_eq!(
            (done.status, desk.read("out.csv").as_str(), desk.path("").read_dir().unwrap().count()),
            (1, "old", 2)
        );
    }

    #[test]
    fn an_interrupt_leaves_no_part_file() {
        let desk = Desk::new();
        let mut child = desk
            .throng("simulate examples/sirs.pepa --runs 1e9 --seed 1 -o out.csv --traces traces.csv")
            .spawn()
            .unwrap();
        while desk.path("").read_dir().unwrap().count() < 3 && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        shell(&desk, &format!("kill -INT {}", child.id())).success();
        assert_eq!((child.wait().unwrap().code(), desk.path("").read_dir().unwrap().count()), (Some(130), 1));
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_chain_is_refused_before_memory_runs_out() {
        let done =
            shell(&Desk::new(), "ulimit -v 400000; throng steady examples/direct-transmission.pepa --analysis exact");
        assert_eq!(done.status, 1, "{}", done.err);
        says(&done.err, "too large for memory");
    }
}
