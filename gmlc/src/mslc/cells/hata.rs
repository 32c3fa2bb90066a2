//! Median path loss in a small or medium city: Okumura-Hata up to 1,500 MHz, and COST-231 above.
//!
//! Both were fitted from 1 to 20 km and up to 2,000 MHz. Most positioning is nearer, and so extrapolates.

use gmlc_proto::Metres;

const HANDSET_HEIGHT_M: f64 = 1.5;

/// The loss from one antenna, which is a straight line against the logarithm of distance.
#[derive(Clone, Copy, Debug)]
pub(super) struct PathLoss {
    db_at_one_km: f64,
    db_per_decade: f64,
}

impl PathLoss {
    pub(super) fn new(frequency_mhz: f64, mast: Metres) -> Self {
        Self::to_handset_at(frequency_mhz.clamp(150.0, 6000.0), mast.0.clamp(4.0, 300.0), HANDSET_HEIGHT_M)
    }

    fn to_handset_at(frequency_mhz: f64, mast_m: f64, handset_m: f64) -> Self {
        let (frequency, mast) = (frequency_mhz.log10(), mast_m.log10());
        let band = if frequency_mhz <= 1500.0 { 69.55 + 26.16 * frequency } else { 46.3 + 33.9 * frequency };
        let handset_gain = (1.1 * frequency - 0.7) * handset_m - (1.56 * frequency - 0.8);
        Self { db_at_one_km: band - 13.82 * mast - handset_gain, db_per_decade: 44.9 - 6.55 * mast }
    }

    /// The loss in dB. It takes the square of the distance in metres, which is what callers have.
    pub(super) fn db(self, squared_distance: f64) -> f64 {
        self.db_at_one_km + self.db_per_decade * (0.5 * squared_distance.log10() - 3.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_loss_agrees_with_the_test_values_of_ns_3() {
        for (frequency, expected) in [(869.0, 137.88), (2114.0, 150.64)] {
            let loss = PathLoss::to_handset_at(frequency, 30.0, 1.0).db(2000.0 * 2000.0);
            assert!((loss - expected).abs() < 0.01, "{frequency} MHz: {loss}");
        }
    }
}
