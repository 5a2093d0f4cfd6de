//! Brings what format 1 stored up to today's types. That format had one piece of work for one formation, which becomes
//! one step for one team.

use ciborium::Value;
use shoal_protocol::mission::WHOLE_FLEET;

fn map<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Value::Map(fields.into_iter().map(|(key, value)| (key.into(), value)).collect())
}

fn list<const N: usize>(items: [Value; N]) -> Value {
    Value::Array(items.into())
}

fn field<'a>(value: &'a mut Value, key: &str) -> Option<&'a mut Value> {
    value.as_map_mut()?.iter_mut().find(|(name, _)| name.as_text() == Some(key)).map(|(_, value)| value)
}

/// Null if it is absent.
fn get(value: &mut Value, key: &str) -> Value {
    field(value, key).map_or(Value::Null, |value| value.clone())
}

fn set(value: &mut Value, key: &str, new: Value) -> Option<()> {
    let fields = value.as_map_mut()?;
    fields.retain(|(name, _)| name.as_text() != Some(key));
    fields.push((key.into(), new));
    Some(())
}

/// An enum's variant, and what it holds.
fn variant(value: &Value) -> Option<(&str, &Value)> {
    match value {
        Value::Text(name) => Some((name, &Value::Null)),
        _ => value.as_map()?.first().and_then(|(name, inner)| Some((name.as_text()?, inner))),
    }
}

/// `name` is the type's in `format1.txt`. Whatever it holds has been migrated already. `None` if it is malformed.
pub(super) fn migrate(name: &str, value: &mut Value) -> Option<()> {
    match (name, &mut *value) {
        ("Mission", _) => mission(value),
        ("Order", _) => order(value),
        ("StoredJournal", Value::Array(parts)) => {
            let [_, mission, state] = &mut parts[..] else { return None };
            director(field(state, "director")?, first_step(mission)?)
        }
        ("StoredMemory", Value::Array(parts)) => {
            let [briefing, stored] = &mut parts[..] else { return None };
            memory(stored, first_step(field(briefing, "mission")?)?)
        }
        _ => Some(()),
    }
}

fn first_step(mission: &mut Value) -> Option<Value> {
    field(mission, "steps")?.as_array()?.first().cloned()
}

fn task_of(work: &Value) -> Option<Value> {
    match variant(work)? {
        ("area", area) => Some(map([("survey", area.clone())])),
        ("task", sketched) => sketched.as_array()?.first().cloned(),
        _ => Some(work.clone()),
    }
}

fn mission(mission: &mut Value) -> Option<()> {
    let task = task_of(&get(mission, "work"))?;
    let mut step = map([("name", variant(&task)?.0.into()), ("team", 0.into()), ("task", task)]);
    ["speed_mps", "swath_m", "overlap_m", "slots"].iter().try_for_each(|key| set(&mut step, key, get(mission, key)))?;
    set(mission, "steps", list([step]))?;
    set(mission, "teams", list([WHOLE_FLEET.into()]))
}

fn is_at_work(order: &mut Value) -> bool {
    matches!(get(order, "stage").as_text(), Some("launch" | "survey"))
}

fn order(order: &mut Value) -> Option<()> {
    let mut course = get(order, "course");
    let (revision, itinerary) = match is_at_work(order) {
        true => (
            field(&mut course, "id").map_or(1.into(), |id| id.clone()),
            list([map([("step", 0.into()), ("course", course)])]),
        ),
        false => (0.into(), list([])),
    };
    let (hold, homeward, aim) = (false.into(), false.into(), get(order, "aim"));
    let assignment =
        map([("hold", hold), ("homeward", homeward), ("aim", aim), ("revision", revision), ("itinerary", itinerary)]);
    set(order, "assignments", list([assignment]))?;
    set(order, "moved", list([]))
}

/// The operator may have changed the work, the speed and the slots, so the journal's own take the mission's place.
fn director(director: &mut Value, mut step: Value) -> Option<()> {
    let (task, mut settings, ledger) =
        (task_of(&get(director, "work"))?, get(director, "settings"), get(director, "ledger"));
    let planner = match (variant(&ledger)?, variant(&task)?.0) {
        (("Area", strips), _) => map([("survey", strips.clone())]),
        (("Route", route), _) => map([("route", route.clone())]),
        ((_, share), name) => map([(name, share.clone())]),
    };
    set(&mut step, "task", task)?;
    ["speed_mps", "slots"].iter().try_for_each(|key| set(&mut step, key, get(&mut settings, key)))?;
    let order = field(director, "order")?;
    let (has_begun, is_at_work) = (get(order, "stage").as_text() != Some("preparing"), is_at_work(order));
    let (state, started) = if has_begun { ("running", get(director, "started")) } else { ("pending", Value::Null) };
    let mut team = map([("step", if is_at_work { 0.into() } else { Value::Null })]);
    ["current_mps", "leader"].iter().try_for_each(|key| set(&mut team, key, get(&mut settings, key)))?;
    for key in ["stale", "plan_clock", "share_at_start", "fruitless", "flown", "short_handed"] {
        set(&mut team, key, get(director, key))?;
    }
    let record = map([("step", step), ("planner", planner), ("state", state.into()), ("started", started)]);
    set(director, "steps", list([record]))?;
    set(director, "sequence", list([0.into()]))?;
    set(director, "teams", list([team]))
}

/// Docking as the mission's work was stored beside the other tasks, and a formation's state not at all.
fn memory(memory: &mut Value, mut step: Value) -> Option<()> {
    let task = match get(memory, "task") {
        _ if get(&mut step, "task").as_text() == Some("dock") => map([("Dock", get(memory, "docking"))]),
        Value::Null => map([("Formation", map([]))]),
        task => task,
    };
    set(memory, "task", map([("step", 0.into()), ("state", task)]))
}

/// A format 1 log's `/mission`, which is JSON.
pub(super) fn mission_from_json(json: &serde_json::Value) -> Option<Value> {
    let mut value = Value::serialized(json).ok()?;
    mission(&mut value).map(|()| value)
}
