//! Users' data between the members of a fleet: samples, messages, pictures and contacts.
//!
//! Samples are sent and forgotten. Everything else is a *parcel*, which a member's [`Post`] cuts into pieces and repeats until
//! the receiver has it all, or its time is up. Pieces, acknowledgements and samples are packed into a [`Bundle`], which is
//! the same by radio and by sound.

mod bundle;
mod content;
mod post;
mod ranges;
mod receiver;
mod sender;
mod stamp;

pub use bundle::{Bundle, Item, Readings};
pub use content::{Contact, Content, Layer, MAX_LABEL_BYTES, MAX_MESSAGE_BYTES, MAX_PICTURE_BYTES, PictureRequest};
pub use post::{Delivery, Link, Notice, Post, Refusal};
pub use sender::{Outcome, Receipt, Terms};
pub use stamp::{Place, Stamp};

#[cfg(test)]
mod tests;
