//! Positions as seafarers write them.

/// The schema counts a position in 1/10,000 minutes.
const UNITS_PER_MINUTE: u64 = 10_000;
pub const UNITS_PER_DEGREE: u64 = 60 * UNITS_PER_MINUTE;

#[derive(Clone, Copy)]
pub enum Axis {
    Latitude,
    Longitude,
}

impl Axis {
    /// The schema also takes numbers beyond these, for a position that is not available.
    pub fn contains(self, units: i64) -> bool {
        let degrees = match self {
            Self::Latitude => 90,
            Self::Longitude => 180,
        };
        units.unsigned_abs() <= degrees * UNITS_PER_DEGREE
    }
}

/// Such as `005°15.6′W`, from the schema's number. Nothing is rounded, so a form can send it back unchanged.
pub fn in_degrees_and_minutes(units: &str, axis: Axis) -> Option<String> {
    let units: i64 = units.trim().parse().ok().filter(|units| axis.contains(*units))?;
    let (width, hemisphere) = match axis {
        Axis::Latitude => (2, if units < 0 { 'S' } else { 'N' }),
        Axis::Longitude => (3, if units < 0 { 'W' } else { 'E' }),
    };
    let size = units.unsigned_abs();
    let degrees = size / UNITS_PER_DEGREE;
    let minutes = size % UNITS_PER_DEGREE / UNITS_PER_MINUTE;
    let fraction = format!(".{:04}", size % UNITS_PER_MINUTE);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    Some(format!("{degrees:0width$}°{minutes:02}{fraction}′{hemisphere}"))
}
