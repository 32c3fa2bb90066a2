//! The four geometric scales on which TS 23.032 codes an uncertainty.

use std::sync::LazyLock;

use crate::Metres;

/// The length that each code stands for, ascending.
pub(super) struct Scale(Vec<f64>);

pub(super) static HORIZONTAL: LazyLock<Scale> = LazyLock::new(|| Scale::geometric(10.0, 1.1, 127));
pub(super) static ALTITUDE: LazyLock<Scale> = LazyLock::new(|| Scale::geometric(45.0, 1.025, 127));
pub(super) static HIGH_ACCURACY: LazyLock<Scale> = LazyLock::new(|| Scale::geometric(0.3, 1.02, 255));

/// Code 254 is exactly 200 m. Code 255, "over 200 m", needs some number and keeps the formula's 205 m.
pub(super) static EXTENDED: LazyLock<Scale> = LazyLock::new(|| {
    let mut scale = Scale::geometric(0.3, 1.02594, 255);
    scale.0[254] = 200.0;
    scale
});

impl Scale {
    fn geometric(factor: f64, ratio: f64, last: i32) -> Self {
        // Rounding to the nanometre gives 1 and 2.1, not 1.0000000000000009 and 2.1000000000000019.
        Self((0..=last).map(|code| (factor * (ratio.powi(code) - 1.0) * 1e9).round() / 1e9).collect())
    }

    /// The length for a code. On a 7-bit scale the spare top bit is ignored.
    pub(super) fn length(&self, code: u8) -> Metres {
        Metres(self.0[usize::from(code) % self.0.len()])
    }

    /// Rounds up, so that the shape still holds the truth, and stops at the end of the scale.
    pub(super) fn code(&self, length: Metres) -> u8 {
        // The allowance keeps the code of a length that went through another program's arithmetic.
        let code = self.0.partition_point(|&step| step < length.0 * (1.0 - 1e-6));
        code.min(self.0.len() - 1) as u8
    }

    pub(super) fn max(&self) -> f64 {
        self.0[self.0.len() - 1]
    }
}

/// The smallest 7-bit uncertainty code that covers a length.
pub(crate) fn horizontal_uncertainty_code(length: Metres) -> u8 {
    HORIZONTAL.code(length)
}

/// The length that a 7-bit uncertainty code stands for.
pub(crate) fn horizontal_uncertainty_metres(code: u8) -> Metres {
    HORIZONTAL.length(code)
}
