//! The page's files, built into the binary.

macro_rules! files {
    ($($path:literal),* $(,)?) => { [$(($path, include_str!(concat!("../../web/", $path)))),*] };
}

/// The style sheet that the console and the report share.
pub const THEME: &str = include_str!("../../web/theme.css");

/// The map's ES modules by path, each after those that it imports. The report plays a mission with them.
pub const MAP_MODULES: [(&str, &str); 8] = files![
    "dom.js",
    "map/geodesy.js",
    "map/viewport.js",
    "map/scale.js",
    "map/colouring.js",
    "map/legend.js",
    "map/painter.js",
    "map/map.js",
];

const CONSOLE: &[(&str, &str)] = &files![
    "index.html",
    "icon.svg",
    "theme.css",
    "console.css",
    "main.js",
    "api.js",
    "store.js",
    "scene.js",
    "backdrop.js",
    "map/tiles.js",
    "orders/abort.js",
    "orders/bar.js",
    "orders/dialog.js",
    "orders/pilot.js",
    "orders/send.js",
    "orders/sketch.js",
    "panels/alarms.js",
    "panels/channel.js",
    "panels/deck.js",
    "panels/fleet.js",
    "panels/logbook.js",
    "panels/steps.js",
    "panels/tickets.js",
    "panels/waits.js",
    "payloads/feed.js",
    "payloads/layers.js",
    "payloads/messages.js",
    "payloads/panel.js",
    "payloads/region.js",
    "payloads/series.js",
    "payloads/values.js",
    "payloads/viewer.js",
];

/// The media type and the text of the file at a URL's path.
pub(super) fn find(path: &str) -> Option<(&'static str, &'static str)> {
    let wanted = if path == "/" { "index.html" } else { path.strip_prefix('/')? };
    let (name, text) = CONSOLE.iter().copied().chain(MAP_MODULES).find(|(name, _)| *name == wanted)?;
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some((kind, text))
}
