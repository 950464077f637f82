//! Points in time, and their ISO 8601 text.

/// A point in time, to the microsecond. With the `where` feature it prints and parses as ISO 8601.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Timestamp {
    /// Since the start of 1970.
    pub microseconds: i64,
    /// Whether it was given with a time zone. One without is compared as if it were in UTC.
    pub has_zone: bool,
}

#[cfg(feature = "where")]
mod text {
    use std::fmt;
    use std::str::FromStr;

    use chrono::format::{Parsed, StrftimeItems, parse_and_remainder};
    use chrono::{DateTime, NaiveTime};

    use super::Timestamp;
    use crate::Error;

    impl Timestamp {
        /// A date, perhaps with a time of day in minutes or finer, and then perhaps a zone.
        pub(in crate::attributes) fn from_iso(text: &str) -> Option<Self> {
            // Every string in a condition is tried, so most must be ruled out at a glance.
            if !matches!(text.as_bytes(), [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _, ..]) {
                return None;
            }
            let mut parsed = Parsed::new();
            let mut read = |text, format| {
                parse_and_remainder(&mut parsed, text, StrftimeItems::new(format)).ok()
            };
            let mut rest = read(text, "%Y-%m-%d")?;
            let time = rest.strip_prefix(['T', 't', ' ']);
            if let Some(time) = time {
                rest = read(time, "%H:%M")?;
                if rest.starts_with(':') {
                    rest = read(rest, ":%S%.f")?;
                }
                if !rest.is_empty() {
                    rest = read(rest, "%#z")?;
                }
            }
            let time = if time.is_some() { parsed.to_naive_time().ok()? } else { NaiveTime::MIN };
            let local = parsed.to_naive_date().ok()?.and_time(time).and_utc().timestamp_micros();
            let ahead = i64::from(parsed.offset().unwrap_or(0)) * 1_000_000;
            let has_zone = parsed.offset().is_some();
            rest.is_empty().then_some(Self { microseconds: local - ahead, has_zone })
        }
    }

    impl FromStr for Timestamp {
        type Err = Error;

        fn from_str(text: &str) -> Result<Self, Error> {
            let problem = || format!("expected one like 2024-05-17T09:30:00Z, found {text:?}");
            Self::from_iso(text).ok_or_else(|| Error::argument("timestamp", problem()))
        }
    }

    impl fmt::Display for Timestamp {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            let Some(time) = DateTime::from_timestamp_micros(self.microseconds) else {
                return write!(f, "{} microseconds from 1970", self.microseconds);
            };
            let zone = if self.has_zone { "Z" } else { "" };
            write!(f, "{}T{}{zone}", time.date_naive(), time.time())
        }
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        #[test]
        fn iso_text_is_read_at_any_precision_and_printed_in_utc() {
            for (text, printed) in [
                ("2024-02-29", "2024-02-29T00:00:00"),
                ("2024-02-29 09:30", "2024-02-29T09:30:00"),
                ("1969-12-31T23:59:59.000001Z", "1969-12-31T23:59:59.000001Z"),
                ("2024-01-01T01:00:00+02:00", "2023-12-31T23:00:00Z"),
                ("2024-01-01 01:00:00.5-0130", "2024-01-01T02:30:00.500Z"),
                ("2024-01-01 01:00:00+00", "2024-01-01T01:00:00Z"),
            ] {
                assert_eq!(text.parse::<Timestamp>().unwrap().to_string(), printed);
            }
            for text in
                ["2023-02-29", "2024", "2024-01-01T25:00", "2024-01-01 or so", "2024-01-01x"]
            {
                assert_eq!(Timestamp::from_iso(text), None, "{text}");
            }
        }
    }
}
