//! Reads the files that users bring: routes, areas, fences and sound-speed casts.
