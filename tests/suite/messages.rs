//! Pins each message as its user sees it. The cases are in `tests/mistakes/`.
//!
//! A case is a line `=== STATUS COMMAND`, and then the text of the file that the command's second word names.

use crate::harness::{Desk, project};

fn transcript(topic: &str) -> String {
    let cases = std::fs::read_to_string(project(&format!("tests/mistakes/{topic}.txt")))
        .unwrap()
        .replace("\r\n", "\n");
    let (desk, mut transcript) = (Desk::new(), String::new());
    for case in cases.split("=== ").skip(1) {
        let (head, text) = case.split_once('\n').unwrap();
        let (status, command) = head.split_once(' ').unwrap();
        if let Some(file) = command.split(' ').find(|word| word.starts_with("m.")) {
            desk.write(file, text);
        }
        let done = desk.run(command);
        assert!(
            done.status.to_string() == status && !done.err.is_empty(),
            "status {} for {case}{}",
            done.status,
            done.err
        );
        transcript += &format!("$ throng {command}\n{}\n", done.err);
    }
    transcript
}

macro_rules! topics {
    ($($topic:ident)*) => {$(
        #[test]
        fn $topic() {
            insta::assert_snapshot!(transcript(stringify!($topic)));
        }
    )*};
}

topics!(pepa_syntax pepa_meaning wsccs json runs flags change families inference trust biopepa gpepa);
