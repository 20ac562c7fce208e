//! A bar chart of counts by the hour or by the day, as SVG.

use maud::{Markup, html};

use super::widgets::number;
use crate::model::Time;

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 110.0;
const LEFT: f64 = 46.0;
const TOP: f64 = 10.0;

/// The time for which one bar stands.
struct Unit {
    name: &'static str,
    /// The formats of a bar's time, below the axis and in its tooltip.
    on_axis: &'static str,
    in_full: &'static str,
}

/// One bar for each hour. `tone` is the bars' class.
pub fn bars(name: &str, tone: &str, hours: &[(Time, u64)]) -> Markup {
    let unit = Unit {
        name: "hour",
        on_axis: "%H:00",
        in_full: "%H:00 UTC",
    };
    chart(name, tone, &unit, hours)
}

pub fn daily_bars(name: &str, tone: &str, days: &[(Time, u64)]) -> Markup {
    let unit = Unit {
        name: "day",
        on_axis: "%-d",
        in_full: "%F",
    };
    chart(name, tone, &unit, days)
}

fn chart(name: &str, tone: &str, unit: &Unit, counts: &[(Time, u64)]) -> Markup {
    let top = round_up(counts.iter().map(|(_, count)| *count).max().unwrap_or_default());
    let step = (WIDTH - LEFT) / counts.len().max(1) as f64;
    let scale = HEIGHT / top as f64;
    html! {
        svg.chart viewBox={ "0 0 " (WIDTH) " " (TOP + HEIGHT + 20.0) } role="img" aria-label={ (name) " by the " (unit.name) } {
            @for count in [0, top / 2, top] {
                @let y = TOP + HEIGHT - count as f64 * scale;
                line.grid x1=(LEFT) x2=(WIDTH) y1=(y) y2=(y) {}
                text x=(LEFT - 6.0) y=(y + 3.5) text-anchor="end" { (short(count)) }
            }
            @for (at, (start, count)) in counts.iter().enumerate() {
                @let x = LEFT + at as f64 * step;
                @let least_height = if *count > 0 { 1.5 } else { 0.0 };
                @let height = (*count as f64 * scale).max(least_height);
                rect class=(tone) x=(x + 1.5) y=(TOP + HEIGHT - height) width=(step - 3.0) height=(height) rx="1.5" {
                    title { (start.format(unit.in_full)) ": " (number(*count)) }
                }
                @if at % 4 == 1 { text x=(x + step / 2.0) y=(TOP + HEIGHT + 15.0) text-anchor="middle" { (start.format(unit.on_axis)) } }
            }
        }
    }
}

/// The next round number whose half is whole.
fn round_up(most: u64) -> u64 {
    let mut steps = (0..18).flat_map(|power| [2, 4, 6, 10].map(|step| step * 10_u64.pow(power)));
    steps.find(|&top| top >= most).unwrap_or(most)
}

fn short(count: u64) -> String {
    match count {
        1_000_000.. => format!("{}M", count / 1_000_000),
        1000.. => format!("{}k", count / 1000),
        _ => count.to_string(),
    }
}
