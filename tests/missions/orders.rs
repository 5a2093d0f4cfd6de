//! That hold, surface and resume do what they say, and soon.

use crate::run::{Row, Run, command, number, with};

fn ordered(orders: [(u32, &str); 2]) -> Run {
    let orders = orders.map(|(at_s, name)| command(at_s, &format!(r#"{{"command": "{name}"}}"#), ""));
    Run::of(&with(&[], &format!("{}[sim.expect]\ncoverage_min = 0.99", orders.concat())))
}

/// How far each vehicle went between two moments.
fn gone_m(run: &Run, from_s: f64, to_s: f64) -> Vec<f64> {
    let tracks = run.tracks();
    let at = |time_s: f64| tracks.iter().filter(move |row| number(row, "time_s") == time_s.round());
    let apart = |(a, b): (&Row, &Row)| {
        (number(a, "north_m") - number(b, "north_m")).hypot(number(a, "east_m") - number(b, "east_m"))
    };
    at(from_s).zip(at(to_s)).map(apart).collect()
}

#[test]
fn a_hold_stops_everyone_within_ten_metres() {
    let run = ordered([(120, "hold"), (300, "resume")]);
    let gone_m = gone_m(&run, run.first("orders hold"), run.first("orders resume"));
    assert!(gone_m.len() == 5 && gone_m.iter().all(|metres| *metres < 10.0), "{gone_m:?}");
}

#[test]
fn after_surfacing_they_dive_and_go_on_from_where_they_stopped() {
    let run = ordered([(120, "surface"), (180, "resume")]);
    let resumed = run.first("orders resume");
    // Nobody chases a plan that has run on, the leader stays, and nothing is flown twice.
    assert!(gone_m(&run, resumed, resumed + 30.0).iter().all(|metres| *metres < 25.0));
    assert_eq!((run.said("the lead").len(), run.said("lines in").len()), (0, 1));
}

#[test]
fn a_recall_is_in_the_ships_very_next_frame_however_long_the_course_behind_it() {
    let wide = ("[420, 120], [120, 120]]", "[420, 900], [120, 900]]");
    let recall = command(60, r#"{"command": "recall", "target": "x4"}"#, "");
    let run = Run::whatever(&with(&[wide, ("loss = 0.15", "loss = 0.5")], &recall).replace("7200", "1500"), &[]);
    let ordered = run.first("orders recall");
    let is_heard = |row: &Row| {
        (&*row["sender"], &*row["receiver"], &*row["outcome"]) == ("ship", "x4", "delivered")
            && number(row, "sent_s") > ordered + 1.0
    };
    let heard_s = number(&run.table("packets.csv").into_iter().find(is_heard).unwrap(), "arrived_s");
    assert!(run.first("goes home: recalled") < heard_s + 2.0);
}
