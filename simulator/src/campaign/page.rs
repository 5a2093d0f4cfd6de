//! A campaign's `report.html`: each failure with the command that repeats it, and how each figure is distributed.

use super::{Row, Spread, spreads};

const BINS: usize = 24;
const STYLE: &str = ":root{color-scheme:light dark;font:15px/1.45 system-ui,sans-serif}\
body{max-width:68rem;margin:2rem auto;padding:0 1rem}\
table{border-collapse:collapse;width:100%}td,th{text-align:left;vertical-align:top;padding:.3rem .6rem;border-bottom:1px solid #8884}\
code{white-space:nowrap;user-select:all}.figures{display:grid;grid-template-columns:repeat(auto-fill,minmax(19rem,1fr));gap:1.5rem}\
figure{margin:0}rect{fill:#2a7fb8}text{fill:currentColor;font-size:11px}small{opacity:.75}";

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub(super) fn render(rows: &[Row]) -> String {
    let name = escaped(rows.first().map_or("", Row::campaign));
    let failure = |row: &Row| {
        let [failures, faults, command] =
            [&row.failures, &row.faults, &row.command].map(|text| escaped(text).replace("; ", "<br>"));
        format!("<tr><td>{}<td>{failures}<td>{faults}<td><code>{command}</code>\n", row.seed)
    };
    let failures: String = rows.iter().filter(|row| !row.passed).map(failure).collect();
    let failures = match failures.is_empty() {
        true => String::new(),
        false => {
            format!("<h2>Failures</h2><table><tr><th>Seed<th>Missed<th>Faults<th>To repeat it\n{failures}</table>")
        }
    };
    let figures: String = spreads(rows).iter().map(histogram).collect();
    format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <title>{name}: campaign</title><style>{STYLE}</style>\n<h1>{name}</h1><p>{} of {} seeds passed.</p>\n{failures}\
         <h2>Distributions</h2><div class=\"figures\">\n{figures}</div></html>\n",
        rows.iter().filter(|row| row.passed).count(),
        rows.len()
    )
}

fn histogram(spread: &Spread) -> String {
    let (name, least, most) = (escaped(&spread.name), spread.quantile(0.0), spread.quantile(1.0));
    let mut counts = [0usize; BINS];
    for value in &spread.values {
        counts[(((value - least) / (most - least).max(1e-12) * BINS as f64) as usize).min(BINS - 1)] += 1;
    }
    let tallest = counts.iter().copied().max().unwrap_or(1) as f64;
    // Bars have a minimum height, since the rare seeds are the ones that matter.
    let bar = |(i, &count): (usize, &usize)| {
        let height = (90.0 * count as f64 / tallest).max(2.0);
        format!(
            "<rect x=\"{}\" y=\"{:.1}\" width=\"11\" height=\"{height:.1}\"><title>{count} seeds</title></rect>",
            i * 12,
            90.0 - height
        )
    };
    let bars: String = counts.iter().enumerate().filter(|(_, count)| **count > 0).map(bar).collect();
    let digits = if most >= 100.0 { 0 } else { 3 };
    format!(
        "<figure><figcaption><b>{name}</b><br><small>mean {:.digits$}; 90% of seeds from {:.digits$} to {:.digits$}</small></figcaption>\
         <svg viewBox=\"0 0 288 106\" role=\"img\" aria-label=\"Histogram of {name}\">{bars}<text y=\"103\">{least:.digits$}</text>\
         <text x=\"288\" y=\"103\" text-anchor=\"end\">{most:.digits$}</text></svg></figure>\n",
        spread.mean(),
        spread.quantile(0.05),
        spread.quantile(0.95)
    )
}
