//! Decides from the journal whether the coordinator carries on a sortie or begins one.

use std::path::Path;

use shoal_io::store::{Found, Store};
use shoal_protocol::acoustic::FleetKey;
use shoal_protocol::mission::Mission;
use shoal_protocol::problem::Problem;
use uuid::Uuid;

use crate::Coordinator;

const TORN: &str = "the journal's last entry is torn, as by a power cut. The coordinator carries on from the one \
                    before: check that the latest commands still stand";

/// What to do with the sortie that is in the journal already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Earlier {
    /// Carry on if it is this mission. Set another aside if its whole fleet is home, and otherwise refuse to start.
    Ask,
    /// Carry on with it whatever it is.
    Resume,
    SetAside,
}

pub(super) struct Opening {
    pub(super) core: Coordinator,
    /// What it was resumed from.
    pub(super) snapshot: Option<Vec<u8>>,
    pub(super) alarms: Vec<String>,
}

pub(super) async fn open(
    folder: &Path,
    mission: Mission,
    earlier: Earlier,
    key: &FleetKey,
) -> Result<(Store, Opening), Problem> {
    let (mut store, found) = Store::open_when_free(folder, "journal").await?;
    let refuse = |why: String| Problem::new(folder.display(), None, why);
    let unusable = |why| refuse(format!("its journal cannot be resumed: {why}. Add --new to set it aside."));
    let alarms = matches!(found, Found::Torn(Some(_))).then(|| TORN.to_owned()).into_iter().collect();
    let snapshot = match found {
        Found::Nothing => None,
        Found::Torn(None) => {
            let aside = store.set_aside()?;
            tracing::warn!("the journal's first entry is torn, so nothing was lost. It is now in {}", aside.display());
            None
        }
        _ if earlier == Earlier::SetAside => {
            let aside = store.set_aside()?;
            tracing::info!("the earlier journal is now in {}", aside.display());
            None
        }
        Found::Unusable(why) => return Err(unusable(why)),
        Found::Whole(snapshot) | Found::Torn(Some(snapshot)) => Some(snapshot),
    };
    let Some(snapshot) = snapshot else {
        return Ok((store, Opening { core: begin(mission, key), snapshot: None, alarms }));
    };
    let core = Coordinator::resume(&snapshot, key).map_err(|error| unusable(error.to_string()))?;
    let name = &core.mission().name;
    let objection = match *name == mission.name {
        false => Some(format!("an unfinished sortie of another mission, {name}")),
        true => {
            (*core.mission() != mission).then(|| format!("an unfinished sortie of {name} as it was before an edit"))
        }
    };
    if objection.is_some()
        && earlier == Earlier::Ask
        && core.is_finished()
        && core.state.roster.afloat().next().is_none()
    {
        let aside = store.set_aside()?;
        tracing::info!("the journal of the last sortie, of {name}, is now in {}", aside.display());
        return Ok((store, Opening { core: begin(mission, key), snapshot: None, alarms }));
    }
    if let Some(what) = objection.filter(|_| earlier == Earlier::Ask) {
        let advice = "Add --new to set it aside and begin afresh, or --resume to carry on with it.";
        return Err(refuse(format!("its journal holds {what}. {advice}")));
    }
    tracing::info!(sortie = %core.sortie(), "resumes {name} from the journal");
    if core.is_finished() {
        tracing::info!("that sortie is over. `shoal order start` flies the next");
    }
    Ok((store, Opening { core, snapshot: Some(snapshot), alarms }))
}

fn begin(mission: Mission, key: &FleetKey) -> Coordinator {
    let estimate = crate::estimate(&mission);
    let mut core = Coordinator::new(mission, Uuid::new_v4(), key);
    estimate.iter().for_each(|estimate| core.show_ahead(estimate));
    core
}
