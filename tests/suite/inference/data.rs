//! One set of data gives one fit, however it was saved.

use super::{DECAY, STILL, desk};
use crate::harness::{near, says};

const PLAIN: &str = "day,A\n1,61.5\n2,52\n3,33\n5,18.25\n";
const FIT: &str = "fit m.pepa d.csv --free k,n --starts 1";

#[test]
fn every_way_of_saving_the_data_gives_the_same_fit() {
    let desk = desk(DECAY, PLAIN);
    let wanted = desk.text(FIT);
    let ways = [
        "day;A\r\n1;61,5\r\n2;52\r\n3;33\r\n5;18,25\r\n",
        "day\tA\n1\t61,5\n2\t52\n3\t33\n5\t18,25",
        "day   A\n1  61.5\n2  52\n3  33\n4 NA\n5  18.25\n",
        "\u{feff}sep=,\n\"day\",\"A\"\n\"1\",\"61,5\"\n\"2\",\"52\"\n\"3\",\"33\"\n\"5\",\"18,25\"\n",
        "Decay, 2024\n\nday,A,,\n1,61.5,,\n2,52,,\n3,33,,\n5,18.25,,\n,,,\n",
        "Table 1,,\nday,A,note\n1,61.5,\"wet, cold\"\n2,52,\n3,33,3 lost\n5,18.25\n",
        ",day,A\n0,1,61.5\n1,2,52\n2,3,33\n3,5,18.25\n4,,\n",
        ",A\n1,61.5\n2,52\n3,33\n5,18.25\n",
        "\"\",\"X\",\"day\",\"A\"\n\"1\",1,1,61.5\n\"2\",2,2,52\n\"3\",3,3,33\n\"4\",4,5,18.25\n",
        "\"day\" \"A\"\n\"1\" 1 61.5\n\"2\" 2 52\n\"3\" 3 33\n\"4\" 5 18.25\n",
        "day,A,0,1\n1,61.5,7,7\n2,52,7,7\n3,33,7,7\n5,18.25,7,7\n",
        "date,A\n2024-02-28,61.5\n2024-02-29,52\n2024-03-01,33\n2024-03-03,18.25\n",
        ",A,other\n2024-02-28 00:00:00,61.5,1\n2024-02-29 00:00:00,52,1\n2024-03-01 00:00:00,33,1\n2024-03-03 00:00:00,18.25,1\n",
        "date;A\n28.02.2024;61,5\n29.02.2024;52\n01.03.2024;33\n03.03.2024;18,25\n",
        "date,A\n2/28/24,61.5\n2/29/24,52\n3/1/24,33\n3/3/24,18.25\n",
        "date of report,A\n28 Feb 2024,61.5\n29 Feb 2024,52\n1 Mar 2024,33\n3 Mar 2024,18.25\n",
        "date,A\n20240228,61.5\n20240229,52\n20240301,33\n20240303,18.25\n",
    ];
    for way in ways {
        desk.write("d.csv", way);
        let done = desk.run(FIT);
        assert_eq!((done.out.as_str(), done.err.as_str()), (wanted.as_str(), ""), "{way}");
    }

    let wide = format!("\u{feff}{PLAIN}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    desk.write("d.csv", wide);
    assert_eq!(desk.text(FIT), wanted);
}

#[test]
fn rows_may_be_in_any_order_and_each_repeat_counts() {
    let desk = desk(DECAY, PLAIN);
    let once = desk.csv(FIT);
    desk.write(
        "d.csv",
        "A,day\n18.25,5\n52,2\n61.5,1\n33,3\n33,3\n52,2\n18.25,5\n61.5,1\n",
    );
    says(&desk.refusal(FIT), "--time-column");

    let twice = desk.csv(&format!("{FIT} --time-column day"));
    near(twice.estimate("k"), once.estimate("k"), 1e-5);
    near(
        twice.estimate("log_likelihood"),
        2.0 * once.estimate("log_likelihood"),
        1e-7,
    );
}

#[test]
fn the_origin_of_dates_is_one_spacing_before_the_first_unless_it_is_given() {
    // A halves each week from 800, a week before the first row.
    let desk = desk(DECAY, "week,A\n2024-W02,400\n2024-W03,200\n2024-W04,100\n");
    let fit = format!("{FIT} --match 'A ~ poisson(A)'");
    near(desk.csv(&fit).estimate("n"), 800.0, 1e-5);
    near(
        desk.csv(&format!("{fit} --origin 2023-12-31")).estimate("n"),
        1600.0,
        1e-5,
    );
    near(desk.csv(&format!("{fit} --from 7")).estimate("n"), 400.0, 1e-5);
}

#[test]
fn a_column_may_have_spaces_in_its_name() {
    let wanted = desk(DECAY, PLAIN).csv(FIT).estimate("k");
    let table =
        desk(DECAY, &PLAIN.replace('A', "left (mg)")).csv(&format!("{FIT} --match '\"left (mg)\" ~ normal(A)'"));
    assert_eq!(table.estimate("k"), wanted);
    assert!(table.estimate("sigma_left (mg)") > 0.0);
}

#[test]
fn the_count_of_a_month_or_a_week_is_matched_to_that_month_or_week() {
    let model = "r = 1; W = (arrive, r).W; W";
    for data in [
        "2025-02,2800\n2025-03,3100\n2025-04,3000\n",
        "2024-W52,700\n2025-W01,700\n",
    ] {
        let desk = desk(model, &format!("when,y\n{data}"));
        let table = desk.csv("fit m.pepa d.csv --free r --match 'y ~ normal(incidence(arrive), 1)'");
        let rows = data.lines().count() as f64;
        near(
            table.estimate("log_likelihood"),
            -rows / 2.0 * std::f64::consts::TAU.ln(),
            1e-6,
        );
    }
}

#[test]
fn counts_that_are_zero_but_for_rounding_are_fitted_as_zeros() {
    let fit = "fit m.pepa d.csv --free n=1..9 --match 'A ~ negbin(A)'";
    let rounded = desk(STILL, "day,A\n1,0\n2,1e-300\n3,0\n").csv(fit);
    let zeros = desk(STILL, "day,A\n1,0\n2,0\n3,0\n").csv(fit);
    near(
        rounded.estimate("log_likelihood"),
        zeros.estimate("log_likelihood"),
        1e-6,
    );
}
