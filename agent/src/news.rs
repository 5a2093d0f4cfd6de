//! What a part of the agent has to tell the log and the operator.

/// A line for the log.
pub(crate) struct News {
    pub(crate) kind: &'static str,
    pub(crate) text: String,
}
