//! The absolute current profile of a PD0 file, after Choyekh (2016), section 5.2.2.2.
//!
//! The current is what the instrument measures plus the vehicle's own velocity (his equation 34). The file is read
//! three times: to find the seabed; to fit the shear, which gives that velocity where nothing measured it; and to
//! average the currents.

use std::collections::BTreeMap;
use std::path::Path;

use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;

use super::ensemble::Ensemble;
use super::layers::{Layer, Layers, Source};
use super::observation::{Corrections, Observation, Observer, Unusable};
use super::reader::{Tally, read_each};
use super::shear::{Equations, Fit};
use super::track::Track;

/// Water whose fitted current has a larger standard error counts as not tied to the reference.
const MAX_FIT_ERROR_MPS: f64 = 0.05;
const TRACK_REMEDY: &str = "--track with the vehicle's USBL or GPS positions";
const MEAN_REMEDY: &str = "--mean-current N,E with the dive's depth-averaged current from its GPS drift";

/// What makes the profile absolute.
#[derive(Default)]
pub enum Reference {
    #[default]
    BottomTrack,
    /// Bottom track where there is any, and elsewhere these positions.
    Track(Track),
    /// The mean current that the vehicle drifted with while under water. Bottom track is then not used for velocity.
    MeanCurrent(Vec2),
}

#[derive(Default)]
pub struct Settings {
    pub reference: Reference,
    pub corrections: Corrections,
    /// The layers' thickness. `None` takes the instrument's cell size.
    pub bin_m: Option<f64>,
    /// How many layers the moving average spans. Under 2, there is none.
    pub smooth: usize,
}

pub struct Profile {
    /// Shallow first, and never empty.
    pub layers: Vec<Layer>,
    /// A sentence on what the currents are referred to.
    pub basis: String,
    pub tally: Tally,
}

/// Observes one pass through a file, with the vehicle's velocity as the chosen reference gives it.
struct Pass<'a> {
    observer: &'a Observer<'a>,
    reference: &'a Reference,
    start_s: Option<f64>,
    /// How many ensembles had bottom track, and how many others took their velocity from the track.
    bottom_tracked: u64,
    positioned: u64,
}

impl<'a> Pass<'a> {
    fn new(observer: &'a Observer, reference: &'a Reference) -> Self {
        Self { observer, reference, start_s: None, bottom_tracked: 0, positioned: 0 }
    }

    fn observe(&mut self, ensemble: &Ensemble) -> Result<Observation, Unusable> {
        self.start_s = self.start_s.or(ensemble.time_s);
        let mut observation = self.observer.observe(ensemble)?;
        self.bottom_tracked += u64::from(observation.over_ground.is_some());
        match self.reference {
            Reference::Track(track) if observation.over_ground.is_none() => {
                let elapsed_s = ensemble.time_s.zip(self.start_s).map(|(now_s, start_s)| now_s - start_s);
                observation.from_fixes = elapsed_s.and_then(|elapsed_s| track.velocity(elapsed_s));
                self.positioned += u64::from(observation.from_fixes.is_some());
            }
            Reference::MeanCurrent(_) => observation.over_ground = None,
            _ => {}
        }
        Ok(observation)
    }

    fn basis(&self) -> String {
        let tracked = format!("bottom track in {} ensembles", self.bottom_tracked);
        match self.reference {
            Reference::BottomTrack => format!("The reference is {tracked}."),
            Reference::Track(_) => format!("The reference is {tracked}, and the track in {}.", self.positioned),
            Reference::MeanCurrent(_) if self.bottom_tracked == 0 => "The reference is the mean current.".to_owned(),
            Reference::MeanCurrent(_) => format!("The reference is the mean current, in place of {tracked}."),
        }
    }

    /// Why nothing could be made absolute, and what to do.
    fn no_reference(&self) -> String {
        let remedy = match self.reference {
            Reference::BottomTrack => {
                format!("it has no bottom track of the seabed beside its cells. Give {MEAN_REMEDY}, or {TRACK_REMEDY}.")
            }
            Reference::Track(_) => "it has no bottom track beside its cells, and the track does not cover them. \
                Check --track-start."
                .to_owned(),
            Reference::MeanCurrent(_) => format!(
                "its cells do not overlap through the whole dive, so the mean current cannot be shared out by depth. \
                 Give {TRACK_REMEDY}."
            ),
        };
        format!("no profile was written, because its currents are only relative to the moving vehicle: {remedy}")
    }
}

/// What is learnt of a file while its shear is fitted.
#[derive(Default)]
struct Survey {
    /// The first ensemble that could be used, and the equations, whose spacing follows its cells.
    started: Option<(Ensemble, Equations)>,
    unusable: BTreeMap<Unusable, u64>,
    any_samples: bool,
    depth_changes: bool,
    any_heading: bool,
    tracked_upward: u64,
}

impl Survey {
    fn add(&mut self, ensemble: &Ensemble, observed: Result<Observation, Unusable>) {
        let observation = match observed {
            Ok(observation) => observation,
            Err(why) => return *self.unusable.entry(why).or_default() += 1,
        };
        let start = || (ensemble.clone(), Equations::new(ensemble.setup.cell_m, ensemble.cells.len()));
        let (first, equations) = self.started.get_or_insert_with(start);
        equations.add(&observation);
        self.any_samples |= !observation.samples.is_empty();
        self.depth_changes |= ensemble.depth_m != first.depth_m;
        self.any_heading |= ensemble.attitude.heading != 0.0;
        let tracked = ensemble.bottom.as_ref().is_some_and(|bottom| bottom.velocities[0].is_some());
        self.tracked_upward += u64::from(tracked && ensemble.head.faces_up);
    }

    fn warnings(&self) -> Vec<String> {
        let left_out = |(why, count): (&Unusable, _)| format!("{count} ensembles are left out: {}.", why.reason());
        let mut warnings: Vec<String> = self.unusable.iter().map(left_out).collect();
        let Some((first, _)) = &self.started else { return warnings };
        if !self.depth_changes {
            warnings.push(format!(
                "the transducer's depth is {} m throughout. That suits a boat or a mooring; if the instrument dived, it \
                 was not told its depth, and this profile's depths are wrong.",
                first.depth_m
            ));
        }
        if !self.any_heading {
            warnings.push(
                "the heading is 0° throughout. If the instrument has no compass, north here is the way that it pointed."
                    .to_owned(),
            );
        }
        if self.tracked_upward > 0 {
            warnings.push(format!(
                "the bottom track of {} ensembles is not used: they face up, so it may be of the moving surface or ice.",
                self.tracked_upward
            ));
        }
        warnings
    }
}

/// Adds an ensemble's samples as absolute currents. Returns false if they could not be made so.
fn average(layers: &mut Layers, fit: &Fit, Observation { over_ground, from_fixes, samples, .. }: &Observation) -> bool {
    let as_measured = |velocity| (velocity, Source { measured: true, fit_error_mps: 0.0 });
    let fitted = || {
        let (velocity, fit_error_mps) = fit.over_ground(samples)?;
        let source = Source { measured: from_fixes.is_some(), fit_error_mps };
        (fit_error_mps <= MAX_FIT_ERROR_MPS).then_some((velocity, source))
    };
    let vehicle = over_ground.map(as_measured).or_else(fitted).or(from_fixes.map(as_measured));
    for sample in samples {
        match vehicle {
            Some((velocity, source)) => layers.add(sample.depth_m, sample.relative + velocity, source),
            None => layers.add_untied(sample.depth_m),
        }
    }
    vehicle.is_some() || samples.is_empty()
}

/// Whatever is damaged, left out or unsure is described to `warn`. A file that cannot be made absolute is refused.
pub fn profile(path: &Path, settings: &Settings, warn: &mut dyn FnMut(String)) -> Result<Profile, Problem> {
    let problem = |message: &str| Problem::new(path.display(), None, message);
    let mut observer = Observer::new(&settings.corrections);
    let tally = read_each(path, warn, |ensemble| {
        observer.note_seabed(ensemble);
        Ok(())
    })?;
    let (mut pass, mut survey) = (Pass::new(&observer, &settings.reference), Survey::default());
    read_each(path, &mut drop, |ensemble| {
        survey.add(ensemble, pass.observe(ensemble));
        Ok(())
    })?;
    let mut warn = |message: String| warn(problem(&message).to_string());
    survey.warnings().into_iter().for_each(&mut warn);
    let Some((first, equations)) = survey.started.filter(|_| survey.any_samples) else {
        return Err(problem(
            "no cell has a good velocity clear of the surface and the seabed. --cells shows what was recorded; if the \
             recorded depth is wrong, give --depth-offset.",
        ));
    };
    let mean_current = if let Reference::MeanCurrent(mean) = settings.reference { Some(mean) } else { None };
    let fit = equations.solve(mean_current);
    let fit = fit.ok_or_else(|| problem("its shear cannot be solved for. Split it into single dives."))?;

    let mut layers = Layers::new(settings.bin_m.unwrap_or(first.setup.cell_m));
    let (mut pass, mut untied) = (Pass::new(&observer, &settings.reference), 0_u64);
    read_each(path, &mut drop, |ensemble| {
        untied += u64::from(pass.observe(ensemble).is_ok_and(|seen| !average(&mut layers, &fit, &seen)));
        Ok(())
    })?;
    let rows = layers.rows(settings.smooth);
    if rows.is_empty() {
        return Err(problem(&pass.no_reference()));
    }

    if matches!(settings.reference, Reference::Track(_)) && pass.positioned == 0 {
        warn("the track is not used: it covers no ensemble that lacks bottom track. Check --track-start.".to_owned());
    }
    if untied > 0 {
        let missing = layers.untied().map(|ranges| format!(" So there are no rows for {ranges}.")).unwrap_or_default();
        warn(format!(
            "{untied} ensembles are left out: too few cells overlap to tie them to the reference.{missing} To use \
             them, give {TRACK_REMEDY}."
        ));
    }
    if let Some(ranges) = layers.unseen() {
        warn(format!("there are no rows for {ranges}: no good cell lies there."));
    }
    layers.doubt(fit.noise_mps).into_iter().for_each(&mut warn);
    let fitted = layers.fitted().map(|ranges| format!(" It reaches {ranges} through the overlap of ensembles."));
    Ok(Profile { layers: rows, basis: pass.basis() + &fitted.unwrap_or_default(), tally })
}
