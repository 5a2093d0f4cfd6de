//! Parses XML within limits, and finds elements whatever their namespace.

use roxmltree::{Document, Error, Node};
use shoal_protocol::problem::Problem;

use super::text::line_at;
use super::{NESTING_MAX, fault, nested_too_deep};

/// The parser compares each attribute of an element with every other, so its time grows as the square of their count.
const ATTRIBUTES_MAX: usize = 100;
/// Each undeclared prefix costs another parse.
const UNDECLARED_PREFIXES_MAX: usize = 4;

/// Parses the text and hands its root element to `read`.
pub(super) fn with_root(text: &str, read: impl FnOnce(Node) -> Result<(), Problem>) -> Result<(), Problem> {
    let root_name_end = check_limits(text)?;
    let mut text = text.to_owned();
    let mut prefixes_declared = 0;
    // Hand edits leave blank lines above the XML declaration, which the parser refuses. Renaming it makes it an
    // ordinary processing instruction, which may stand anywhere.
    if let Some(at) = text.find('<').filter(|&at| text[at..].starts_with("<?xml ")) {
        text.replace_range(at..at + 5, "<?old");
    }
    loop {
        let error = match Document::parse(&text) {
            Ok(document) => return read(document.root_element()),
            Err(error) => error,
        };
        match (error, root_name_end) {
            // Exporters use gx: and xsi: without declaring them, and Google Earth lets it pass.
            (Error::UnknownNamespace(prefix, _), Some(at)) if prefixes_declared < UNDECLARED_PREFIXES_MAX => {
                text.insert_str(at, &format!(" xmlns:{prefix}='undeclared:{prefix}'"));
                prefixes_declared += 1;
            }
            (Error::DtdDetected, _) => return Err(fault(None, "KML and GPX have no <!DOCTYPE>. Remove it.")),
            (Error::UnexpectedEndOfStream | Error::UnclosedRootNode, _) => {
                return Err(fault(line_at(&text, text.len()), "the XML is cut short. Export it again."));
            }
            (error, _) => return Err(fault(error.pos().row as usize, format!("this is not valid XML: {error}."))),
        }
    }
}

/// Refuses input that would overflow the parser's stack or stall it. Returns the offset at which the root element's
/// name ends.
fn check_limits(text: &str) -> Result<Option<usize>, Problem> {
    let (mut at, mut depth, mut root_name_end) = (0, 0_usize, None);
    while let Some(gap) = text[at..].find('<') {
        at += gap;
        let rest = &text[at..];
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", ">"), ("</", ">")];
        if let Some((open, close)) = opaque.into_iter().find(|(open, _)| rest.starts_with(open)) {
            depth = depth.saturating_sub(usize::from(open == "</"));
            at += rest[open.len()..].find(close).map_or(rest.len(), |end| open.len() + end + close.len());
            continue;
        }
        let (length, attributes) = measure_tag(rest);
        root_name_end = root_name_end.or_else(|| Some(at + rest.find([' ', '\t', '\n', '/', '>'])?));
        depth += usize::from(!rest[..length].ends_with("/>"));
        if depth > NESTING_MAX {
            return Err(nested_too_deep(line_at(text, at)));
        }
        if attributes > ATTRIBUTES_MAX {
            let message = format!("an element is over the limit of {ATTRIBUTES_MAX} attributes. Remove some.");
            return Err(fault(line_at(text, at), message));
        }
        at += length;
    }
    Ok(root_name_end)
}

/// The length of the tag that starts the text, and its count of attributes.
fn measure_tag(text: &str) -> (usize, usize) {
    let (mut quote, mut attributes) = (None, 0);
    for (at, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            (None, b'>') => return (at + 1, attributes),
            (None, b'"' | b'\'') => (quote, attributes) = (Some(byte), attributes + 1),
            (Some(open), _) if byte == open => quote = None,
            _ => {}
        }
    }
    (text.len(), attributes)
}

pub(super) fn children<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.is_element() && child.tag_name().name() == name)
}

/// All of an element's own text, which comments may interrupt.
pub(super) fn text_of(node: Node) -> String {
    node.children().filter(Node::is_text).filter_map(|child| child.text()).collect::<String>().trim().to_owned()
}

pub(super) fn fault_at(node: Node, message: impl Into<String>) -> Problem {
    fault(line_at(node.document().input_text(), node.range().start), message)
}
