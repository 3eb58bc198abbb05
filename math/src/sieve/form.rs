//! What a sieve sieves: a polynomial, seen as the progressions of x on which each prime power divides it.

use rug::Integer;

use super::roots::Roots;

/// A polynomial that is positive and increasing on the range sieved.
#[derive(Clone, Copy)]
pub(crate) enum Form<'a> {
    /// x·2^shift + offset. The offset is odd unless the shift is 0.
    Linear { shift: u32, offset: i128 },
    /// 2x + offset, for an odd offset, where only square-free values are wanted.
    SquareFree { offset: i128 },
    /// Of degree 2 or more.
    Curved(&'a Roots),
}

/// Every `modulus`-th position from `first` on.
#[derive(Clone, Copy)]
pub(super) struct Progression {
    pub modulus: u64,
    pub first: u64,
    pub prime: u32,
    pub effect: Effect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    /// The prime divides the value once more.
    Count,
    /// The prime's square divides the value, which spoils it.
    Uncount,
    /// The prime divides the value once more, and no progression follows its higher powers. See [`Form::uncounted`].
    CountRest,
}

impl Form<'_> {
    pub(super) fn log2_at(&self, x: u64) -> f64 {
        match *self {
            Self::Linear { shift, offset } => (linear(shift, offset, x) as f64).log2(),
            Self::SquareFree { offset } => (linear(1, offset, x) as f64).log2(),
            Self::Curved(roots) => roots.polynomial().at(x).to_f64().log2(),
        }
    }

    /// How often the prime divides the value at an x of the progression, from its modulus on. Such x are rare.
    #[cold]
    pub(super) fn uncounted(&self, progression: Progression, x: u64) -> u8 {
        let value = match *self {
            Self::Linear { shift, offset } => Integer::from(linear(shift, offset, x)),
            Self::SquareFree { offset } => Integer::from(linear(1, offset, x)),
            Self::Curved(roots) => roots.polynomial().at(x),
        };
        1 + (value / progression.modulus).remove_factor(&progression.prime.into()).1 as u8
    }

    /// Whether a position's sum is the logarithm of its value's smooth part, up to rounding.
    pub(super) fn counts_every_power(&self) -> bool {
        !matches!(self, Self::SquareFree { .. })
    }

    /// Visits the progressions of these primes that meet `start..start + count`, with `first` counted from `start`.
    #[inline(always)]
    pub(super) fn progressions(&self, primes: &[u32], start: u64, count: u64, mut visit: impl FnMut(Progression)) {
        let (shift, offset) = match *self {
            Self::Linear { shift, offset } => (shift, offset),
            Self::SquareFree { offset } => (1, offset),
            Self::Curved(roots) => return roots.progressions(primes.last().copied().unwrap_or(0), start, count, visit),
        };
        let (value, largest) = (linear(shift, offset, start), linear(shift, offset, start + (count - 1)));
        let (highest_power, effect) = match self.counts_every_power() {
            true => (largest, Effect::Count),
            // Larger squares leave a gap in the sum that rounding rarely fills.
            false => (121, Effect::Uncount),
        };
        let primes = &primes[..primes.partition_point(|&prime| u128::from(prime) <= largest)];
        for &prime in primes.iter().skip_while(|&&prime| prime == 2 && shift > 0) {
            let modulus = u64::from(prime);
            let first = first_hit(value, shift, prime.into()) as u64;
            if first >= count {
                continue;
            }
            visit(Progression { modulus, first, prime, effect: Effect::Count });
            let mut power = u128::from(modulus * modulus);
            while power <= highest_power {
                let first = first_hit(value, shift, power);
                if first >= u128::from(count) {
                    break;
                }
                visit(Progression { modulus: power.min(1 << 63) as u64, first: first as u64, prime, effect });
                power = if effect == Effect::Count { power.saturating_mul(prime.into()) } else { u128::MAX };
            }
        }
    }
}

fn linear(shift: u32, offset: i128, x: u64) -> u128 {
    (u128::from(x) << shift).wrapping_add_signed(offset)
}

/// [`first_multiple`], in one word where that will do.
#[inline(always)]
fn first_hit(value: u128, shift: u32, modulus: u128) -> u128 {
    match (u64::try_from(value), i64::try_from(modulus)) {
        (Ok(value), Ok(modulus)) => first_multiple(value, shift, modulus as u64).into(),
        _ => first_multiple(value, shift, modulus),
    }
}

/// The least i ≥ 0 for which the modulus, odd unless the shift is 0, divides value + i·2^shift.
#[inline(always)]
fn first_multiple<T>(value: T, shift: u32, modulus: T) -> T
where
    T: Copy + From<u8> + std::ops::Add<Output = T> + std::ops::Sub<Output = T> + std::ops::Mul<Output = T>,
    T: std::ops::Div<Output = T> + std::ops::Rem<Output = T>,
{
    let (one, two) = (T::from(1), T::from(2));
    let negated = modulus - one - (value - one) % modulus;
    (0..shift).fold(negated, |residue, _| (residue + residue % two * modulus) / two)
}
