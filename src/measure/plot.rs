//! Draws the results of `bench` as SVG: lines for a sweep, and otherwise a row for each phrase.
//! Time is on a logarithmic scale, since the tiers are often a hundredfold apart.

use super::bench::Case;
use super::table::sweeps;
use hotforth_runtime::{Nanoseconds, Tier, Timing};

const WIDTH: f64 = 800.0;
const MARGIN: f64 = 50.0;
const ROW: f64 = 22.0;
const SWEEP_HEIGHT: f64 = 400.0;
const LABEL_WIDTH: f64 = 210.0;
const LONGEST_LABEL: usize = 24;
/// Where the scale starts, since it has no zero.
const SHORTEST_NS: f64 = 0.1;
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const GRID: &str = "stroke='#ddd'";

type Point = (f64, f64);

/// Maps values to a range of the picture.
struct Scale {
    values: [f64; 2],
    places: [f64; 2],
}

impl Scale {
    fn spanning(values: impl Iterator<Item = f64>, places: [f64; 2]) -> Self {
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        Self { values: values.fold([f64::MAX, f64::MIN], widen), places }
    }

    /// For the logarithms of times, from one whole power of ten to another.
    fn of_times(cases: &[Case], places: [f64; 2]) -> Self {
        let timings = cases.iter().flat_map(|case| &case.benchmark.timings);
        let ends = |it: &Timing| [log_time(it.low_ns).floor(), log_time(it.high_ns).floor() + 1.0];
        Self::spanning(timings.flat_map(ends), places)
    }

    fn place(&self, value: f64) -> f64 {
        let Self { values: [low, high], places: [start, end] } = *self;
        start + (end - start) * if high > low { (value - low) / (high - low) } else { 0.5 }
    }

    /// The low end, the median and the high end.
    fn place_timing(&self, timing: &Timing) -> [f64; 3] {
        [timing.low_ns, timing.median_ns, timing.high_ns].map(|time| self.place(log_time(time)))
    }

    fn decades(&self) -> impl Iterator<Item = (f64, String)> {
        (self.values[0] as i32..=self.values[1] as i32).map(|power| {
            let label = Nanoseconds(10f64.powi(power)).to_string();
            (self.place(power.into()), label.replace(".00 ", " ").replace(".0 ", " "))
        })
    }
}

fn log_time(nanoseconds: f64) -> f64 {
    nanoseconds.max(SHORTEST_NS).log10()
}

fn shortened(label: &str) -> String {
    match label.char_indices().nth(LONGEST_LABEL) {
        Some((end, _)) => format!("{}...", &label[..end]),
        None => label.into(),
    }
}

#[derive(Default)]
struct Picture(String);

impl Picture {
    fn text(&mut self, (x, y): Point, anchor: &str, text: &str) {
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        self.0 +=
            &format!("<text x='{x:.1}' y='{:.1}' text-anchor='{anchor}'>{text}</text>\n", y + 4.0);
    }

    fn line(&mut self, points: &[Point], style: &str) {
        let points: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        self.0 += &format!("<polyline points='{}' fill='none' {style}/>\n", points.join(" "));
    }

    /// A median, on the line of its interval.
    fn mark(&mut self, [low, (x, y), high]: [Point; 3], colour: &str) {
        self.line(&[low, high], &format!("stroke='{colour}' stroke-width='2'"));
        self.0 += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='3.5' fill='{colour}'/>\n");
    }

    /// Gives the height that it takes.
    fn rows(&mut self, cases: &[Case]) -> f64 {
        let scale = Scale::of_times(cases, [LABEL_WIDTH, WIDTH - 3.0 * MARGIN]);
        let step = ROW * (cases[0].benchmark.timings.len() as f64 + 0.5);
        let bottom = MARGIN + step * cases.len() as f64;
        for (x, label) in scale.decades() {
            self.line(&[(x, MARGIN), (x, bottom)], GRID);
            self.text((x, bottom + ROW * 0.7), "middle", &label);
        }
        for (index, case) in cases.iter().enumerate() {
            let top = MARGIN + step * index as f64;
            self.line(&[(LABEL_WIDTH, top + step), (scale.places[1], top + step)], GRID);
            self.text((LABEL_WIDTH - 10.0, top + step / 2.0), "end", &shortened(&case.label()));
            for (row, timing) in case.benchmark.timings.iter().enumerate() {
                let (y, places) = (top + ROW * (row as f64 + 0.75), scale.place_timing(timing));
                self.mark(places.map(|x| (x, y)), COLOURS[row]);
                let label = format!("{} {}", Nanoseconds(timing.median_ns), timing.tier.name());
                self.text((places[2] + 10.0, y), "start", &label);
            }
        }
        bottom + MARGIN
    }

    fn lines(&mut self, cases: &[Case]) -> f64 {
        let (left, right, bottom) = (1.5 * MARGIN, WIDTH - MARGIN, SWEEP_HEIGHT - MARGIN);
        let mut inputs: Vec<_> = cases.iter().filter_map(|case| case.input).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let is_logarithmic = inputs[0] > 0;
        let value = |input: i32| if is_logarithmic { f64::from(input).ln() } else { input.into() };
        let across = Scale::spanning(inputs.iter().map(|&input| value(input)), [left, right]);
        let up = Scale::of_times(cases, [bottom, MARGIN]);
        for (y, label) in up.decades() {
            self.line(&[(left, y), (right, y)], GRID);
            self.text((left - 10.0, y), "end", &label);
        }
        let mut labelled = f64::MIN;
        for &input in &inputs {
            let x = across.place(value(input));
            self.line(&[(x, MARGIN), (x, bottom)], GRID);
            if x - labelled > MARGIN {
                self.text((x, bottom + ROW * 0.7), "middle", &input.to_string());
                labelled = x;
            }
        }
        self.text((left.midpoint(right), bottom + ROW * 1.5), "middle", "n");
        let mut key = SWEEP_HEIGHT;
        for (sweep, colour) in sweeps(cases).zip(COLOURS.into_iter().cycle()) {
            for (index, Timing { tier, .. }) in sweep[0].benchmark.timings.iter().enumerate() {
                let dashes = if *tier == Tier::Native { "none" } else { "6 4" };
                let style =
                    format!("stroke='{colour}' stroke-width='2' stroke-dasharray='{dashes}'");
                let mut medians = Vec::new();
                for case in sweep {
                    let x = across.place(value(case.input.unwrap_or(0)));
                    let points = up.place_timing(&case.benchmark.timings[index]).map(|y| (x, y));
                    self.mark(points, colour);
                    medians.push(points[1]);
                }
                medians.sort_by(|a, b| a.0.total_cmp(&b.0));
                self.line(&medians, &style);
                self.line(&[(left, key), (left + 36.0, key)], &style);
                let label = format!("n {}, {}", shortened(&sweep[0].benchmark.code), tier.name());
                self.text((left + 46.0, key), "start", &label);
                key += ROW;
            }
        }
        key
    }
}

/// `cases` is not empty.
pub fn draw(cases: &[Case]) -> String {
    let mut picture = Picture::default();
    picture.text(
        (WIDTH / 2.0, MARGIN / 2.0),
        "middle",
        "Time of one call: median and 95% interval",
    );
    let height = if cases[0].input.is_some() { picture.lines(cases) } else { picture.rows(cases) };
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
         viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='13'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{}</svg>\n",
        picture.0
    )
}
