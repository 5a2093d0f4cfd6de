//! Parses YAML within limits.

use std::collections::HashMap;

use shoal_protocol::problem::Problem;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::{ScanError, Yaml, YamlLoader};

use super::{NESTING_MAX, fault, nested_too_deep};

/// The most nodes that an alias may expand to, since it is copied wherever it is used. One that repeats a point or a
/// waypoint is far smaller.
const ALIAS_NODES_MAX: usize = 100;
/// About 150,000 waypoints.
const NODES_MAX: usize = 2_000_000;

/// The documents in the text.
pub(super) fn parse(text: &str) -> Result<Vec<Yaml>, Problem> {
    check_limits(text)?;
    YamlLoader::load_from_str(text).map_err(invalid)
}

fn check_limits(text: &str) -> Result<(), Problem> {
    let mut parser = Parser::new_from_str(text);
    let (mut nodes, mut open, mut anchor_sizes) = (0, Vec::new(), HashMap::new());
    loop {
        let (event, mark) = parser.next_token().map_err(invalid)?;
        match event {
            Event::StreamEnd => return Ok(()),
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => open.push((anchor, nodes)),
            Event::SequenceEnd | Event::MappingEnd => {
                anchor_sizes.extend(open.pop().map(|(anchor, first)| (anchor, nodes - first)));
            }
            Event::Scalar(value, _, anchor, _) => {
                // A long string counts as several nodes, by the memory that it takes.
                let size = value.len() / size_of::<Yaml>();
                anchor_sizes.insert(anchor, size);
                nodes += size;
            }
            Event::Alias(anchor) => match anchor_sizes.get(&anchor) {
                Some(&size) if size <= ALIAS_NODES_MAX => nodes += size,
                _ => {
                    let message = format!("an alias is over the limit of {ALIAS_NODES_MAX} values. Write it out.");
                    return Err(fault(mark.line(), message));
                }
            },
            _ => {}
        }
        nodes += 1;
        if open.len() > NESTING_MAX {
            return Err(nested_too_deep(mark.line()));
        }
        if nodes > NODES_MAX {
            let message = format!("the file is over the limit of {NODES_MAX} values. Keep only the part you need.");
            return Err(fault(mark.line(), message));
        }
    }
}

fn invalid(error: ScanError) -> Problem {
    match error.info() {
        "recursion limit exceeded" => nested_too_deep(error.marker().line()),
        cause => fault(error.marker().line(), format!("this is not valid YAML: {cause}.")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aliases_may_repeat_a_point_but_not_multiply() {
        assert_eq!(parse("a: &p [1, 2]\nb: *p").unwrap()[0]["b"][1].as_i64(), Some(2));
        let doubling: String = (0..60).map(|n| format!("k{0}: &a{0} [*a{n}, *a{n}]\n", n + 1)).collect();
        assert!(parse(&format!("k0: &a0 [1]\n{doubling}")).unwrap_err().message.contains("alias"));
    }
}
