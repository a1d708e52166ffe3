//! Runs what the manual shows.
//!
//! A block fenced as `LANGUAGE NAME`, such as `pepa sirs.pepa`, is saved under that name. In a `console` block,
//! each line after `$ ` is run, and what is shown below it must be in what it prints, apart from lines of `…`.

#![cfg(unix)]

use crate::harness::{Desk, Done, project};

#[test]
fn the_commands_in_the_manual_print_what_it_shows() {
    let pages = project("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "md"));
    let mut commands = 0;
    for page in pages.chain([project("README.md")]) {
        let (desk, text) = (Desk::new(), std::fs::read_to_string(&page).unwrap());
        for (fence, body) in text
            .split("```")
            .skip(1)
            .step_by(2)
            .filter_map(|block| block.split_once('\n'))
        {
            if let Some((_, name)) = fence.split_once(' ') {
                desk.write(name, body);
            }
            for step in format!("\n{body}").split("\n$ ").skip(1).filter(|_| fence == "console") {
                let (line, shown) = step.split_once('\n').unwrap_or((step, ""));
                let done = Done::of(desk.command("bash").args(["-c", &format!("{line} 2>&1")]));
                assert_eq!(
                    done.status != 0,
                    shown.starts_with("error"),
                    "{}: {line}\n{}",
                    page.display(),
                    done.out
                );
                assert!(
                    shown.split('…').all(|piece| done.out.contains(piece.trim())),
                    "{}: {line} prints\n{}",
                    page.display(),
                    done.out
                );
                commands += 1;
            }
        }
    }
    assert!(commands > 20);
}
