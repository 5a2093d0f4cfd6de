//! The things that payloads have found. Reports of one place are one contact.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::Mission;
use shoal_protocol::payload::Contact;
use shoal_protocol::plane::Vec2;

pub(super) const MAX_CONTACTS: usize = 1000;
/// Two reports are of one thing if their 95% circles overlap. No circle counts as smaller or larger than these.
const RADII_M: [f64; 2] = [1.0, 10.0];

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub(crate) struct KnownContact {
    number: usize,
    /// When it was first seen, and by whom.
    time_s: f64,
    vehicle: String,
    /// Of the most confident report.
    label: String,
    confidence: f64,
    /// The reports' mean, with the surer counting for more.
    position: [f64; 2],
    lat: f64,
    lon: f64,
    depth_m: f64,
    /// The least of any report. Their errors may be shared, so more reports do not shrink it.
    radius95_m: f64,
    reports: u32,
}

/// Returns the contact's number if it is a new one, which there may be no room for.
pub(super) fn merge(
    contacts: &mut Vec<KnownContact>,
    mission: &Mission,
    vehicle: &str,
    report: Contact,
) -> Option<usize> {
    let (Contact { seen, label, confidence }, counted) =
        (report, |radius_m: f64| radius_m.clamp(RADII_M[0], RADII_M[1]));
    let place = seen.place?;
    let distance_m = |known: &KnownContact| (Vec2::from(known.position) - place.position).norm();
    let near =
        contacts.iter_mut().filter(|known| distance_m(known) < counted(known.radius95_m) + counted(place.radius95_m));
    let Some(known) = near.min_by(|a, b| distance_m(a).total_cmp(&distance_m(b))) else {
        let (number, LatLon { lat, lon }) =
            (contacts.len() + 1, LatLon::from_plane(place.position, mission.site.origin));
        let (position, depth_m, radius95_m) = (place.position.into(), place.depth_m, place.radius95_m);
        let (time_s, vehicle) = (seen.time.0, vehicle.to_owned());
        contacts.push(KnownContact {
            number,
            time_s,
            vehicle,
            label,
            confidence,
            position,
            lat,
            lon,
            depth_m,
            radius95_m,
            reports: 1,
        });
        contacts.truncate(MAX_CONTACTS);
        return Some(number);
    };
    let weights = [f64::from(known.reports) / counted(known.radius95_m).powi(2), counted(place.radius95_m).powi(-2)];
    let position = Vec2::from(known.position).lerp(&place.position, weights[1] / (weights[0] + weights[1]));
    LatLon { lat: known.lat, lon: known.lon } = LatLon::from_plane(position, mission.site.origin);
    (known.position, known.reports) = (position.into(), known.reports.saturating_add(1));
    known.radius95_m = known.radius95_m.min(place.radius95_m);
    if confidence > known.confidence {
        (known.label, known.confidence, known.depth_m) = (label, confidence, place.depth_m);
    }
    None
}

#[cfg(test)]
mod tests {
    use shoal_protocol::payload::{Place, Stamp};
    use shoal_protocol::time::Time;

    use super::*;
    use crate::coordinator::tests::mission_with;

    #[test]
    fn reports_whose_circles_overlap_are_one_contact_and_the_surer_counts_for_more() {
        let (mission, mut contacts) = (mission_with("", ""), Vec::new());
        let numbers =
            [(100.0, 4.0, "rock"), (105.0, 2.0, "pot"), (120.0, 2.0, "net")].map(|(north_m, radius95_m, label)| {
                let seen = Stamp {
                    time: Time(0.0),
                    place: Some(Place { position: Vec2::new(north_m, 0.0), depth_m: 9.0, radius95_m }),
                };
                merge(
                    &mut contacts,
                    &mission,
                    "x4",
                    Contact { seen, label: label.into(), confidence: 1.0 / radius95_m },
                )
            });
        assert_eq!(numbers, [Some(1), None, Some(2)]);
        assert_eq!((contacts[0].position, contacts[0].label.as_str(), contacts[0].reports), ([104.0, 0.0], "pot", 2));
    }
}
