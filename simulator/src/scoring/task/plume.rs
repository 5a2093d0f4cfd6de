//! What profilers sampled: the plume, and the water's profiles. The truth is used only to score them.

use std::collections::BTreeMap;
use std::fmt::Write;

use shoal_agent::Reading;
use shoal_protocol::mission::VehicleId;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::super::rms::Rms;
use super::{Findings, Mean, Measured};
use crate::report::Plot;
use crate::scenario::Scenario;

const LAYER_M: f64 = 20.0;
/// Nearer the surface the USBL is blind, and GPS is gone, so drift says little of the current.
const SHALLOWEST_M: f64 = 40.0;
/// A day of samples from three profilers.
const MAX_SAMPLES: usize = 260_000;

#[derive(Default)]
pub(in crate::scoring) struct Score {
    samples: Vec<Measured>,
}

/// Temperature, salinity, density, and the current north and east.
type Layer = [Mean; 5];

impl Score {
    pub(super) fn measured(&mut self, measured: Measured) {
        if self.samples.len() < MAX_SAMPLES {
            self.samples.push(measured);
        }
    }

    pub(super) fn finish(self, scenario: &Scenario) -> Findings {
        let (mission, water) = (&scenario.mission, &scenario.sim.water);
        let mut csv = "time_s,vehicle,north_m,east_m,depth_m,temperature_c,salinity,density_kg_m3,tracer\n".to_owned();
        let (mut layers, mut last) = (BTreeMap::<u32, Layer>::new(), BTreeMap::<VehicleId, (Time, Vec2)>::new());
        let (mut tracers, mut marks, mut off_axis) = ([Mean::default(); 2], Vec::new(), Mean::default());
        for sample in &self.samples {
            let Measured { vehicle, estimate, depth_m, is_precise, truth, .. } = *sample;
            let Reading::Water { time_s, temperature_c, salinity, density_kg_m3, tracer, through_water_mps } =
                sample.reading
            else {
                continue;
            };
            let (name, north_m, east_m) = (mission.name_of(vehicle), estimate.x, estimate.y);
            let _ = writeln!(
                csv,
                "{:.0},{name},{north_m:.1},{east_m:.1},{depth_m:.1},{temperature_c:.3},{salinity:.3},{density_kg_m3:.3},{tracer:.3}",
                time_s.0
            );
            let layer = layers.entry((depth_m / LAYER_M) as u32).or_default();
            layer.iter_mut().zip([temperature_c, salinity, density_kg_m3]).for_each(|(mean, value)| mean.add(value));
            // Whatever the vehicle did not make through the water, the water made.
            if let Some((then, there)) = last.insert(vehicle, (time_s, estimate)).filter(|_| depth_m > SHALLOWEST_M) {
                let current = (estimate - there) / (time_s - then) - through_water_mps;
                layer[3..].iter_mut().zip(current.iter()).for_each(|(mean, value)| mean.add(*value));
            }
            if depth_m > SHALLOWEST_M {
                tracers[usize::from(is_precise)].add(tracer);
                marks.push((estimate, depth_m, tracer));
            }
            if let Some((middle, _)) = water.plume_at(mission, depth_m).filter(|_| is_precise) {
                off_axis.add((truth - middle).norm());
            }
        }
        let middle_m = |layer: u32| (f64::from(layer) + 0.5) * LAYER_M;
        let profile =
            |i: usize| layers.iter().filter_map(move |(&layer, means)| Some((means[i].value()?, middle_m(layer))));
        let mut current_error = Rms::default();
        for ((north_mps, depth_m), (east_mps, _)) in profile(3).zip(profile(4)) {
            current_error.add((Vec2::new(north_mps, east_mps) - water.current_at(depth_m, Time(0.0))).norm());
        }
        let of_depth = |title, note, unit| Plot::new(title, note, (unit, "m deep")).downward();
        let shaded = "Each dot is a sample, the redder the stronger.";
        let plots = [
            Plot::new("The plume from above", shaded, ("m east", "m north"))
                .shaded(marks.iter().map(|(at, _, tracer)| (at.y, at.x, *tracer))),
            of_depth("The plume from the south", shaded, "m east")
                .shaded(marks.iter().map(|(at, depth_m, tracer)| (at.y, *depth_m, *tracer))),
            of_depth("Temperature", "Means of 20 m layers.", "°C").line(profile(0)),
            of_depth("Salinity", "Practical, from conductivity.", "PSS-78").line(profile(1)),
            of_depth("Density", "In situ, by TEOS-10.", "kg/m³").line(profile(2)),
            of_depth("Current", "From the profilers' drift. Blue: north. Orange: east.", "m/s")
                .line(profile(3))
                .line(profile(4)),
        ];
        let mut findings =
            Findings { files: vec![("samples.csv", csv)], html: plots.map(Plot::html).concat(), ..Findings::default() };
        findings.figure("rough_tracer_mean", tracers[0].value());
        findings.figure("precise_tracer_mean", tracers[1].value());
        findings.figure("precise_off_axis_m", off_axis.value());
        findings.figure("current_error_mps", current_error.value());
        findings
    }
}
