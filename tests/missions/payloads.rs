//! Users' data in whole missions: channels, messages, pictures and contacts.

use std::collections::BTreeMap;
use std::fs;

use serde_json::{Value, json};

use crate::run::{ARROWHEAD, Run, check, command, fault, number, shoal, with};

const TURBIDITY: &str = "\n[[channel]]\nname = \"turbidity_ntu\"\nrange = [0, 100]\nresolution = 0.5\nevery_s = 20\n";

fn field(channel: &str, base: f64, per_m: [f64; 3]) -> String {
    format!("\n[[sim.field]]\nchannel = \"{channel}\"\nbase = {base}\nper_m = {per_m:?}\n")
}

fn line(vehicle: &str, at_s: u32, json: &Value) -> String {
    format!("\n[[sim.payload]]\nvehicle = \"{vehicle}\"\nafter = \"survey\"\nat_s = {at_s}\njson = '{json}'\n")
}

/// The lines of `received.jsonl` that have this key.
fn received(run: &Run, key: &str) -> Vec<Value> {
    let text = fs::read_to_string(run.dir.path().join("received.jsonl")).unwrap();
    text.lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|line| line.get(key).is_some())
        .collect()
}

fn collisions(run: &Run) -> usize {
    run.table("packets.csv").iter().filter(|row| ["collision", "sending"].contains(&row["outcome"].as_str())).count()
}

#[test]
fn samples_reach_the_ship_in_time_cost_no_navigation_and_are_exported_where_their_water_was_met() {
    // Two fields that read north and east give away where each sample was truly taken, 30 s before it was read.
    let lagging = ["n", "e"]
        .map(|name| format!("[[channel]]\nname = \"{name}\"\nrange = [0, 300]\nresolution = 1\nlag_s = 30\n"));
    let fields = field("turbidity_ntu", 10.0, [0.05, -0.02, 0.3])
        + &field("n", 0.0, [1.0, 0.0, 0.0])
        + &field("e", 0.0, [0.0, 1.0, 0.0]);
    let run = Run::whatever(&[ARROWHEAD, TURBIDITY, &lagging.concat(), &fields].concat(), &["--record"]);
    assert_eq!((run.summary["passed"].as_bool(), collisions(&run), run.said("no turbidity").len()), (Some(true), 0, 0));
    assert!(run.figure("samples_in_time") >= 0.8);
    assert!(run.figure("navigation_rms_m") < 1.05 * Run::of(ARROWHEAD).figure("navigation_rms_m"));

    let samples = received(&run, "sample");
    let norths =
        samples.iter().map(|line| &line["sample"]).filter(|it| it["channel"] == "n" && it["link"] == "acoustic");
    for (sample, north_m) in norths.map(|it| (it, it["position"][0].as_f64().unwrap())) {
        match sample["value"].as_f64() {
            Some(value) => assert!((value - north_m).abs() < 5.0, "{sample}"),
            None => assert!(sample["out_of_range"] == "above" && north_m > 295.0, "{sample}"),
        }
    }
    assert!(samples.iter().any(|line| line["sample"]["out_of_range"] == "below"));

    shoal(run.dir.path()).args(["export", "logs", "--out", "all.csv"]).assert().success();
    let rows = run.table("all.csv");
    let errors_m: Vec<f64> =
        (rows.iter().filter(|row| !row["n"].is_empty() && !row["depth_m"].is_empty() && number(row, "depth_m") > 1.0))
            .map(|row| (number(row, "n") - number(row, "north_m")).hypot(number(row, "e") - number(row, "east_m")))
            .collect();
    let rms_m = (errors_m.iter().map(|error| error * error).sum::<f64>() / errors_m.len() as f64).sqrt();
    assert!(errors_m.len() > 2500 && rms_m < 1.5, "{rms_m}");
    for log in ["logs/x4.mcap", "logs/coordinator.mcap"] {
        shoal(run.dir.path()).args(["replay", log]).assert().success();
    }
}

#[test]
fn a_picture_of_440_bytes_from_either_diver_is_at_the_ship_within_90_s_and_jams_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (path, pixels) = (folder.path().join("a.pgm"), (0..320u32 * 240).map(|i| ((i % 320) * (i / 320) / 9) as u8));
    fs::write(&path, b"P5 320 240 255\n".iter().copied().chain(pixels).collect::<Vec<_>>()).unwrap();
    let times_s = (0..8).map(|index| 60 + 170 * index);
    let lines: String = times_s
        .clone()
        .zip(["x4", "x5"].iter().cycle())
        .map(|(at_s, of)| line(of, at_s, &json!({ "picture": path })))
        .collect();
    let run = Run::of(&format!("{ARROWHEAD}{lines}"));
    let began_s = run.tracks().iter().find(|row| !row["line"].is_empty()).map(|row| number(row, "time_s")).unwrap();
    let pictures = received(&run, "picture");
    let took_s: Vec<f64> = pictures
        .iter()
        .zip(times_s)
        .map(|(it, at_s)| it["time_s"].as_f64().unwrap() - began_s - f64::from(at_s))
        .collect();
    assert!(pictures.len() == 8 && pictures.iter().all(|it| it["picture"]["bytes"] == 440));
    assert!(took_s.iter().all(|took_s| *took_s <= 90.0), "{took_s:?}");
    assert_eq!(collisions(&run), 0);
}

#[test]
fn of_a_thousand_messages_through_loss_and_restarts_each_arrives_once_or_its_sender_is_told() {
    let ways = [("x4", "ship"), ("ship", "x5"), ("x5", "x4"), ("x2", "x4"), ("x3", "x2")];
    let message = |index: usize| {
        let ((from, to), at_s) = (ways[index % 5], (index * 14 / 10) as u32);
        // Six characters make eight of base 64, so the text can be told from what arrives.
        let mut letter =
            json!({ "to": to, "base64": format!("{index:08}").repeat(1 + index % 4), "id": index.to_string() });
        (letter["priority"], letter["lifetime_s"]) = ((index % 10).into(), (30 + index % 7 * 60).into());
        if from != "ship" {
            return line(from, at_s, &json!({ "send": letter }));
        }
        letter["command"] = "send".into();
        command(at_s, &letter.to_string(), "")
    };
    let restart = |index: u32| match ["x4", "ship", "x5", "x2"][index as usize % 4] {
        "ship" => fault(50 + 110 * index, "coordinator_restart", "ship", "for_s = 8"),
        vehicle => fault(50 + 110 * index, "agent_restart", vehicle, "for_s = 4"),
    };
    let more: String = (0..1000).map(message).chain((0..12).map(restart)).collect();
    let run = Run::of(&with(&[("loss = 0.15", "loss = 0.3")], &more));
    let mut copies = BTreeMap::<usize, u32>::new();
    for line in received(&run, "message") {
        let text = line["message"]["base64"].as_str().unwrap();
        let index: usize = text[..8].parse().unwrap();
        assert_eq!(text, text[..8].repeat(1 + index % 4));
        assert_eq!((line["message"]["from"].as_str().unwrap(), line["at"].as_str().unwrap()), ways[index % 5]);
        *copies.entry(index).or_default() += 1;
    }
    let receipts = received(&run, "receipt");
    let states: BTreeMap<usize, &str> = receipts
        .iter()
        .map(|it| (it["receipt"]["id"].as_str().unwrap().parse().unwrap(), it["receipt"]["state"].as_str().unwrap()))
        .collect();
    assert_eq!((receipts.len(), states.len()), (1000, 1000));
    for (index, state) in &states {
        let allowed = match *state {
            "delivered" => 1..=1,
            "expired" => 0..=0,
            _ => 0..=1,
        };
        assert!(allowed.contains(copies.get(index).unwrap_or(&0)), "{index} is {state}");
    }
    let delivered = states.values().filter(|state| **state == "delivered").count();
    println!("{delivered} delivered, {} arrived", copies.len());
    assert!(delivered > 800, "{delivered}");
}

#[test]
fn a_channel_ends_a_step_and_a_contact_begins_one() {
    let steps = "[[step]]\nname = \"sweep\"\ntask = \"survey\"\nuntil = \"turbidity_ntu > 30\"\n\
                 [[step]]\nname = \"look\"\ntask = \"wait\"\nfor_s = 20\nwhen = \"contacts == 1\"\n\
                 [[step]]\nname = \"never\"\ntask = \"wait\"\nfor_s = 20\nwhen = \"turbidity_ntu < 5\"\n";
    let contacts =
        ["x4", "x5"].map(|of| line(of, 30, &json!({ "contact": { "label": "pot", "north_m": 150, "east_m": -80 } })));
    let run = Run::of(&with(
        &[],
        &[steps, TURBIDITY, &field("turbidity_ntu", 0.0, [0.1, 0.0, 0.0]), &contacts.concat()].concat(),
    ));
    assert_eq!(run.steps(), "sweep done, look done, never skipped");
    // The leader passes 300 m north first, and says so within every_s.
    let crossed_s =
        run.tracks().iter().find(|row| number(row, "north_m") > 303.0).map(|row| number(row, "time_s")).unwrap();
    assert!((-5.0..25.0).contains(&(run.of_step("sweep", "ended_s") - crossed_s)));
}

#[test]
fn a_plume_is_found_by_a_lagging_channel_of_the_users_own() {
    let plume = include_str!("../../scenarios/plume.toml").replacen(
        "[mission.plume]\n",
        "[mission.plume]\nchannel = \"methane\"\n",
        1,
    );
    let channel = "\n[[channel]]\nname = \"methane\"\nrange = [0, 1000]\nresolution = 1\nlag_s = 120\n";
    let run = Run::of(&format!("{plume}{channel}[[sim.field]]\nchannel = \"methane\"\nleak = true\n"));
    assert!(run.figure("precise_tracer_mean") > 3.0 * run.figure("rough_tracer_mean"));
    let blind = Run::whatever(&format!("{plume}{channel}"), &[]);
    assert!(blind.summary.get("precise_tracer_mean").is_none() && !blind.said("no methane has come").is_empty());
}

#[test]
fn a_channel_that_cannot_be_carried_is_refused_or_warned_of_with_its_remedy() {
    for (channel, status, advice) in [
        ("name = \"done\"\nrange = [0, 1]\nresolution = 0.1", 2, "conditions use that word"),
        ("name = \"t\"\nrange = [9, 1]\nresolution = 0.1", 2, "Put the least value first"),
        ("name = \"t\"\nrange = [0, 1]\nresolution = 0", 2, "resolution"),
        ("name = \"t\"\nrange = [0, 1]\nresolution = 0.001\nevery_s = 1", 0, "payload_bytes = "),
    ] {
        let (code, said) = check(format!("{ARROWHEAD}\n[[channel]]\n{channel}").as_bytes());
        assert!(code == Some(status) && said.contains(advice), "{said}");
    }
}
