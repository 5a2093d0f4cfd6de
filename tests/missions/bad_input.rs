//! Mission files as people get them wrong, and as their editors save them.

use std::fs;

use crate::run::{ARROWHEAD, check, edited, shoal};

#[test]
fn each_mistake_is_named_with_its_line_and_a_remedy() {
    let square = "[[120, -120], [420, -120], [420, 120], [120, 120]]";
    // What is replaced, by what, some text on the line to blame, and some words of the answer.
    for (old, new, blamed, answer) in [
        ("swath_m", "swathe_m", "swathe_m", "Did you mean `swath_m`?"),
        ("multipath", "multi_path", "multi_path", "Did you mean `multipath`?"),
        ("speed_mps = 1.2", "speed_mps = -1.2", "-1.2", "from 0.1 to 10"),
        ("speed_mps = 1.2", "speed_mps = nan", "nan", "speed_mps = NaN is out of range"),
        ("loss = 0.15", "loss = inf", "inf", "from 0 to 1"),
        ("[420, 120]", "[nan, 120]", "nan", "not a number"),
        ("speed_mps = 1.2", "speed_mps = \"fast\"", "fast", "expected a number"),
        ("speed_mps = 1.2", "speed_mps = 2.4", "2.4", "x300 does 2.0 at most. Lower it to 1.7"),
        (square, "[[120, -120], [420, 120], [420, -120], [120, 120]]", "area", "crosses itself"),
        (square, "[[120, -120], [9000, -120], [9000, 9000], [120, 9000]]", "area", "split the work"),
        (square, "[{ lat = 35.02, lon = 138.42 }, [420, 120], [420, -120]]", "area", "km from the site's origin"),
        (square, "\"absent.kml\"", "area", "absent.kml"),
        ("starboard_m = 15", "starboard_m = -12", "= -12,", "slots 4 and 5 are 3.0 m apart"),
        (" 15, depth_m = 12", " 15, depth_m = 31", "= 31", "the seabed is at 30 m"),
        ("\"x300\"", "\"usv\"", "= -15,", "only 0 of the vehicles can dive"),
        ("\"x300\"", "\"x30\"", "x30\"", "Did you mean `x300`?"),
        ("count = 5", "count = 4", "slots = [", "5 slots for 4 vehicles"),
        ("count = 5", "battery_pct = 12\ncount = 5", "battery_pct", "Charge it"),
        ("name = \"x\"", "name = \"../x\"", "../x", "letters, digits"),
        ("format = 1", "format = 2", "format = 2", "Upgrade shoal"),
        ("water_depth_m = 30", "fence = [[-99, -125], [99, -125], [99, 125], [-99, 125]]", "area", "out of bounds"),
        ("[sim.expect]", "[[sim.fault]]\nkind = \"dead\"\ntarget = \"leeder\"\n[sim.expect]", "leeder", "`leader`?"),
    ] {
        let text = edited(&[(old, new)]);
        let line = 1 + text.lines().position(|line| !line.starts_with('#') && line.contains(blamed)).unwrap();
        let (status, said) = check(text.as_bytes());
        assert!(
            status == Some(2) && said.starts_with(&format!("m.toml:{line}: ")) && said.contains(answer),
            "{new}: {said}"
        );
    }
}

#[test]
fn each_mistake_in_steps_and_teams_is_named_with_its_line_and_a_remedy() {
    for (old, new, blamed, answer) in [
        ("name = \"bay\"", "name = \"bay\"\nafter = [\"wreck\"]", "[\"wreck\"]", "bay waits for wreck waits for bay"),
        ("[\"bay\", \"reef\"]", "[\"bay\", \"reeff\"]", "reeff", "Did you mean `reef`?"),
        ("team = \"east\"\nat", "team = \"eats\"\nat", "eats", "Did you mean `east`?"),
        ("contacts > 0", "contact > 0", "contact >", "Did you mean `contacts`?"),
        ("contacts > 0", "contacts >", "contacts >", "cannot be read"),
        ("task = \"inspect\"", "task = \"profile\"", "profile", "a x300 cannot do this work. Use profiler."),
        ("task = \"inspect\"", "task = \"inspekt\"", "inspekt", "inspect"),
        ("depth_m = 20", "depth_m = 40", "depth_m = 40", "Give a value from 1.5"),
        ("for_s = 120", "", "\"inspect\"", "Give for_s or until"),
        ("name = \"reef\"", "name = \"bay\" ", "\"bay\" ", "another has that name"),
        ("model = \"usv\"", "model = \"usv\"\nrole = \"diver\" ", "\"diver\" ", "a usv cannot dive"),
    ] {
        let text = include_str!("../../scenarios/two-teams.toml").replacen(old, new, 1);
        let line = 1 + text.lines().position(|line| !line.starts_with('#') && line.contains(blamed)).unwrap();
        let (status, said) = check(text.as_bytes());
        assert!(
            status == Some(2) && said.starts_with(&format!("m.toml:{line}: ")) && said.contains(answer),
            "{new}: {said}"
        );
    }
}

#[test]
fn too_many_steps_and_too_large_a_shape_are_refused_for_what_they_are() {
    let fleet = |count| {
        format!(
            "[site]\norigin = {{ lat = 44.2, lon = -68.3 }}\n[[vehicle]]\nname = \"x\"\nmodel = \"x300\"\ncount = {count}\n"
        )
    };
    let waits = |count| fleet(1) + &"[[step]]\ntask = \"wait\"\nfor_s = 1\n".repeat(count);
    assert_eq!(check(waits(1000).as_bytes()).0, Some(0));
    assert!(check(waits(1001).as_bytes()).1.contains("1000 steps at most"));
    let (_, said) = check((fleet(256) + "[mission]\narea = [[1500, 0], [4000, 0], [4000, 1200]]").as_bytes());
    assert!(said.starts_with("m.toml:6: 256 vehicles 25 m apart") && said.contains("Divide them into teams"), "{said}");
}

#[test]
fn a_byte_order_mark_utf16_and_crlf_change_nothing() {
    let windows = format!("\u{feff}{}", ARROWHEAD.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let plain = check(ARROWHEAD.as_bytes());
    assert_eq!([plain.0, check(windows.as_bytes()).0], [Some(0); 2]);
    assert_eq!([check(windows.as_bytes()), check(&utf16)], [plain.clone(), plain]);
}

#[test]
fn an_area_may_be_a_file_beside_the_mission() {
    let dir = tempfile::tempdir().unwrap();
    fs::create_dir(dir.path().join("job")).unwrap();
    fs::write(dir.path().join("job/a.csv"), "north_m;east_m\n120;-120\n420;-120\n420;0,0\n120;0\n").unwrap();
    let mission = "[site]\norigin = \"35 01.2 S, 138 25.2 E\"\n[mission]\narea = \"a.csv\"\n[[vehicle]]\nname = \"x\"\nmodel = \"x300\"\ncount = 5";
    fs::write(dir.path().join("job/m.toml"), mission).unwrap();
    let output = shoal(dir.path()).args(["check", "job/m.toml"]).output().unwrap();
    // 120 m across at 50 m a pass, each of 300 m and 2 m more at both ends.
    assert!(String::from_utf8_lossy(&output.stdout).contains("lines      3, 912 m in all"), "{output:?}");
}

#[test]
fn earlier_results_survive_bad_input_and_a_second_run() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("tracks.csv"), "precious").unwrap();
    fs::write(dir.path().join("bad.toml"), edited(&[("swath_m", "swathe_m")])).unwrap();
    shoal(dir.path()).args(["sim", "bad.toml", "--out", ".", "--force"]).assert().code(2);
    shoal(dir.path()).args(["sim", "arrowhead", "--out", "."]).assert().code(2);
    assert_eq!(fs::read_to_string(dir.path().join("tracks.csv")).unwrap(), "precious");
}
