//! A Pell coefficient in a form that multiplies in a few cycles and still yields its exact square root.

/// Up to here a coefficient determines its number.
pub(super) const EXACT_LIMIT: f64 = two_to(170);

pub(crate) const fn two_to(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// A positive number as a float and modulo 2^128.
///
/// The float is a product of at most 70 roundings, so it is within a factor 1 ± 2^-46 of the number.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Coefficient {
    pub approximate: f64,
    pub low: u128,
}

impl From<u128> for Coefficient {
    #[inline(always)]
    fn from(value: u128) -> Self {
        // Converting from a word is one instruction, from two a library call.
        let approximate = i64::try_from(value).map_or_else(|_| value as f64, |word| word as f64);
        Self { approximate, low: value }
    }
}

impl std::ops::Mul for Coefficient {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { approximate: self.approximate * other.approximate, low: self.low.wrapping_mul(other.low) }
    }
}

impl Coefficient {
    /// ⌊√D⌋ and D minus its square, for D from 2^100 to [`EXACT_LIMIT`].
    #[inline(always)]
    pub(super) fn root_and_remainder(self) -> (u128, u128) {
        // The guess is within a factor 1 ± 2^-46 of the root, so D − guess² is below 2^126 and its low bits tell it.
        // One Newton step of at most 2^40, itself right to 2^-10, then leaves the root off by at most 1.
        let guess = self.approximate.sqrt();
        let mut root = whole_part(guess);
        let error = self.low.wrapping_sub(root.wrapping_mul(root)) as i128;
        let error =
            ((error >> 80) as i64 as f64) * two_to(80) + ((error >> 20) as i64 & ((1 << 60) - 1)) as f64 * two_to(20);
        root = root.wrapping_add_signed(((error / (2.0 * guess) + two_to(41)) as i64 - (1 << 41)).into());
        let mut remainder = self.low.wrapping_sub(root.wrapping_mul(root)) as i128;
        if remainder < 0 {
            root -= 1;
            remainder += (2 * root + 1) as i128;
        } else if remainder > (2 * root) as i128 {
            remainder -= (2 * root + 1) as i128;
            root += 1;
        }
        (root, remainder as u128)
    }
}

/// `value as u128` for a value from 2^-11 to 2^127, without the library call.
#[inline(always)]
fn whole_part(value: f64) -> u128 {
    let bits = value.to_bits();
    (u128::from(bits << 11 | 1 << 63) << 64).unbounded_shr(1023 + 127 - (bits >> 52) as u32)
}

/// `value as f64` below 2^101, without the library call.
#[inline(always)]
pub(super) fn rounded(value: u128) -> f64 {
    (value >> 48) as i64 as f64 * two_to(48) + (value as i64 & ((1 << 48) - 1)) as f64
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};
    use rug::Integer;

    use super::*;

    #[test]
    fn the_root_is_exact_at_the_worst_rounding_and_next_to_squares() {
        let mut random = StdRng::seed_from_u64(3);
        for _ in 0..20_000 {
            let bits = random.random_range(50..85);
            let root = random.random_range(1u128 << bits..2 << bits);
            let remainder = [0, 1, 2 * root, random.random_range(0..=2 * root)][random.random_range(0..4)];
            let d = Integer::from(root).square() + remainder;
            for error in [-two_to(-46), 0.0, two_to(-46)] {
                let coefficient = Coefficient { approximate: d.to_f64() * (1.0 + error), low: d.to_u128_wrapping() };
                assert_eq!(coefficient.root_and_remainder(), (root, remainder));
            }
        }
    }
}
