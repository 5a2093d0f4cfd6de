//! The console's HTTP API, `shoal status` and `shoal order`, against real processes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

const SHOAL: &str = env!("CARGO_BIN_EXE_shoal");
const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/browser/bay.toml");
const JSON: &str = "Content-Type: application/json";
const TOKEN: &str = "a-token-of-the-tests-own";
/// Only a hung test waits so long.
const PATIENCE: Duration = Duration::from_secs(300);

struct Ship {
    process: Child,
    address: String,
    folder: TempDir,
}

impl Ship {
    /// With no vehicles.
    fn alone(token: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        assert!(
            Command::new(SHOAL).args(["keys", "new", SCENARIO]).current_dir(&folder).output().unwrap().status.success()
        );
        Self::start(folder, &["coordinator", SCENARIO, "--listen", "127.0.0.1:0"], token)
    }

    fn start(folder: TempDir, words: &[&str], token: &str) -> Self {
        let mut command = Command::new(SHOAL);
        command.args(words).args(["--console", "127.0.0.1:0"]).env("SHOAL_TOKEN", token).env("TMPDIR", folder.path());
        let mut process = command.current_dir(&folder).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        let address = lines.find_map(|line| Some(line.split_once("http://")?.1.split('/').next()?.to_owned())).unwrap();
        std::thread::spawn(move || lines.count());
        Self { process, address, folder }
    }

    fn open(&self, line: &str, headers: &[&str], body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let host = format!("Host: {}", self.address);
        let own = Some(host.as_str()).filter(|_| !headers.iter().any(|header| header.starts_with("Host")));
        let headers = [headers, own.as_slice(), &["Connection: close"]].concat().join("\r\n");
        // The server may refuse a body before it has all gone.
        let _ = stream.write_all(
            format!("{line} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).as_bytes(),
        );
        stream
    }

    fn ask(&self, line: &str, headers: &[&str], body: &str) -> (u16, Value) {
        let mut text = Vec::new();
        let _ = self.open(line, headers, body).read_to_end(&mut text);
        let text = String::from_utf8(text).unwrap();
        (text[9..12].parse().unwrap(), serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap_or_default())
    }

    fn fleet(&self) -> Value {
        self.ask("GET /api/fleet", &[], "").1
    }

    fn shoal(&self, words: &str) -> Output {
        let mut command = Command::new(SHOAL);
        command.args(words.split(' ')).args(["--console", &self.address]).env_remove("SHOAL_TOKEN");
        command.current_dir(&self.folder).output().unwrap()
    }

    fn order(&self, words: &str) {
        let output = self.shoal(&format!("order --wait {words}"));
        assert!(output.status.success(), "{words}: {output:?}");
    }

    fn until(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let began = Instant::now();
        loop {
            match self.fleet() {
                fleet if holds(&fleet) => return fleet,
                fleet => assert!(began.elapsed() < PATIENCE, "never {what}: {fleet:#}"),
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    }
}

impl Drop for Ship {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn all(fleet: &Value, holds: impl Fn(&Value) -> bool) -> bool {
    fleet["vehicles"].as_array().unwrap().iter().all(holds)
}

#[test]
fn other_sites_other_hosts_and_bad_bodies_are_refused_and_change_nothing() {
    let (ship, abort) = (Ship::alone(""), r#"{"command": "abort", "target": "all"}"#);
    let padded = abort.to_owned() + &" ".repeat(1 << 20);
    let cases: [(&[&str], &str, u16); 9] = [
        (&[JSON, "Origin: http://elsewhere.test"], abort, 403),
        (&[JSON, "Origin: null"], abort, 403),
        (&[JSON, "Sec-Fetch-Site: cross-site"], abort, 403),
        (&[JSON, "Host: elsewhere.test", "Origin: http://elsewhere.test"], abort, 403),
        (&["Content-Type: text/plain"], abort, 415),
        (&[JSON], &padded, 413),
        (&[JSON], "{", 400),
        (&[JSON], r#"{"command": "abort", "target": "nobody"}"#, 400),
        (&[JSON], r#"{"command": "speed", "speed_mps": -1}"#, 400),
    ];
    for (headers, body, expected) in cases {
        let (status, answer) = ship.ask("POST /api/commands", headers, body);
        assert_eq!((status, answer["error"].is_string()), (expected, true), "{headers:?} {answer}");
    }
    assert_eq!(ship.ask("GET /api/fleet", &["Host: elsewhere.test"], "").0, 403);
    assert_eq!((&ship.fleet()["stage"], &ship.fleet()["commands"]), (&json!("preparing"), &json!([])));

    assert_eq!(ship.ask("POST /api/commands", &[JSON, &format!("Origin: http://{}", ship.address)], abort).0, 200);
    assert_eq!(ship.fleet()["stage"], "abort");
}

#[test]
fn with_a_token_only_the_pages_own_files_are_open() {
    let ship = Ship::alone(TOKEN);
    assert_eq!(ship.ask("GET /", &[], "").0, 200);
    for line in ["GET /api/fleet", "GET /api/events", "GET /api/log", "GET /api/tiles/0/0/0", "POST /api/commands"] {
        for headers in [&[JSON][..], &[JSON, "Authorization: Bearer another"]] {
            assert_eq!(ship.ask(line, headers, "").0, 401, "{line}");
        }
    }
    assert_eq!(ship.shoal("status").status.code(), Some(2));
    let link = format!("http://{}/#token={TOKEN}", ship.address);
    let status = Command::new(SHOAL).args(["status", "--console", &link]).output().unwrap();
    assert!(String::from_utf8_lossy(&status.stdout).contains("waiting for `start`"), "{status:?}");
}

#[test]
fn a_command_sent_twice_with_one_id_is_carried_out_once_and_the_stream_tells_of_it() {
    let ship = Ship::alone("");
    let mut stream = BufReader::new(ship.open("GET /api/events", &[], "")).lines().map(Result::unwrap);
    let note = r#"{"command": "note", "text": "fog is coming in", "id": "once"}"#;
    let numbers = [(); 2].map(|()| ship.ask("POST /api/commands", &[JSON], note).1["number"].take());
    assert_eq!(numbers, [1, 1]);
    assert!(stream.any(|line| line.starts_with("data: ") && line.contains("fog is coming in")));
    assert_eq!(ship.ask("GET /api/log", &[], "").1.to_string().matches("fog").count(), 1);
}

#[test]
fn an_area_from_a_file_replaces_the_work_and_a_bad_one_is_refused_by_name() {
    let ship = Ship::alone("");
    let area = r#"{"type": "Polygon", "coordinates": [[[0, 0.001], [0.002, 0.001], [0.002, 0.003], [0, 0.001]]]}"#;
    std::fs::write(ship.folder.path().join("area.geojson"), area).unwrap();
    ship.order("area area.geojson");
    // At the equator 0.001° is 110.574 m of latitude and 111.319 m of longitude.
    let corner: [f64; 2] = serde_json::from_value(ship.ask("GET /api/chart", &[], "").1["area"][1].take()).unwrap();
    assert!((corner[0] - 110.574).hypot(corner[1] - 222.639) < 0.01, "{corner:?}");

    let (status, answer) = ship.ask("POST /api/outlines?name=far.geojson", &[], &area.replace("0.00", "20."));
    assert_eq!(status, 400);
    assert!(answer["error"].as_str().unwrap().starts_with("far.geojson: a point lies"), "{answer}");
}

#[test]
fn a_fleet_does_what_the_command_line_orders() {
    let ship = Ship::start(tempfile::tempdir().unwrap(), &["demo", SCENARIO, "--speed", "100"], "");
    let fleet = ship.until("surveying", |fleet| fleet["stage"] == "survey");
    let index = fleet["vehicles"].as_array().unwrap().iter().position(|one| one["role"] == "diver").unwrap();
    let diver = fleet["vehicles"][index]["name"].as_str().unwrap();
    let figure = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
    let is_still = |one: &Value| figure(&one["velocity_mps"][0]).hypot(figure(&one["velocity_mps"][1])) < 0.3;

    ship.order(&format!("go-to {diver} --metres 60,-900"));
    ship.until("on its way", |fleet| fleet["vehicles"][index]["phase"] == "transit");
    ship.order("hold all");
    let fleet = ship.until("all still", |fleet| all(fleet, is_still));
    assert!(all(&fleet, |one| figure(&one["position"][0]) < 3000.0), "they stopped only at the next line: {fleet:#}");

    ship.order(&format!("go-to {diver} --metres 60,-120"));
    ship.until("there", |fleet| {
        let at = &fleet["vehicles"][index]["position"];
        (figure(&at[0]) - 60.0).hypot(figure(&at[1]) + 120.0) < 5.0
    });

    ship.order("close-deck");
    ship.order("recall all");
    ship.order("hold all");
    ship.until("held on the way home", |fleet| all(fleet, |one| one["phase"] == "hold"));
    ship.order("resume all");
    ship.order("open-deck");
    ship.until("all aboard", |fleet| all(fleet, |one| one["phase"] == "recovered"));
    assert_eq!(ship.shoal("order speed 1").status.code(), Some(2));
}

#[test]
fn every_route_that_is_described_is_served_and_wants_the_token() {
    let (ship, bearer) = (Ship::alone(TOKEN), format!("Authorization: Bearer {TOKEN}"));
    let document = ship.ask("GET /api/openapi.json", &[&bearer], "").1;
    let paths = document["paths"].as_object().unwrap();
    assert!(paths.contains_key("/api/fleet") && paths.contains_key("/api/openapi.json"));
    for (path, methods) in paths {
        let filled =
            ["{zoom}", "{column}", "{row}", "{number}"].iter().fold(path.clone(), |it, at| it.replace(at, "1"));
        for (method, operation) in methods.as_object().unwrap() {
            let line = format!("{} {filled}", method.to_uppercase());
            assert_eq!(ship.ask(&line, &[JSON], "").0, 401, "{line}");
            // The stream never ends.
            if path != "/api/events" {
                let (status, answer) = ship.ask(&line, &[JSON, &bearer], "");
                assert!(operation["responses"].get(status.to_string()).is_some(), "{line}: {status}");
                assert!(!answer["error"].to_string().contains("no such route"), "{line}");
            }
        }
    }
}
