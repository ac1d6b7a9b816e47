//! A frame budget as it is written.

use std::fmt;
use std::str::FromStr;

use crate::Cause;
use crate::problem::quoted;

/// How much a frame may cost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Budget {
    /// A percentage of the mean cost of a `direct` frame.
    Percent(f64),
    /// Milliseconds.
    Milliseconds(f64),
    /// The time of one frame at this rate.
    Fps(f64),
}

impl Budget {
    /// In milliseconds, where a `direct` frame costs `direct_ms`.
    pub fn ms(self, direct_ms: f64) -> f64 {
        match self {
            Self::Percent(percent) => percent / 100.0 * direct_ms,
            Self::Milliseconds(ms) => ms,
            Self::Fps(fps) => 1000.0 / fps,
        }
    }
}

impl FromStr for Budget {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let lower = text.trim().to_lowercase();
        let amount = |unit| lower.strip_suffix(unit)?.trim().parse().ok().filter(|n| (1e-6..=1e9).contains(n));
        let budget =
            amount("%").map(Self::Percent).or(amount("ms").map(Self::Milliseconds)).or(amount("fps").map(Self::Fps));
        budget.ok_or_else(|| {
            let hint = if text.contains(',') { ", with a decimal point and not a decimal comma" } else { "" };
            Cause(format!(
                "{} is not a budget; write a positive number and its unit, such as `25%`, `16ms` or `60fps`{hint}",
                quoted(text)
            ))
        })
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Percent(percent) => write!(f, "{percent}%"),
            Self::Milliseconds(ms) => write!(f, "{ms}ms"),
            Self::Fps(fps) => write!(f, "{fps}fps"),
        }
    }
}
