//! The page's files, built into the binary.

/// The style sheet that the console and the report share.
pub const THEME: &str = include_str!("../../web/theme.css");

/// The map's ES modules by path, each after those that it imports. The report plays a mission with them.
pub const MAP_MODULES: [(&str, &str); 5] = [
    ("dom.js", include_str!("../../web/dom.js")),
    ("map/geodesy.js", include_str!("../../web/map/geodesy.js")),
    ("map/viewport.js", include_str!("../../web/map/viewport.js")),
    ("map/painter.js", include_str!("../../web/map/painter.js")),
    ("map/map.js", include_str!("../../web/map/map.js")),
];
