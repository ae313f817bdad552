//! Problem files as they are saved, and result files.

use std::fs;

use approx::assert_abs_diff_eq;
use burgers::{ErrorKind, Problem, Solution, Solver, Space};
use tempfile::tempdir;

use crate::support::{BLOW_UP, PLATE, WOOD, assert_says, problem, quick};

#[test]
fn a_problem_file_reads_the_same_in_any_encoding() {
    let text = "# viscosit\u{e9}\n\u{b5} = 0.1\nu_t = \u{b5}*u_xx\n";
    let windows = text.replace('\n', "\r\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let saved = [
        format!("\u{feff}{windows}").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        text.chars().map(|latin| latin as u8).collect(),
    ];
    let folder = tempdir().unwrap();
    let path = folder.path().join("heat.pde");
    for bytes in saved {
        fs::write(&path, &bytes).unwrap();
        assert_eq!(Problem::from_file(&path).unwrap().source(), text, "{bytes:?}");
    }
    assert_says(Problem::from_file(folder.path().join("haet.pde")).unwrap_err(), "heat.pde`?");
    fs::write(&path, b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").unwrap();
    assert_says(Problem::from_file(&path).unwrap_err(), "not a text file");
    fs::write(&path, utf16(text, u16::to_le_bytes)).unwrap();
    assert_says(Problem::from_file(&path).unwrap_err(), "byte order mark");
}

/// These bytes are letters in other encodings, and a formula gives a detector little to go by.
#[test]
fn the_signs_of_latin_1_keep_their_meaning() {
    let comments = ["", "# 20 °C\n", "# Größe, ±5 µm\n", "# viscosité à l'état initial\n", "# año, Å, ø\n"];
    let terms = ["u²", "u³", "½u²", "¾·u", "2·u·u_x", "2×u", "u÷2", "µ*u_xx", "u\u{a0}+\u{a0}1"];
    for comment in comments {
        for (first, second) in terms.iter().flat_map(|first| terms.map(|second| (first, second))) {
            let text = format!("{comment}u_t = {first} - {second}\n");
            let bytes: Vec<u8> = text.chars().map(|latin| latin as u8).collect();
            assert_eq!(burgers::__private::decode_text(&bytes).unwrap(), text);
        }
    }
}

#[test]
fn a_csv_file_has_a_row_per_time_and_node_and_reads_back_exactly() {
    let solution = quick().intervals([8, 10]).times([0.05, 0.1]).solve(&problem(PLATE)).unwrap();
    let folder = tempdir().unwrap();
    solution.save(folder.path().join("plate.csv")).unwrap();
    let text = fs::read_to_string(folder.path().join("plate.csv")).unwrap();
    assert_eq!(text.lines().next(), Some("t,x,y,u,v"));
    let rows: Vec<Vec<f64>> =
        text.lines().skip(1).map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert_eq!(rows.iter().map(|row| row[3]).collect::<Vec<_>>(), solution.values("u").unwrap());
    for row in &rows {
        assert_abs_diff_eq!(row[4], row[1] + 3.0 * row[2], epsilon = 1e-9);
    }
    assert_eq!((rows[98][0], rows[99][0]), (0.05, 0.1));
}

#[test]
fn a_solution_is_rebuilt_whole_from_its_stored_form() {
    let periodic = "ν = 0.1; spare = 1; u_t = ν*u_xx; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = sin(2*pi*x)";
    let blow_up = |times: [f64; 2]| Solver::new().times(times).solve(&problem(BLOW_UP)).unwrap_err().into_partial();
    let solutions = [
        Solver::new().solve(&problem(WOOD).set("nu", 0.2).unwrap()).unwrap(),
        quick().space(Space::QuinticSpline).solve(&problem(periodic)).unwrap(),
        quick().intervals([8, 10]).solve(&problem(PLATE)).unwrap(),
        blow_up([0.5, 2.0]).unwrap(),
        blow_up([1.5, 2.0]).unwrap(),
    ];
    for solution in &solutions {
        assert_eq!(&Solution::from_npz(&solution.to_npz()).unwrap(), solution);
    }
    assert_eq!(solutions[0].problem().unwrap().parameters().unwrap(), [("nu".to_owned(), 0.2)]);
}

#[test]
fn a_damaged_result_is_refused() {
    let bytes = quick().intervals(8).solve(&problem(WOOD)).unwrap().to_npz();
    let whole = Solution::from_npz(&bytes).unwrap();
    for place in (0..bytes.len()).step_by(37) {
        assert_eq!(Solution::from_npz(&bytes[..place]).unwrap_err().kind(), ErrorKind::Refused);
        let mut flipped = bytes.clone();
        flipped[place] ^= 0x40;
        if let Ok(read) = Solution::from_npz(&flipped) {
            assert_eq!(read.values("u").unwrap(), whole.values("u").unwrap());
        }
    }
}

#[cfg(unix)]
#[test]
fn saving_goes_through_a_link_and_keeps_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempdir().unwrap();
    let (real, link) = (folder.path().join("real.csv"), folder.path().join("link.csv"));
    fs::write(&real, "old").unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    quick().solve(&problem(WOOD)).unwrap().save(&link).unwrap();
    assert!(link.is_symlink() && fs::read_to_string(&real).unwrap().starts_with("t,x,u\n"));
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_result_that_its_scheme_cannot_have_made_is_refused() {
    use burgers::__private::Unpacked;
    let splines = quick().space(burgers::Space::CubicSpline).intervals(8).times([0.5, 1.0]);
    let sound = Unpacked::of(&splines.solve(&problem(WOOD)).unwrap().to_npz());
    assert!(Solution::from_npz(&sound.pack()).is_ok());
    let edits: [fn(&mut Unpacked); 5] = [
        |file| file.arrays.iter_mut().filter(|array| array.0 == "x").for_each(|array| array.2[1] = 1e-300),
        |file| file.meta["spline_closure"] = 0.into(),
        |file| file.shorten(9, 3),
        |file| file.arrays[0].2.reverse(),
        |file| file.meta["fields"] = serde_json::json!(["u", "u"]),
    ];
    for edit in edits {
        let mut file = sound.clone();
        edit(&mut file);
        assert_says(Solution::from_npz(&file.pack()).unwrap_err(), "cannot load");
    }
}
