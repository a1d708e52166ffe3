use crate::harness::{Csv, Desk, says};
use throng::{ErrorKind, Language, Model, Settings};

const NAMED: &str = "{child, adult, old}";
const BANDS: &str = "{\"0-4\", \"5-64\", \"65+\"}";
const SQUARE: [f64; 9] = [8.0, 5.0, 1.0, 2.0, 6.0, 2.5, 0.5, 3.0, 4.0];
const SIZES: [f64; 3] = [200.0, 500.5, 300.0];

fn model(ages: &str, head: &str) -> String {
    format!("ages = {ages}; t({head}) = read(\"t.csv\"); P = (a, t).P; P")
}

/// The entries of a table as the model gets them, with whatever is said of it.
fn read(ages: &str, head: &str, file: impl AsRef<[u8]>) -> (Vec<f64>, String) {
    let desk = Desk::with("m.pepa", model(ages, head));
    desk.write("t.csv", file);
    let done = desk.run("solve m.pepa --times 0 --observe 't(*)'");
    let entries = Csv::parse(&done.out).rows.concat().into_iter().skip(1);
    (entries.map(|cell| cell.parse().unwrap()).collect(), done.err)
}

#[track_caller]
fn reads_as(ages: &str, head: &str, file: &str, wanted: &[f64]) {
    assert_eq!(read(ages, head, file), (wanted.to_vec(), String::new()), "{file}");
}

#[test]
fn a_matrix_is_read_however_it_was_saved() {
    for file in [
        "8,5,1\n2,6,2.5\n0.5,3,4\n",
        "8;5;1\r\n2;6;2,5\r\n0,5;3;4",
        "8 5 1\n2 6 2.5\n5e-1 3 4\n",
        "V1,V2,V3\n8,5,1\n2,6,2.5\n0.5,3,4\n",
        "0,1,2\n8,5,1\n2,6,2.5\n0.5,3,4\n",
        ",0,1,2\n0,8,5,1\n1,2,6,2.5\n2,0.5,3,4\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",8,5,1\n\"2\",2,6,2.5\n\"3\",0.5,3,4\n",
        "\"child\" \"adult\" \"old\"\n\"child\" 8 5 1\n\"adult\" 2 6 2.5\n\"old\" 0.5 3 4\n",
        "child,8,5,1\nadult,2,6,2.5\nold,0.5,3,4\n",
        "age\tchild\tadult\told\nchild\t8\t5\t1\nadult\t2\t6\t2.5\nold\t0.5\t3\t4\n",
        "Contacts in 2020\n\n,child,adult,old\nchild,8,5,1\nadult,2,6,2.5\nold,0.5,3,4\n\nMade up\n",
        "Contacts,,,,\n,,,,\n,,child,adult,old\n,child,8,5,1\n,adult,2,6,2.5\n,old,0.5,3,4\n,,,,\n",
        "Contacts,,\n8,5,1\n2,6,2.5\n0.5,3,4\n",
        ",t,t,t\nto,child,adult,old\nfrom,,,\nchild,8,5,1\nadult,2,6,2.5\nold,0.5,3,4\n",
        ",age,child,adult,old\n0,child,8,5,1\n1,adult,2,6,2.5\n2,old,0.5,3,4\n",
    ] {
        reads_as(NAMED, "ages, ages", file, &SQUARE);
        reads_as("1..3", "ages, ages", file, &SQUARE);
    }
    reads_as(
        "1..3",
        "ages, ages",
        "age,0,5,65\n0,8,5,1\n5,2,6,2.5\n65,0.5,3,4\n",
        &SQUARE,
    );

    let wide = "\u{feff}8\t5\t1\r\n2\t6\t2.5\r\n0.5\t3\t4"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    assert_eq!(read(NAMED, "ages, ages", wide.collect::<Vec<_>>()).0, SQUARE);
}

#[test]
fn rows_and_columns_are_matched_by_label() {
    let head = "ages, ages";
    reads_as(
        NAMED,
        head,
        ",Old,child,adult\nadult,2.5,2,6\nchild,1,8,5\nold,4,0.5,3\n",
        &SQUARE,
    );
    reads_as(
        BANDS,
        head,
        "X65.,X0.4,X5.64\n\"5-64\",2.5,2,6\n\"0-4\",1,8,5\n\"65+\",4,0.5,3\n",
        &SQUARE,
    );
    reads_as("1..3", head, ",3,1,2\n2,2.5,2,6\n1,1,8,5\n3,4,0.5,3\n", &SQUARE);
    reads_as(
        NAMED,
        head,
        "old,,child,adult,from,note\n1,,8,5,child,x\n4,,0.5,3,old,y\n2.5,,2,6,adult,z\n",
        &SQUARE,
    );
    let pivot = ",t,t,t\nto,adult,child,old\nfrom,,,\nadult,6,2,2.5\nchild,5,8,1\nold,3,0.5,4\n";
    reads_as(NAMED, head, pivot, &SQUARE);

    let (entries, said) = read(NAMED, head, "old,child,adult\n4,0.5,3\n1,8,5\n2.5,2,6\n");
    assert_eq!(entries, SQUARE);
    says(&said, "only one side of this table has labels");
}

#[test]
fn one_index_takes_a_row_a_column_or_the_column_of_its_name() {
    for file in [
        "200\n500.5\n300\n",
        "200,500.5,300",
        "people\n200\n500,5\n300\n",
        "child,adult,old\n200,500.5,300\n",
        ",child,adult,old\npeople,200,500.5,300\n",
        ",0\n0,200\n1,500.5\n2,300\n",
        "age,people\nchild,200\nadult,500.5\nold,300\n",
        "age,t,rate\nchild,200,1\nadult,500.5,2\nold,300,3\n",
    ] {
        reads_as(NAMED, "ages", file, &SIZES);
        reads_as("1..3", "ages", file, &SIZES);
    }
    reads_as(NAMED, "ages", "old,300\nchild,200\nadult,500.5\n", &SIZES);
    reads_as(
        NAMED,
        "ages",
        "t;note;age\n300;x;old\n200;y;child\n500,5;z;adult\n",
        &SIZES,
    );
    reads_as(NAMED, "ages", "band,2020\nold,300\nchild,200\nadult,500.5\n", &SIZES);
    reads_as(BANDS, "ages", "lower.age.limit,t\n65,300\n0,200\n5,500.5\n", &SIZES);
    reads_as(
        "1..3",
        "ages",
        "lower.age.limit,people\n0,200\n5,500.5\n65,300\n",
        &SIZES,
    );
    reads_as("1..3", "ages", "\"\",age,t\n1,3,300\n2,1,200\n3,2,500.5\n", &SIZES);
    reads_as("1..2", "ages", "a\t0,125\nb\t1,375\n", &[0.125, 1.375]);
    reads_as(NAMED, "ages", "old,child,adult\n300,200,500.5\n", &SIZES);
}

#[test]
fn any_number_of_indices_can_have_a_row_for_each_member() {
    let file = "sex,town,year,value\nf,2,1,3\nm,1,1,5\nf,1,1,1\nm,2,1,7\n";
    reads_as("{f, m}", "ages, 1..2, 1..1", file, &[1.0, 3.0, 5.0, 7.0]);
    reads_as(
        "{f, m}",
        "ages, 1..2",
        "town,t,sex,year\n2,3,f,9\n1,5,m,9\n1,1,f,9\n2,7,m,9\n",
        &[1.0, 3.0, 5.0, 7.0],
    );
    reads_as(
        "1..2",
        "ages, 1..2",
        "town,age,value\n2,1,3\n1,2,5\n1,1,1\n2,2,7\n",
        &[1.0, 3.0, 5.0, 7.0],
    );
    reads_as(
        "{f, m}",
        "ages, ages",
        "m,f,3\nf,f,1\nm,m,4\nf,m,2\n",
        &[1.0, 2.0, 3.0, 4.0],
    );
}

#[test]
fn a_table_that_does_not_fit_is_refused() {
    for (ages, file, words) in [
        ("1..3", "8,5\n2,6\n", "needs a table of 3 by 3, and t.csv is 2 by 2"),
        ("1..3", "9,8,5,1\n7,2,6,2\n4,5,3,4\n6,1,1,1\n", "t.csv is 4 by 4"),
        ("1..3", "9,8,5,1\n7,2,6,2\n4,5,3,4\n", "t.csv is 3 by 4"),
        ("1..3", ",a,b\nx,8,5\ny,2,6\nz,1,1\n", "t.csv is 3 by 2"),
        ("1..3", "", "has no numbers"),
        ("1..3", "8,5,1\n2,6\n1,3,4\n", "this row has 2 cells"),
        ("1..3", "8,5,1\n2,,2\n1,3,4\n", "this cell is empty"),
        ("1..3", "8,5,1\n2,NA,2\n1,3,4\n", "`NA` is not a number"),
        ("1..3", "8,5,1\n2,6,#DIV/0!\n1,3,4\n", "a formula has failed"),
        ("1..3", ",b,a,c\na,8,5,1\nb,2,6,2\nc,1,3,4\n", "different orders"),
        (
            NAMED,
            ",child,adlut,old\nchild,8,5,1\nadult,2,6,2\nold,1,3,4\n",
            "did you mean `adult`?",
        ),
        (NAMED, "child,8,5,1\nold,2,6,2\nold,1,3,4\n", "`old` twice"),
    ] {
        let (entries, said) = read(ages, "ages, ages", file);
        assert!(entries.is_empty(), "{file}");
        says(&said, words);
    }
    says(
        &read("1..3", "ages", "male,female\n10,12\n20,22\n30,32\n").1,
        "t.csv is 3 by 2",
    );
}

#[test]
fn a_path_starts_from_the_folder_of_its_model() {
    let desk = Desk::with("t.csv", "9");
    let text = "t(1..1) = read(\"t.csv\"); P = (a, t).0; P[1000]";
    for (folder, rate) in [("one", "1"), ("two", "2")] {
        std::fs::create_dir(desk.path(folder)).unwrap();
        desk.write(&format!("{folder}/m.pepa"), text);
        desk.write(&format!("{folder}/t.csv"), rate);
    }
    desk.text("compare one/m.pepa --against two/m.pepa --until 1 --runs 2 --seed 1 --curves c.csv");
    let curves = desk.read("c.csv");
    says(&curves, ",1,367.8");
    says(&curves, "two/m.pepa,1,135.3");

    says(
        &desk.refusal("solve one/m.pepa -o one/t.csv"),
        "would lose what is there",
    );
    assert_eq!(desk.read("one/t.csv"), "1");
}

#[test]
fn shards_of_different_tables_do_not_merge() {
    let desk = Desk::with("m.pepa", model("1..2", "ages"));
    for (share, table) in [(1, "1,2"), (2, "1,3")] {
        desk.write("t.csv", table);
        desk.text(&format!(
            "simulate m.pepa --until 1 --runs 4 --seed 1 --shard {share}/2 -o {share}.shard"
        ));
    }
    desk.refusal("merge 1.shard 2.shard");

    desk.write("t.csv", "1,2");
    desk.text("simulate m.pepa --until 1 --runs 4 --seed 1 --shard 2/2 -o 2.shard");
    desk.text("merge 1.shard 2.shard");
}

#[test]
fn the_library_reads_a_file_only_from_a_folder_and_only_once() {
    let desk = Desk::with("t.csv", "1,2");
    let text = "n = 1; t(1..2) = read(\"t.csv\"); P = (a, t(n)).Q; Q = (b, 2).P; P[12]";
    let mut settings = Settings::default();
    let failure = Model::compile("m", text, Language::Pepa, &settings).unwrap_err();
    assert_eq!(failure.kind(), ErrorKind::Setting);

    settings.folder = Some(desk.path(""));
    let model = Model::compile("m", text, Language::Pepa, &settings).unwrap();
    assert!(model.files_read().eq([desk.path("t.csv")]));
    std::fs::remove_file(desk.path("t.csv")).unwrap();
    let steady = model
        .prepare(&Default::default())
        .unwrap()
        .steady(&[("n", 2.0)])
        .unwrap();
    assert_eq!(steady.to_csv(), "P,Q\n6,6\n");
}

#[test]
fn a_table_that_may_have_been_misread_is_not_taken_in_silence() {
    for (ages, head, file, words) in [
        (
            NAMED,
            "ages",
            "age;t\nchild;800\nadult;3.400\nold;15.600\n",
            "error: the point in `3.400`",
        ),
        (NAMED, "ages", "800\n3.400\n15.600\n", "warning: the point in `3.400`"),
        (
            NAMED,
            "ages",
            "age,t\nchild,\"1,200\"\nadult,\"3,400\"\nold,\"5,600\"\n",
            "`1,200` is not a number",
        ),
        (
            NAMED,
            "ages",
            "t,group\n3,elder\n1,child\n2,adult\n",
            "the label `elder`",
        ),
        (
            NAMED,
            "ages",
            "child,1\nadult,2\nold,3\nTotal,6\n",
            "no index is called `Total`",
        ),
        (BANDS, "ages", "0-4,1\n5-64,2\n<65,3\n", "the label `<65`"),
        ("1..3", "ages", "0-4,1\n10-14,3\n5-9,2\n", "they do not rise"),
        ("1..3", "ages", "age,t\n3,7\n1,5\n4,8\n", "they do not rise"),
        ("1..3", "ages", "0,5\n1,25\n2,75\n", "or be a decimal mark"),
        ("1..4", "ages", "age,2020\nx,1\ny,2\nz,3\n", "t.csv has 3"),
        (
            "{north, south}",
            "1..2, ages",
            "north,1,2\nsouth,3,4\n",
            "the other way round",
        ),
    ] {
        says(&read(ages, head, file).1, words);
    }
}

#[test]
fn read_can_pick_a_column() {
    let desk = Desk::with("m.pepa", model("1..2", "ages").replace(".csv\"", ".csv\", \"2020\""));
    desk.write("t.csv", "band,2019,2020\nyoung,1,2\nold,3,4\n");
    assert_eq!(
        desk.csv("solve m.pepa --times 0 --observe 't(*)'").rows,
        [["0", "2", "4"]]
    );
    desk.write("t.csv", "band,people\nyoung,1\nold,3\n");
    says(&desk.refusal("check m.pepa"), "no column `2020`");
}
