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
        "solve m.pepa --max-step",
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
    for (flag, value) in flags
        .into_iter()
        .flat_map(|flag| ["nan", "inf", "-1e300", "1e300", "ten"].map(|value| (flag, value)))
    {
        let done = desk.run(&format!("{flag}={value}"));
        assert!(
            [1, 2].contains(&done.status) && done.err.contains("error"),
            "{flag}={value}: {}",
            done.err
        );
    }
    for flags in [
        "--points 0",
        "--points 1e9",
        "--init P=nan",
        "--max-step 0",
        "--max-step 1e-300",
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
        let done = shell(
            &Desk::new(),
            "throng solve examples/sirs.pepa --points 100000 | head -n 1",
        );
        assert_eq!(
            (done.status, done.out.as_str(), done.err.as_str()),
            (0, "time,S,I,R\n", "")
        );
    }

    #[test]
    fn a_full_disk_is_an_error_and_leaves_no_part_file() {
        let desk = Desk::with("out.csv", "old");
        let done = shell(
            &desk,
            "trap '' XFSZ; ulimit -f 1; throng solve examples/sirs.pepa -o out.csv",
        );
        says(&done.err, "cannot write out.csv");
        assert_eq!(
            (
                done.status,
                desk.read("out.csv").as_str(),
                desk.path("").read_dir().unwrap().count()
            ),
            (1, "old", 2)
        );
    }

    #[test]
    fn an_interrupt_leaves_no_part_file() {
        let desk = Desk::new();
        // The tests may themselves have been started to ignore interrupts.
        let script = "$SIG{INT} = 'DEFAULT'; exec @ARGV";
        let line = "throng simulate examples/sirs.pepa --runs 1e9 --seed 1 -o out.csv --traces traces.csv";
        let mut child = desk
            .command("perl")
            .args(["-e", script])
            .args(line.split(' '))
            .spawn()
            .unwrap();
        while desk.path("").read_dir().unwrap().count() < 3 && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        shell(&desk, &format!("kill -INT {}", child.id())).success();
        assert_eq!(
            (child.wait().unwrap().code(), desk.path("").read_dir().unwrap().count()),
            (Some(130), 1)
        );
    }

    #[test]
    fn a_job_under_nohup_outlives_a_hang_up() {
        // The job opens its output and then waits for its model, which comes only after the signal.
        let desk = Desk::new();
        let script = "mkfifo m.pepa; nohup throng steady m.pepa -o out.csv > /dev/null & exec 3> m.pepa
            kill -HUP $!; sleep 0.2; echo 'P = (a, 1).P; P[7]' >&3; exec 3>&-; wait $!";
        shell(&desk, script).success();
        assert_eq!(desk.read("out.csv"), "P\n7\n");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_file_in_shared_memory_is_a_file_like_any_other() {
        let desk = Desk::new();
        let folder = tempfile::tempdir_in("/dev/shm").unwrap();
        let [model, result] = ["m.pepa", "out.csv"].map(|name| folder.path().join(name).display().to_string());
        std::fs::write(&model, "P = (a, 1).P; P[7]").unwrap();
        std::fs::write(&result, "old\n").unwrap();

        says(&desk.refusal(&format!("steady {model} -o {model}")), "named twice");
        desk.text(&format!("steady {model} -o {result}"));
        assert_eq!(std::fs::read_to_string(&result).unwrap(), "P\n7\n");
        let appended = shell(
            &desk,
            &format!("echo old > log; throng steady {model} -o /dev/stdout >> log; cat log"),
        );
        assert_eq!(appended.success(), "old\nP\n7\n");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_long_format_needs_no_more_memory_than_csv() {
        // Each row repeats this name, or is padded to it, so the text comes to 300 MB.
        let desk = Desk::with("m.pepa", format!("{0} = (a, 1).{0}; {0}", "P".repeat(3000)));
        for (format, lines) in [("json", "100002"), ("table", "100001")] {
            let script = format!("ulimit -v 250000; throng solve m.pepa --points 1e5 --format {format} | wc -l");
            assert_eq!(shell(&desk, &script).success().trim(), lines);
        }
    }

    #[test]
    fn an_output_that_cannot_be_written_is_refused_and_kept() {
        let desk = Desk::with("out.csv", "old");
        says(
            &desk.refusal("solve examples/sirs.pepa -o examples"),
            "cannot write examples",
        );
        says(
            &desk.refusal("solve examples/sirs.pepa -o missing/out.csv"),
            "cannot write missing/out.csv",
        );
        // Root may write anything, so it runs a copy of the program as nobody.
        let script = r#"chmod 444 out.csv; chmod -R a+rX .; chmod a+w .; cp "$(command -v throng)" .
            [ "$(id -u)" = 0 ] && as="setpriv --reuid 65534"; $as ./throng solve examples/sirs.pepa -o out.csv"#;
        says(&shell(&desk, script).err, "cannot write out.csv: permission denied");
        assert_eq!(desk.read("out.csv"), "old");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn each_limit_is_refused_under_a_memory_cap() {
        let desk = Desk::with(
            "deep.pepa",
            format!("P = (a, 1).P; {}P{}", "(".repeat(20_000), ")".repeat(20_000)),
        );
        let each = |count: usize, line: &dyn Fn(usize, usize) -> String| {
            (0..count).map(|k| line(k, k + 1)).collect::<String>()
        };
        desk.write(
            "double.pepa",
            format!(
                "P0 = (a, 1).P0; {} P40",
                each(40, &|k, n| format!("P{n} = P{k} <a> P{k};"))
            ),
        );
        desk.write(
            "double.wsccs",
            format!(
                "A0 = 1.a:A0; {}",
                each(40, &|k, n| format!("A{n} = A{k}[b/a] * A{k}[c/a];"))
            ),
        );
        desk.write("inside.wsccs", "A = 1.tick:A; B = (B * A)[{tick}];");
        let ring = each(1200, &|k, n| format!("P{k} = (a{k}, 1).P{};", n % 1200));
        desk.write("ring.pepa", format!("n = 1; {ring} P0[n][a0]"));
        for states in [1000, 2000] {
            let ring = each(states, &|k, n| {
                format!(r#""X{k}": {{"target": "X{}", "link": 1}},"#, n % states)
            });
            desk.write(
                &format!("{states}.json"),
                format!(r#"{{{ring} "initial": {{"X0": 1}}}}"#),
            );
        }
        for (command, words) in [
            ("check /dev/zero --language pepa", "limit of 64 MiB"),
            ("merge /dev/zero", "out of memory"),
            ("check deep.pepa", "limit of 10,000"),
            ("check double.pepa", "limit of 1,000,000 components"),
            ("check double.wsccs", "limit of 1,000,000 components"),
            ("check inside.wsccs", "unguarded"),
            ("check ring.pepa --set n=1000", "limit of 1,000,000 equations"),
            ("check ring.pepa --set n=800", "not enough memory"),
            ("solve ring.pepa --set n=2 --analysis lna", "limit of 1,000,000"),
            ("solve ring.pepa --analysis lna", "not enough memory"),
            ("solve 2000.json --analysis pair --neighbours 4", "limit of 1,000,000"),
            (
                "solve 1000.json --analysis pair --neighbours 4 --observe X0",
                "not enough memory",
            ),
            ("matrix ring.pepa --set n=40", "limit of 50,000,000 cells"),
            ("solve ring.pepa --points 1e6", "limit of 200,000,000 cells"),
            ("solve examples/sirs.pepa --points 2e7", "limit of 10,000,000"),
            ("solve examples/sirs.pepa --points 1e7", "not enough memory"),
            (
                "simulate examples/sirs.pepa --points 1e6 --threads 2",
                "not enough memory",
            ),
            (
                "sweep examples/sirs.pepa --vary kI=1..2:1e4 --vary kR=1..2:1e4",
                "limit of 10,000,000 points",
            ),
            (
                "sweep examples/sirs.pepa --vary kI=1..2:1e3 --vary kR=1..2:1e4 --threads 1",
                "not enough memory",
            ),
            (
                "simulate examples/sirs.pepa --threads 1024",
                "cannot start 1024 threads",
            ),
            (
                "steady examples/direct-transmission.pepa --analysis exact",
                "too large for memory",
            ),
        ] {
            let done = shell(&desk, &format!("ulimit -v 500000; throng {command}"));
            assert_eq!(done.status, 1, "{command}: {}", done.err);
            says(&done.err, words);
        }
    }
}

#[test]
fn a_cosine_in_a_comment_does_not_give_a_forgotten_pi_a_value() {
    let desk = Desk::with("m.pepa", "// No cos(t) here.\nb = 1; A = (go, b).0; A[1]");
    says(&desk.refusal("solve m.pepa --observe x=pi"), "built in only");
    says(&desk.refusal("solve m.pepa --event 'at 0: b = pi'"), "built in only");
}
