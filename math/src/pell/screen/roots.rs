//! Exact square roots of a batch of coefficients, in loops that the compiler vectorises.

use super::{BATCH, Roots, two_to};

/// Rounds a float from 0 to 2^52 to the nearest integer, in a way that every instruction set can vectorise.
#[inline(always)]
fn nearest(value: f64) -> i64 {
    (value + two_to(52)).to_bits().wrapping_sub(two_to(52).to_bits()) as i64
}

/// For D < 2^46. An f32 root is within 1 of the truth, and f64 has bits to spare for the rest.
#[inline(always)]
pub(super) fn narrow(d: &[f64; BATCH], batch: &mut Roots<f32>) {
    for (index, &d) in d.iter().enumerate() {
        // Rounded to the nearest, this is within 1 of √D, so it is ⌊√D⌋ or one more.
        let root = f64::from((d as f32).sqrt() + two_to(23) as f32 - two_to(23) as f32);
        let root = if root * root > d { root - 1.0 } else { root };
        batch.roots[index] = root as f32;
        batch.remainders[index] = (d - root * root) as f32;
    }
}

/// For D < 2^104.
#[inline(always)]
pub(super) fn medium(approximate: &[f64; BATCH], low: &[u64; BATCH], batch: &mut Roots<f64>) {
    for index in 0..BATCH {
        // The guess is within 33 of √D, and within 1 for small D, so D − guess² fits a word.
        let guess = approximate[index].sqrt();
        let root = nearest(guess);
        let (root, remainder) = settle(low[index], root + newton_step(excess(low[index], root) as f64, guess));
        (batch.roots[index], batch.remainders[index]) = (root as f64, remainder as f64);
    }
}

/// For D from 2^103 to 2^124.
#[inline(always)]
pub(super) fn wide(approximate: &[f64; BATCH], low: &[u64; BATCH], middle: &[u64; BATCH], batch: &mut Roots<u64>) {
    for index in 0..BATCH {
        // A multiple of 2^16 within 2^17 of √D. So D − guess² is below 2^80, and guess² has no bits below the middle.
        let guess = approximate[index].sqrt();
        let root = nearest(guess * two_to(-16));
        let excess = excess(middle[index], root) as f64 * two_to(32);
        let (root, remainder) = settle(low[index], (root << 16) + newton_step(excess, guess));
        (batch.roots[index], batch.remainders[index]) = (root as u64, remainder as u64);
    }
}

#[inline(always)]
fn excess(low: u64, root: i64) -> i64 {
    (low as i64).wrapping_sub(root.wrapping_mul(root))
}

/// Rounded, so that it leads to ⌊√D⌋ or one more. It is shorter than 2^20.
#[inline(always)]
fn newton_step(excess: f64, guess: f64) -> i64 {
    // The step is far from needing every bit, and f32 divides faster.
    nearest(f64::from((excess * 0.5) as f32 / guess as f32) + two_to(20)) - (1 << 20)
}

/// The root and remainder, from ⌊√D⌋ or one more.
#[inline(always)]
fn settle(low: u64, root: i64) -> (i64, i64) {
    let too_large = excess(low, root) >> 63;
    (root + too_large, excess(low, root) + (too_large & (2 * root - 1)))
}
