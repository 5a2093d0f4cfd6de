//! Simulated payloads: `[[sim.field]]`, which an instrument reads, and `[[sim.payload]]`, a line that a program writes.

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_agent::actor::open_picture;
use shoal_files::payload::{MAX_AGE_S, PictureFile, Request, read_line, read_samples};
use shoal_files::source::Source;
use shoal_protocol::flaw::{Flaw, suggest, within};
use shoal_protocol::mission::Mission;
use shoal_protocol::plane::Vec2;

use super::fault::Anchor;

/// What every vehicle's instrument for one channel reads, once a second.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Field {
    pub(crate) channel: String,
    /// At the origin, on the surface.
    #[serde(default)]
    base: f64,
    /// What each metre north, east and down adds.
    #[serde(default)]
    per_m: [f64; 3],
    /// The tracer of `[sim.water] leak` is added.
    #[serde(default)]
    pub(crate) leak: bool,
    #[serde(default)]
    pub(crate) noise_sd: f64,
    /// The instrument's true delay. Defaults to its channel's.
    lag_s: Option<f64>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Script {
    pub(crate) vehicle: String,
    #[serde(default)]
    pub(crate) after: Anchor,
    #[serde(default)]
    pub(crate) at_s: f64,
    /// The line, as for the payload port. A picture's path counts from the scenario's folder.
    json: String,
    #[serde(skip)]
    pub(crate) requests: Vec<Request>,
}

impl Field {
    pub(crate) fn at(&self, position: Vec2, depth_m: f64) -> f64 {
        self.base + self.per_m[0] * position.x + self.per_m[1] * position.y + self.per_m[2] * depth_m
    }

    pub(crate) fn lag_s(&self, mission: &Mission) -> f64 {
        self.lag_s.or(mission.find_channel(&self.channel).map(|index| mission.channels[index].lag_s)).unwrap_or(0.0)
    }

    pub(super) fn check_all(fields: &[Self]) -> Result<(), Flaw> {
        for (index, field) in fields.iter().enumerate() {
            let key = |key: &str| format!("sim.field.{index}.{key}");
            read_samples([(field.channel.clone(), 0.into())].into_iter().collect())
                .map_err(|why| Flaw::new(key("channel"), why))?;
            if fields[..index].iter().any(|other| other.channel == field.channel) {
                return Err(Flaw::new(key("channel"), format!("{} has a field already. Remove one.", field.channel)));
            }
            within(&key("base"), field.base, -1e15, 1e15)?;
            field.per_m.iter().try_for_each(|&slope| within(&key("per_m"), slope, -1e15, 1e15))?;
            within(&key("noise_sd"), field.noise_sd, 0.0, 1e15)?;
            within(&key("lag_s"), field.lag_s.unwrap_or(0.0), 0.0, MAX_AGE_S)?;
        }
        Ok(())
    }
}

impl Script {
    /// Reads each line, and encodes its picture.
    pub(super) fn read_all(scripts: &mut [Self], mission: &Mission, source: &Source) -> Result<(), Flaw> {
        for (index, script) in (0u32..).zip(scripts) {
            let key = |key: &str| format!("sim.payload.{index}.{key}");
            within(&key("at_s"), script.at_s, 0.0, 1e8)?;
            if mission.find(&script.vehicle).is_none() {
                let advice = suggest(&script.vehicle, &mission.ids().map(|id| mission.name_of(id)).collect::<Vec<_>>());
                return Err(Flaw::new(key("vehicle"), format!("there is no vehicle `{}`. {advice}", script.vehicle)));
            }
            let encode = |file: PictureFile| {
                let (picture, region) = open_picture(&source.beside(file.path), file.region)?;
                Ok((index + 1, shoal_picture::encode(&picture, region, file.bytes).map_err(|error| error.to_string())?))
            };
            script.requests = read_line(&script.json, encode).map_err(|why| Flaw::new(key("json"), why))?;
        }
        Ok(())
    }
}
