//! A static plot of one quantity against another, as a section of the report.

/// A layer is thinned to this many points, as more would not be visible.
const MAX_POINTS: usize = 3000;
const SIZE: (f64, f64) = (440.0, 260.0);
const COLOURS: [&str; 2] = ["#2a7fb8", "#e08a1e"];

enum Layer {
    Line,
    Dots,
    /// The third value of each point sets its colour.
    Shaded,
}

type Point = (f64, f64, f64);

pub(crate) struct Plot {
    title: &'static str,
    note: &'static str,
    units: (&'static str, &'static str),
    downward: bool,
    layers: Vec<(Layer, Vec<Point>)>,
}

impl Plot {
    pub(crate) fn new(title: &'static str, note: &'static str, units: (&'static str, &'static str)) -> Self {
        Self { title, note, units, downward: false, layers: Vec::new() }
    }

    pub(crate) fn downward(self) -> Self {
        Self { downward: true, ..self }
    }

    pub(crate) fn line(self, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(Layer::Line, points.into_iter().map(|(x, y)| (x, y, 0.0)))
    }

    pub(crate) fn dots(self, points: impl Iterator<Item = (f64, f64)>) -> Self {
        self.with(Layer::Dots, points.map(|(x, y)| (x, y, 0.0)))
    }

    pub(crate) fn shaded(self, points: impl Iterator<Item = Point>) -> Self {
        self.with(Layer::Shaded, points)
    }

    fn with(mut self, layer: Layer, points: impl Iterator<Item = Point>) -> Self {
        let points: Vec<Point> = points.collect();
        let mut kept: Vec<Point> = points.iter().copied().step_by(points.len().div_ceil(MAX_POINTS).max(1)).collect();
        kept.sort_by(|a, b| a.2.total_cmp(&b.2));
        self.layers.push((layer, kept));
        self
    }

    pub(crate) fn html(self) -> String {
        let span = |part: fn(&Point) -> f64| {
            let values = self.layers.iter().flat_map(|(_, points)| points).map(part);
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
        };
        let (x, y, shade) = (span(|point| point.0), span(|point| point.1), span(|point| point.2));
        if x.0 > x.1 {
            return String::new();
        }
        let share = |value: f64, (low, high): (f64, f64)| (value - low) / (high - low).max(1e-9);
        let place = |point: &Point| {
            (
                share(point.0, x) * SIZE.0,
                if self.downward { share(point.1, y) } else { 1.0 - share(point.1, y) } * SIZE.1,
            )
        };
        let draw = |((layer, points), colour): (&(Layer, Vec<Point>), &&str)| {
            let dot = |point: &Point| {
                let ((x, y), strength) = (place(point), share(point.2, shade).sqrt());
                let (radius, fill) = match layer {
                    Layer::Shaded => (1.2 + 3.0 * strength, format!("hsl({:.0} 80% 50%)", 220.0 * (1.0 - strength))),
                    _ => (1.0, (*colour).to_owned()),
                };
                format!("<circle cx=\"{x:.0}\" cy=\"{y:.0}\" r=\"{radius:.1}\" fill=\"{fill}\"/>")
            };
            let corners = || points.iter().map(place).map(|(x, y)| format!("{x:.1},{y:.1} ")).collect::<String>();
            match layer {
                Layer::Line => format!(
                    "<polyline fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.5\" points=\"{}\"/>",
                    corners()
                ),
                Layer::Dots | Layer::Shaded => points.iter().map(dot).collect(),
            }
        };
        let drawing: String = self.layers.iter().zip(COLOURS.iter().cycle()).map(draw).collect();
        let label = |value: f64, (low, high): (f64, f64)| {
            format!("{value:.*}", (2.0 - (high - low).max(1e-3).log10()).clamp(0.0, 3.0) as usize)
        };
        let (top, bottom) = if self.downward { y } else { (y.1, y.0) };
        let (Self { title, note, units, .. }, (width, height)) = (&self, SIZE);
        let text = |x: f64, y: f64, anchor: &str, words: &str| {
            format!("<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\">{words}</text>")
        };
        let labels = [
            text(0.0, height + 16.0, "start", &label(x.0, x)),
            text(width / 2.0, height + 16.0, "middle", units.0),
            text(width, height + 16.0, "end", &label(x.1, x)),
            text(-6.0, 8.0, "end", &label(top, y)),
            text(-6.0, height / 2.0, "end", units.1),
            text(-6.0, height, "end", &label(bottom, y)),
        ];
        format!(
            "<section><h2>{title}</h2><small>{note}</small><svg viewBox=\"-64 -8 {} {}\" role=\"img\" aria-label=\"{title}\" \
             font-size=\"12\" fill=\"currentColor\" style=\"display:block;width:100%;max-width:40rem\">\
             <rect width=\"{width}\" height=\"{height}\" fill=\"none\" stroke=\"#8886\"/>{drawing}{}</svg></section>\n",
            width + 72.0,
            height + 30.0,
            labels.concat()
        )
    }
}
