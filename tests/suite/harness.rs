//! Runs the binary in a scratch folder that holds the examples, and reads what it prints.

use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Desk(tempfile::TempDir);

pub struct Done {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub struct Csv {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The file names of the example models.
pub fn examples() -> Vec<String> {
    let files = project("examples")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut models: Vec<_> = files
        .filter(|name| {
            [".pepa", ".biopepa", ".gpepa", ".wsccs", ".json"]
                .iter()
                .any(|end| name.ends_with(end))
        })
        .collect();
    models.sort();
    models
}

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        std::fs::create_dir(desk.path("examples")).unwrap();
        for entry in project("examples").read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(entry.path(), desk.path("examples").join(entry.file_name())).unwrap();
        }
        desk
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let desk = Self::new();
        desk.write(name, contents);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// A program to run in this folder, with `throng` on its path.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let own = Path::new(env!("CARGO_BIN_EXE_throng")).parent().unwrap().to_owned();
        let path = std::env::join_paths(
            [own]
                .into_iter()
                .chain(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())),
        );
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env("NO_COLOR", "1")
            .env("PATH", path.unwrap())
            .env_remove("DISPLAY");
        command
    }

    pub fn throng(&self, line: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_throng"));
        command.args(shell_words::split(line).unwrap());
        command
    }

    pub fn run(&self, line: &str) -> Done {
        Done::of(&mut self.throng(line))
    }

    #[track_caller]
    pub fn text(&self, line: &str) -> String {
        self.run(line).success()
    }

    #[track_caller]
    pub fn csv(&self, line: &str) -> Csv {
        Csv::parse(&self.text(line))
    }

    /// What a command says when it fails with status 1 and prints no result.
    #[track_caller]
    pub fn refusal(&self, line: &str) -> String {
        let done = self.run(line);
        assert_eq!((done.status, done.out.as_str()), (1, ""), "{line}\n{}", done.err);
        done.err
    }
}

impl Done {
    pub fn of(command: &mut Command) -> Self {
        let output = command
            .output()
            .unwrap_or_else(|failure| panic!("cannot run {command:?}: {failure}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}{}", self.err, self.out);
        self.out
    }
}

impl Csv {
    pub fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let header = reader.headers().unwrap().iter().map(Into::into).collect();
        Self {
            header,
            rows: reader
                .records()
                .map(|record| record.unwrap().iter().map(Into::into).collect())
                .collect(),
        }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let Some(at) = self.header.iter().position(|other| other == name) else {
            panic!("no {name} in {:?}", self.header)
        };
        self.rows.iter().map(|row| row[at].parse().unwrap()).collect()
    }

    #[track_caller]
    pub fn last(&self, name: &str) -> f64 {
        *self.column(name).last().unwrap()
    }

    /// Checks every column of `self` against the one of that name in `other`.
    #[track_caller]
    pub fn matches(&self, other: &Self, tolerance: f64) {
        assert!(self.rows.len() == other.rows.len() && !self.header.is_empty());
        for name in &self.header {
            let (own, wanted) = (self.column(name), other.column(name));
            let scale = wanted.iter().fold(1e-2_f64, |most, value| most.max(value.abs()));
            assert!(
                own.iter().zip(&wanted).all(|(a, b)| (a - b).abs() <= tolerance * scale),
                "{name}: {own:?} is not {wanted:?}"
            );
        }
    }
}

/// Within `tolerance` of `wanted`, or of 1 if that is larger.
#[track_caller]
pub fn near(got: f64, wanted: f64, tolerance: f64) {
    assert!(
        (got - wanted).abs() <= tolerance * wanted.abs().max(1.0),
        "{got} is not {wanted}"
    );
}

#[track_caller]
pub fn says(message: &str, words: &str) {
    assert!(message.contains(words), "no `{words}` in:\n{message}");
}

/// The classical Runge-Kutta method in small fixed steps, which shares nothing with the product.
pub fn runge_kutta<const N: usize>(mut x: [f64; N], until: f64, slope: impl Fn([f64; N]) -> [f64; N]) -> [f64; N] {
    let step = until / 40_000.0;
    for _ in 0..40_000 {
        let ahead = |k: [f64; N], share: f64| slope(std::array::from_fn(|i| x[i] + share * step * k[i]));
        let a = slope(x);
        let b = ahead(a, 0.5);
        let c = ahead(b, 0.5);
        let d = ahead(c, 1.0);
        x = std::array::from_fn(|i| x[i] + step / 6.0 * (a[i] + 2.0 * b[i] + 2.0 * c[i] + d[i]));
    }
    x
}

#[track_caller]
pub fn ends_at<const N: usize>(table: &Csv, names: [&str; N], wanted: [f64; N], tolerance: f64) {
    names
        .into_iter()
        .zip(wanted)
        .for_each(|(name, value)| near(table.last(name), value, tolerance));
}

/// One of 30 that go from P to Q at rate 1, and back at rate 2, is in P at time 1 with this chance.
pub const TWO_STATES: &str = "P = (a, 1).Q;\nQ = (b, 2).P;\nP[30]\n";
pub fn still_first() -> f64 {
    (2.0 + (-3.0_f64).exp()) / 3.0
}
