//! The ship: planning, roles, the deck, the journal and the console.
