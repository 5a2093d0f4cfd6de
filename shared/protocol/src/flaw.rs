//! What is wrong with a value in a mission or a model, by its key. Whoever has the file can turn that into a line.

/// Something wrong with the value at a dotted key, such as `formation.slots.3.depth_m`.
#[derive(Clone, Debug, PartialEq)]
pub struct Flaw {
    key: String,
    message: String,
}

impl Flaw {
    pub fn new(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { key: key.into(), message: message.into() }
    }

    pub fn key(&self) -> &str {
        &self.key
    }

    pub fn message(&self) -> &str {
        &self.message
    }
}

/// Refuses a value outside its range, NaN included.
pub fn within(key: &str, value: f64, least: f64, most: f64) -> Result<(), Flaw> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    let name = key.rsplit('.').find(|part| part.parse::<usize>().is_err()).unwrap_or(key);
    let shown = if value.abs() < 1e9 { format!("{value}") } else { format!("{value:e}") };
    let most = (most * 1000.0).round() / 1000.0;
    Err(Flaw::new(key, format!("{name} = {shown} is out of range. Give a value from {least} to {most}.")))
}

/// Advice for a name that is not among the choices.
pub fn suggest(wrong: &str, choices: &[&str]) -> String {
    let likeness = |choice: &&str| strsim::jaro_winkler(&wrong.to_lowercase(), choice);
    match choices.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(best) if likeness(&best) > 0.8 => format!("Did you mean `{best}`?"),
        _ => format!("Use one of: {}.", choices.join(", ")),
    }
}
