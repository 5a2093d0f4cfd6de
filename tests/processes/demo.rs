//! Whole missions: by `demo`, and by hand.

use serde_json::Value;
use shoal_files::log::Topic;

use crate::fleet::{Fleet, assert_says};

#[test]
fn a_demo_comes_home_through_real_restarts_and_a_radio_outage_and_its_logs_replay() {
    let fleet = Fleet::new();
    assert_says(
        &fleet.run("demo puddle.toml --console 127.0.0.1:0 --speed 1000 --out run --exit-when-done", 0),
        "3 of 3",
    );
    let events: Vec<Value> =
        fleet.read("run/events.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let event = |text: &str| events.iter().find(|event| event["text"].as_str().unwrap().contains(text)).unwrap();

    let diver = event("has restarted")["source"].as_str().unwrap();
    for name in ["x1", "x2", "x3", "coordinator"] {
        let restarted = [diver, "coordinator"].contains(&name);
        let said = fleet.run(&format!("replay run/logs/{name}.mcap"), 0);
        assert_eq!(said.contains(&format!("{name}.2.mcap: the same decisions")), restarted, "{said}");
    }

    let outage_s = event("radio_outage")["time_s"].as_f64().unwrap();
    let steps = fleet.logged("run/logs/x1.mcap", Topic::Steps);
    let heard = |from_s: f64, to_s: f64| {
        let within = |step: &&Value| (from_s..to_s).contains(&(step["time_s"].as_f64().unwrap() - outage_s));
        steps.iter().filter(within).filter(|step| !step["input"]["radio"].is_null()).count()
    };
    assert_eq!(heard(1.0, 39.0), 0);
    assert!(heard(50.0, 70.0) >= 19, "a picture comes each simulated second");
}

#[test]
fn neither_ctrl_c_nor_kill_leaves_a_process_behind() {
    let fleet = Fleet::new();
    for signal in ["INT", "KILL"] {
        let mut demo = fleet.start("demo puddle.toml --console 127.0.0.1:0 --speed 10 --out run --force");
        demo.wait_for("is launched");
        demo.signal(signal);
        // Every child shares the demo's standard error, which therefore closes only with the last.
        demo.remains();
        assert_says(&fleet.read("run/summary.json"), r#""passed": false"#);
    }
}

#[test]
fn processes_started_by_hand_wait_for_the_start_and_outlast_a_killed_agent() {
    let fleet = Fleet::new();
    let mut ocean = fleet.start("ocean puddle.toml --listen 127.0.0.1:0 --speed 150 --out run --tethered");
    let rehearse = format!("--ocean {}", ocean.last_word_of("The ocean is at"));
    let (mut coordinator, ship) = fleet.coordinator(&rehearse);
    let agent = |name: &str| fleet.agent(&format!("keys/{name}.key"), &ship, &rehearse);
    fleet.run("keys add x9", 0);
    assert_says(&agent("x9").ends_with(2), "no vehicle called x9");

    let [x1, x2, x3] = ["x1", "x2", "x3"].map(agent);
    coordinator.says("x3 is admitted");
    let ordered = coordinator.command(r#"{"command": "start"}"#);
    assert_eq!(ordered["number"], 1);
    coordinator.says("x2 is launched");
    drop(x2);
    let x2 = agent("x2");
    assert_says(&ocean.ends_with(0), "3 of 3");
    assert_says(&x2.ends_with(0), "carries on from its memory");
    [x1, x3].into_iter().for_each(|agent| drop(agent.ends_with(0)));
    coordinator.stop();

    let events = fleet.logged("state/coordinator/logs/coordinator.mcap", Topic::Events);
    let launch = events.iter().find(|event| event["kind"] == "launched").unwrap();
    assert!(launch["time_s"].as_f64() > ordered["time_s"].as_f64());

    // A restart launches nothing, even with --start. The next sortie needs only an order, or else an edited mission.
    let (mut coordinator, _) = fleet.coordinator("--start");
    coordinator.says("that sortie is over");
    assert_says(
        coordinator.command(r#"{"command": "speed", "speed_mps": 1}"#)["error"].as_str().unwrap(),
        "next_sortie",
    );
    coordinator.stop();
    std::fs::write(fleet.path("puddle.toml"), fleet.read("puddle.toml").replace("[300, 0]", "[320, 0]")).unwrap();
    fleet.coordinator("").0.says("the journal of the last sortie, of puddle, is now in");
}
