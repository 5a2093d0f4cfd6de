use shoal_io::port::text::sentence;

use super::*;

const ORIGIN: LatLon = LatLon { lat: 0.0, lon: 0.0 };

fn hear(ship: &mut ShipPosition, at: f64, bodies: &[&str]) -> Option<ShipFix> {
    ship.receive(Time(at), &bodies.iter().flat_map(|body| sentence(body)).collect::<Vec<_>>())
}

fn near(vector: Vec2, north: f64, east: f64) -> bool {
    (vector - Vec2::new(north, east)).norm() < 0.02
}

#[test]
fn the_launching_station_is_found_from_the_antenna_by_a_corrected_compass() {
    // On the equator a minute is 1,842.9 m of latitude and 1,855.3 m of longitude. The ship heads east at 10 knots.
    let mut ship = ShipPosition::new(ORIGIN, [-10.0, 2.0]);
    let lines = ["HCHDG,95.0,1.0,E,6.0,W", "GNRMC,120000.00,A,0000.1000,S,00000.1000,W,10.0,90.0,010126,,,A"];
    let fix = hear(&mut ship, 0.0, &lines).unwrap();
    assert!(near(fix.position, -184.29 - 2.0, -185.53 - 10.0) && near(fix.velocity, 0.0, 5.144));
    assert_eq!(ship.fault(Time(1.0)), None);
}

#[test]
fn a_second_receiver_is_heeded_only_once_the_first_is_silent() {
    let mut ship = ShipPosition::new(ORIGIN, [0.0; 2]);
    let (first, second) = ("GPGLL,0000.000,N,00000.000,E,120000,A,A", "IIGLL,0000.010,N,00000.000,E,120000,A,A");
    assert!(near(hear(&mut ship, 0.0, &[first, second]).unwrap().position, 0.0, 0.0));
    assert_eq!(hear(&mut ship, 4.0, &[second]), None);
    assert!(near(hear(&mut ship, 10.0, &[second]).unwrap().velocity, 1.843, 0.0));
}

#[test]
fn a_void_damaged_or_distant_fix_is_no_fix() {
    let mut ship = ShipPosition::new(ORIGIN, [0.0; 2]);
    let void = ["GPRMC,120000,V,0000.1,N,00000.1,E,0,0,010126,,,N", "GPGGA,120000,0000.1,N,00000.1,E,0,0,,,M,,M,,"];
    assert_eq!(hear(&mut ship, 0.0, &void), None);
    assert_eq!(ship.receive(Time(0.0), b"$GPGLL,0000.000,N,00000.000,E,120000,A,A*00\r\n\xff\n"), None);
    assert_eq!(ship.fault(Time(0.0)).unwrap(), "it gives no fix");
    assert_eq!(hear(&mut ship, 0.0, &["GPGLL,0000.000,N,18000.000,E,120000,A,A"]), None);
    assert!(ship.fault(Time(0.0)).unwrap().contains("far from the site"));
}

#[test]
fn an_estimated_or_simulated_position_is_no_fix_in_any_sentence() {
    let gives_fix = |body: &str| hear(&mut ShipPosition::new(ORIGIN, [0.0; 2]), 0.0, &[body]).is_some();
    for (mode, quality, is_fix) in [("A", 1, true), ("D", 2, true), ("E", 6, false), ("M", 7, false), ("S", 8, false)] {
        for body in [
            format!("GPRMC,120000,A,0000.1,N,00000.1,E,0,0,010126,,,{mode}"),
            format!("GPGLL,0000.1,N,00000.1,E,120000,A,{mode}"),
            format!("GNGNS,120000,0000.1,N,00000.1,E,N{mode},10,0.9,4.0,50.0,,"),
            format!("GPGGA,120000,0000.1,N,00000.1,E,{quality},10,0.9,4.0,M,50.0,M,,"),
        ] {
            assert_eq!(gives_fix(&body), is_fix, "{body}");
        }
    }
    assert!(gives_fix("LCGLL,0000.1,N,00000.1,E"));
}

#[test]
fn a_heading_comes_from_ths_or_from_a_compass_with_the_receivers_variation() {
    let heading = |body: &str| {
        let lines = [body, "GPRMC,120000,A,0000.1,N,00000.1,E,0,0,010126,4.0,W"];
        let fix = hear(&mut ShipPosition::new(ORIGIN, [0.0; 2]), 0.0, &lines).unwrap();
        fix.heading.map(|heading| heading.to_degrees().round())
    };
    let bodies = ["GNTHS,77.0,A", "GNTHS,77.0,V", "GNTHS,77.0,S", "HCHDG,94.0,,,,"];
    assert_eq!(bodies.map(heading), [Some(77.0), None, None, Some(90.0)]);
}

#[test]
fn gpsd_gives_position_velocity_and_heading() {
    let reports = br#"{"class":"VERSION","release":"3.25"}
{"class":"ATT","device":"/dev/ttyS1","heading":180.0}
{"class":"TPV","device":"/dev/ttyS0","mode":3,"lat":0.001,"lon":0.0,"track":180.0,"speed":2.0}
{"class":"TPV","device":"/dev/ttyS0","mode":1,"lat":0.5,"lon":0.5}
"#;
    let fix = ShipPosition::new(ORIGIN, [0.0; 2]).receive(Time(0.0), reports).unwrap();
    assert!(near(fix.position, 110.574, 0.0) && near(fix.velocity, -2.0, 0.0));
    assert_eq!(fix.heading, Some(std::f64::consts::PI));
}

#[test]
#[ignore = "reads recordings from SHOAL_FIELD_DATA"]
fn two_yachts_recordings_give_a_fix_for_each_position_of_the_receiver_followed() {
    let folder = std::path::PathBuf::from(std::env::var("SHOAL_FIELD_DATA").unwrap()).join("nmea");
    // The counts are those of `grep -c GPRMC` and `grep -c GPGLL`. Both boats make between 4 and 8 knots.
    for (name, lat, lon, count, heads) in
        [("hakefjord", 57.985, 11.739, 74, true), ("plaka", 60.084, 23.539, 125, false)]
    {
        let mut ship = ShipPosition::new(LatLon { lat, lon }, [0.0; 2]);
        let bytes = std::fs::read(folder.join(format!("{name}.nmea"))).unwrap();
        let fixes: Vec<ShipFix> = bytes.chunks(7).filter_map(|piece| ship.receive(Time(0.0), piece)).collect();
        assert_eq!((fixes.len(), fixes[count - 1].heading.is_some()), (count, heads), "{name}");
        assert!(fixes.iter().all(|fix| fix.position.norm() < 1500.0 && (2.0..4.2).contains(&fix.velocity.norm())));
    }
}

#[test]
fn a_vessel_in_the_stream_is_placed_and_keeps_its_name_from_an_earlier_message() {
    use shoal_files::ais::{Report, encode_position, encode_static};
    let origin = LatLon { lat: 60.0, lon: 24.0 };
    let place = Some(LatLon::from_plane(Vec2::new(300.0, -400.0), origin));
    let (name, length_m) = (Some("PILOT 7".to_owned()), Some(14.0));
    let report = Report { mmsi: 230_000_007, place, speed_mps: Some(4.0), course_deg: Some(90.0), length_m, name };
    let mut position = ShipPosition::new(origin, [0.0; 2]);
    assert_eq!(position.receive(Time(0.0), (encode_static(&report).join("\r\n") + "\r\n").as_bytes()), None);
    assert_eq!(position.receive(Time(1.0), (encode_position(&report) + "\r\n").as_bytes()), None);
    let [vessel] = &position.vessels[..] else { panic!("{:?}", position.vessels) };
    assert_eq!((vessel.id.as_str(), &vessel.name, vessel.length_m), ("230000007", &report.name, length_m));
    assert!(
        (vessel.position - Vec2::new(300.0, -400.0)).norm() < 0.3 && (vessel.velocity - Vec2::y() * 4.0).norm() < 0.06
    );
}
