//! Initial data from closures, arrays and files.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use burgers::__private::{read_csv, read_npy};
use burgers::{Problem, Solver};
use tempfile::tempdir;

use crate::support::{PLATE, WOOD, assert_says, problem, quick, repository, wood};

const OPEN: &str = "u_t + u*u_x = 0.1*u_xx; x in [0, 1]; t in [0, 1]; u(0, t) = 0; u(1, t) = 0";

#[track_caller]
fn assert_ends_as_wood(problem: &Problem) {
    assert_abs_diff_eq!(
        quick().solve(problem).unwrap().probe("u", &[0.6], 1.0).unwrap(),
        wood(0.1, 0.6, 1.0),
        epsilon = 1e-5
    );
}

#[test]
fn a_closure_or_an_array_supplies_what_the_text_leaves_out() {
    assert_ends_as_wood(&problem(OPEN).initial_fn("u", |x| wood(0.1, x[0], 0.0)).unwrap());
    let values: Vec<f64> = (0..=100).map(|node| wood(0.1, f64::from(node) / 100.0, 0.0)).collect();
    assert_ends_as_wood(&problem(OPEN).initial_values("u", &[101], &values).unwrap());
    assert_says(problem(OPEN).initial_values("u", &[100], &values).unwrap_err(), "101 values");
    assert_says(problem(OPEN).initial_values("u", &[2], &[0.0, f64::NAN]).unwrap_err(), "index 1");
    assert_says(problem(OPEN).initial_fn("w", |_| 0.0).unwrap_err(), "fields are u");
}

#[test]
fn a_run_continues_from_its_own_result_files() {
    let folder = tempdir().unwrap();
    for name in ["half.csv", "half.npz"] {
        let path = folder.path().join(name);
        quick().times([0.25, 0.5]).solve(&problem(WOOD)).unwrap().save(&path).unwrap();
        assert_ends_as_wood(&problem(&OPEN.replace("t in [0,", "t in [0.5,")).initial_file("u", &path).unwrap());
        assert_says(problem(OPEN).initial_file("u", &path).unwrap_err(), "[0.25, 0.5]");

        quick().intervals([8, 10]).solve(&problem(PLATE)).unwrap().save(&path).unwrap();
        let start =
            quick().intervals(12).times([0.0]).solve(&problem(PLATE).initial_file("v", &path).unwrap()).unwrap();
        assert_abs_diff_eq!(start.probe("v", &[0.5, 1.0], 0.0).unwrap(), 3.5, epsilon = 1e-8);
    }
}

#[test]
fn data_that_do_not_cover_the_domain_are_refused() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("half.csv");
    std::fs::write(&path, "x,u\n0,0\n0.1,1\n0.2,2\n0.3,1\n0.5,0\n").unwrap();
    assert_says(problem(OPEN).initial_file("u", &path).and_then(|problem| quick().solve(&problem)).unwrap_err(), "0.5");
}

#[test]
fn a_period_sampled_with_both_ends_earns_a_warning() {
    let ring = problem("u_t = 0.1*u_xx; x in [0, 1]; t in [0, 0.1]; periodic x");
    let codes = |count: usize| {
        let values: Vec<f64> = (0..count).map(|node| (2.0 * PI * node as f64 / 32.0).sin()).collect();
        let solution = quick().solve(&ring.clone().initial_values("u", &[count], &values).unwrap()).unwrap();
        solution.warnings().iter().map(|warning| warning.code.clone()).collect::<Vec<_>>()
    };
    assert!(codes(32).is_empty());
    assert_eq!(codes(33), ["periodic-end-repeated"]);
}

#[test]
fn a_sheet_reads_the_same_however_it_was_saved() {
    let saved = [
        "x,u\n0,1.5\n0.5,-2.25\n1,3\n",
        "\u{feff}Run 3, 2 May\r\n\r\nx (m);u (m/s)\r\n0;1,5\r\n;\r\n0,5;-2,25\r\n1;3\r\n",
        "x, u\n0.0, 1.5\n0.5, -2.25\n1.0, 3\n",
        "sep=;\nu;x\n3;1\n-2.25;0.5\n1.5;0",
        "\"x\",\"u\"\n\"0\",\"1,5\"\n\"0,5\",\"-2,25\"\n\"1\",\"3\"\n",
        "# x u\n0.0e0  1.5e+00\n5.0e-1 \u{2212}2.25\n1.0\t3\n",
        "position\tspeed\nm\tm/s\n0\t1.5\n0.5\t-2.25\n1\t3\n",
        ",x,v,u\n0,0,9,1.5\n1,0.5,9,-2.25\n2,1,9,3\n",
        ",,\n,x,u,\n,0,1.5,\n,0.5,-2.25,\n,1,3,\n",
        "```\nsite,x,u,note\n-,m,-,\nA,0,1.5,checked\nB,0.5,-2.25,\nC,1,3\n```\n",
        "1.5\n-2.25\n3\n",
        "u\n1,5\n-2,25\n3,0\n",
        "1.5, -2.25, 3",
        "0,0.5,1\n1.5,-2.25,3",
    ];
    for text in saved {
        assert_eq!(
            read_csv(text.as_bytes(), 1).map_err(|error| (text, error)).unwrap(),
            (vec![3], vec![1.5, -2.25, 3.0]),
            "{text}"
        );
    }
}

#[test]
fn a_sheet_in_two_dimensions_is_sorted_by_its_coordinates() {
    let by_rows = "y,x,u\n0,0,1\n0,1,4\n1,0,2\n1,1,5\n2,0,3\n2,1,6\n";
    assert_eq!(read_csv(by_rows.as_bytes(), 2).unwrap(), (vec![2, 3], vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]));
    assert_says(read_csv(by_rows.replace("2,1,6\n", "").as_bytes(), 2).unwrap_err(), "do not fill");
    assert_eq!(read_csv("1 2 3 4 5\n".repeat(4).as_bytes(), 2).unwrap().0, [4, 5]);
}

#[test]
fn a_doubtful_sheet_is_refused_with_the_cause() {
    let doubtful = [
        ("0,5\n1,7\n2,3\n", "ambiguous"),
        ("x;u\n0;1,250\n1;2,500\n", "thousands"),
        ("x;u\n0;1,5\n0.5;2\n", "decimal point"),
        ("x,u\n0,1\n0.5,\n1,3\n", "line 3"),
        ("x,u\n0,1o\n0.5,2\n1,3\n", "line 2"),
        ("x,u\n#DIV/0!,1\n0.5,2\n1,3\n", "line 2"),
        ("x,u\nabout 0,1\n0.5,2\n1,3\n", "line 2"),
        ("u\n1\n#N/A\n3\n", "line 3"),
        ("x,u\n0,\n0.5,\n1,\n", "line 2: a cell is empty"),
        ("u\nnan\n2\n3\n", "line 2"),
        ("x,u\n0,1\n0,2\n1,3\n", "two different rows"),
        ("x,a,b\n0,1,2\n1,3,4\n", "no single column"),
        ("1.5,2,3\n4,5,6\n7,8,9\n", "header"),
        ("x,u\n", "no numbers"),
    ];
    for (text, cause) in doubtful {
        assert_says(read_csv(text.as_bytes(), 1).expect_err(text), cause);
    }
}

/// NumPy wrote the fixture: `np.asfortranarray(np.arange(6, dtype=">f4").reshape(2, 3))`.
#[test]
fn an_npy_file_is_read_in_its_own_order_and_type() {
    let bytes = std::fs::read(repository().join("tests/fixtures/fortran-f4.npy")).unwrap();
    assert_eq!(read_npy(&bytes, 2).unwrap(), (vec![2, 3], vec![0.0, 1.0, 2.0, 3.0, 4.0, 5.0]));
    assert_says(read_npy(&bytes, 1).unwrap_err(), "[2, 3]");
    for length in 0..bytes.len() {
        assert!(read_npy(&bytes[..length], 2).is_err());
    }
}

#[test]
fn a_stored_field_is_not_taken_for_its_velocity() {
    let folder = tempdir().unwrap();
    let string = problem("u_tt = u_xx; x in [0, 1]; t in [0, 1]; exact u = sin(pi*x)*cos(pi*t)");
    for name in ["string.csv", "string.npz"] {
        let path = folder.path().join(name);
        Solver::new().intervals(20).solve(&string).unwrap().save(&path).unwrap();
        assert_says(string.clone().initial_file("u_t", &path).unwrap_err(), "holds only `u`");
    }
}

#[test]
fn the_labels_of_pandas_and_r_are_not_data() {
    let saved = [
        ",0\n0,1.5\n1,-2.25\n2,3.0\n",
        ",0\n1.0,3.0\n0.0,1.5\n0.25,-2.25\n",
        "x,0\n0.0,1.5\n0.25,-2.25\n1.0,3.0\n",
        ",0,1\n0,0.0,1.5\n1,0.5,-2.25\n2,1.0,3.0\n",
        "0,1\n0.0,1.5\n0.5,-2.25\n1.0,3.0\n",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",-2.25\n\"3\",3\n",
        "\"\";\"V1\";\"V2\"\n\"1\";0;1,5\n\"2\";0,5;-2,25\n\"3\";1;3\n",
        "\"x\" \"u\"\n\"1\" 0 1.5\n\"2\" 0.5 -2.25\n\"3\" 1 3\n",
    ];
    for text in saved {
        assert_eq!(read_csv(text.as_bytes(), 1).expect(text), (vec![3], vec![1.5, -2.25, 3.0]), "{text}");
    }
    let by_coordinates = ",1.0,0.0\n0.0,2.0,1.0\n0.3,4.0,3.0\n1.0,6.0,5.0\n";
    assert_eq!(read_csv(by_coordinates.as_bytes(), 2).unwrap(), (vec![3, 2], vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]));
    assert_says(read_csv(b",0\n0,1.5\n1,\n2,3.0\n", 1).unwrap_err(), "line 3");
}

#[test]
fn a_second_reading_earns_a_warning() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("u.csv");
    let is_doubted = |text: &str| {
        std::fs::write(&path, text).unwrap();
        let decay = problem("u_t = -u; x in [0, 1]; t in [0, 0.1]").initial_file("u", &path).unwrap();
        quick().solve(&decay).unwrap().warnings().iter().any(|warning| warning.code == "ambiguous-file")
    };
    assert!(is_doubted("0\n1.0\n1.1\n1.2\n1.3\n"));
    assert!(is_doubted(",u\n0.0,1.0\n0.1,2.0\n1.0,3.0\n"));
    assert!(is_doubted("0,1.5\n1,2.5\n2,3.5\n"));
    assert!(!is_doubted("0\n0.1\n0.2\n0.3\n0.4\n"));
    assert!(!is_doubted(",u\n0,1.0\n1,2.0\n2,3.0\n"));
    assert!(!is_doubted("0,1\n0.5,2\n1,3\n"));
}

#[test]
fn an_archive_may_not_inflate_past_the_limit() {
    let mut bytes = std::fs::read(repository().join("tests/cases/files/compressed.npz")).unwrap();
    // The inflated size stands 24 bytes into an entry of the directory.
    let entry = bytes.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    bytes[entry + 24..entry + 28].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    let folder = tempdir().unwrap();
    let path = folder.path().join("large.npz");
    std::fs::write(&path, bytes).unwrap();
    assert_says(problem(OPEN).initial_file("u", &path).unwrap_err(), "inflates past");
}
