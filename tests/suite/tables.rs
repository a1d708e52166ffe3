//! The tables that people save: edge lists, and values.

use crate::harness::{Csv, Desk, TWO_STATES, near, says, still_first};

/// The number of nodes that an edge list gives, and what is said of it.
fn nodes(list: &str) -> (f64, String) {
    let line = "solve examples/sir.json --analysis pair --graph g.csv --times 0 --observe 'n=S + I + R'";
    let done = Desk::with("g.csv", list).run(line);
    let said = done.err.clone();
    (Csv::parse(&done.success()).last("n").round(), said)
}

#[test]
fn headers_and_row_indices_are_not_nodes() {
    for list in [
        ",source,target\n0,a,b\n1,b,c\n2,c,a\n3,c,d\n",
        ",0,1\n0,0,1\n1,1,2\n5,2,0\n9,2,3\n",
        "\tcat\tdog\n0\ta\tb\n1\tb\tc\n2\tc\td\n",
        "\"\",\"V1\",\"V2\"\n\"1\",7,8\n\"2\",8,9\n\"3\",9,10\n",
        "\"from\" \"to\"\n\"1\" 7 8\n\"2\" 8 9\n\"4\" 9 10\n",
        "0,a,b\n1,b,c\n2,c,d\n",
        "edge,weight,Source,Target\ne1,1,a,b\ne2,1,b,c\ne3,2,c,d\n",
        "Ward 3, May\nfrom,to\na,b\nb,c\nc,d\n",
        "source,target\n(id),(id)\n1,2\n2,3\n3,4\n",
        "infector,infectee\nann,bob\nbob,cy\ncy,dan\n",
        "first_host second_host\na b\nb c\nc d\n",
        "node1,node2\na,b\nb,c\nc,d\n",
        "node1,node2\nnode3,node4\n",
    ] {
        assert_eq!(nodes(list).0, 4.0, "{list}");
    }
}

#[test]
fn a_first_line_in_doubt_is_kept_with_a_warning() {
    for list in ["cat,dog\nann,bob\nbob,cy\n", "p1 p2\np3 p4\np4 p5\n"] {
        let (count, said) = nodes(list);
        assert_eq!(count, 5.0);
        says(&said, "taken as an edge");
    }
    says(&nodes("0,5,6\n1,6,7\n2,7,8\n").1, "if it is a row index");
    assert_eq!(nodes("1 2\n3 4\n4 5\n"), (5.0, String::new()));
}

#[test]
fn names_that_are_spelt_almost_alike_get_a_warning() {
    says(
        &nodes("ann,bob\nbob,cy\ncy,Ann\n").1,
        "`Ann` and `ann` are taken as two nodes",
    );
}

#[test]
fn a_missing_node_is_not_filled_from_the_next_column() {
    let desk = Desk::with("g.csv", "a,b,1\nb,,2\n");
    says(&desk.refusal("solve examples/sir.json --graph g.csv"), "two node names");
}

#[test]
fn one_run_starts_where_another_ended() {
    let desk = Desk::with("m.pepa", TWO_STATES);
    for analysis in ["mean", "lna"] {
        desk.text(&format!("solve m.pepa --until 0.4 --analysis {analysis} -o first.csv"));
        let done = desk.run("solve m.pepa --from 0.4 --until 1 --values first.csv");
        assert_eq!(done.err.contains("spreads"), analysis == "lna");
        near(Csv::parse(&done.success()).last("P"), 30.0 * still_first(), 1e-5);
    }
}

#[test]
fn values_are_read_however_they_are_saved() {
    let desk = Desk::with("m.pepa", "r = 1; P = (a, r).Q; Q = Stop; P[1]");
    for values in [
        "r = 0.5 % a half\nP = 8%of them\n",
        "r,P\n0.5,8\n0.7,9\n",
        ",r,P\n0,0.5,8\n",
        "\"r\" \"P\"\n\"1\" 0.5 8\n",
        "Best fit\nr;P;\n0,5;8;\n;;\n",
        "time\tr\tP\r\n0\t3\t1\r\n9\t0,5\t8\r\n",
        "name,value\nr,0.5\nP,8\n",
    ] {
        desk.write("v.txt", values);
        near(
            desk.csv("solve m.pepa --until 1 --values v.txt").last("P"),
            8.0 * f64::exp(-0.5),
            1e-5,
        );
    }
    for (values, words) in [
        ("r = 5%\n", "0.05"),
        ("r = 5%; P = 2 # per day\n", "0.05"),
        ("r,P\n5%,8\n", "0.05"),
        ("r,P\n,8\n", "empty"),
        ("r,P\n0,5,8\n", "decimal point"),
        ("r,P\n0.5,\"8,000\"\n", "not a number"),
        ("0.5,8\n0.7,9\n", "no header"),
    ] {
        desk.write("v.txt", values);
        says(&desk.refusal("solve m.pepa --values v.txt"), words);
    }
}
