//! The walk in integers, for D too wide for floats.
//!
//! Partial quotients are only estimated. A wrong one shows in a remainder that is out of range, and that equation
//! survives, so no estimate can lose a solution.

use std::{
    array::from_fn,
    num::Wrapping,
    ops::{Add, Mul, Sub},
};

use super::{BATCH, Roots, SIZE_SCALE, rounded, two_to};

/// Equations that walk together in one word each, in loops that the compiler vectorises.
const WORD_LANES: usize = 32;
/// Equations that walk together in two words each, to hide the latency of a division.
const DOUBLE_WORD_LANES: usize = 4;

/// Calls `keep` with the root and remainder of each D, below 2^124, that may reach the middle of its period within the
/// size limit.
#[inline(always)]
pub(super) fn screen(batch: &Roots<u64>, size_limit: f64, mut keep: impl FnMut(u64, u64)) {
    let groups = batch.roots.as_chunks::<WORD_LANES>().0.iter().zip(batch.remainders.as_chunks().0);
    const { assert!(BATCH.is_multiple_of(WORD_LANES)) };
    for (roots, remainders) in groups {
        let mut sizes = [0.0; WORD_LANES];
        for lane in 0..WORD_LANES {
            sizes[lane] = (roots[lane] as f64).sqrt() * SIZE_SCALE;
        }
        let found = walk(roots, remainders, sizes, size_limit, rough_quotient);
        if found.iter().fold(0, |any, found| any | found) != 0 {
            (0..WORD_LANES).filter(|&lane| found[lane] != 0).for_each(|lane| keep(roots[lane], remainders[lane]));
        }
    }
}

/// From the leading 52 bits of each, which convert in two instructions, and at most 2^31, which multiplies in few. So
/// R − aQ, if negative, is above −2^43 and wraps to more than Q.
#[inline(always)]
fn rough_quotient(_lane: usize, r: u64, q: u64) -> (u32, f64) {
    let leading = |word: u64| f64::from_bits(word >> 11 | two_to(52).to_bits()) - two_to(52);
    let quotient = leading(r) / leading(q) - 0.5;
    let shifted = if quotient < two_to(31) { quotient } else { two_to(31) } + two_to(52);
    (shifted.to_bits() as u32, shifted - two_to(52))
}

/// The same for D from 2^123 to [`EXACT_LIMIT`](super::EXACT_LIMIT).
#[inline(always)]
pub(super) fn screen_widest(all_parts: &[(u128, u128)], size_limit: f64, mut keep: impl FnMut(u128, u128)) {
    for group in all_parts.chunks(DOUBLE_WORD_LANES) {
        let parts: [_; DOUBLE_WORD_LANES] = from_fn(|lane| group[lane.min(group.len() - 1)]);
        let sizes = parts.map(|(root, _)| rounded(root).sqrt() * SIZE_SCALE);
        // The leading 63 bits tell the quotient. R − aQ stays far from wrapping into range.
        let shifts = parts.map(|(root, _)| 66u32.saturating_sub(root.leading_zeros()) % 64);
        let quotient = |lane: usize, r: u128, q: u128| {
            let a = (r >> shifts[lane]) as u64 / ((q >> shifts[lane]) as u64).max(1);
            // One that is cut short is wrong, and shows.
            (a as u32, a as i64 as f64)
        };
        let found = walk(&parts.map(|part| part.0), &parts.map(|part| part.1), sizes, size_limit, quotient);
        group.iter().zip(found).filter(|&(_, found)| found != 0).for_each(|(part, _)| keep(part.0, part.1));
    }
}

/// 1 for each lane that reaches the middle, or meets a wrong quotient, within the size limit.
#[inline(always)]
fn walk<T, const LANES: usize>(
    roots: &[T; LANES],
    remainders: &[T; LANES],
    mut size: [f64; LANES],
    size_limit: f64,
    quotient: impl Fn(usize, T, T) -> (u32, f64),
) -> [u64; LANES]
where
    T: Copy + Ord + From<u64>,
    Wrapping<T>: Add<Output = Wrapping<T>> + Sub<Output = Wrapping<T>> + Mul<Output = Wrapping<T>>,
{
    let mut q_before = [Wrapping(T::from(1)); LANES];
    let (mut twice_root, mut q) = (q_before, q_before);
    for lane in 0..LANES {
        (twice_root[lane], q[lane]) = (Wrapping(roots[lane]) + Wrapping(roots[lane]), Wrapping(remainders[lane]));
        size[lane] = if remainders[lane] == T::from(0) { f64::NAN } else { size[lane] };
    }
    let (mut r, mut size_before, mut found) = (twice_root, [0.0; LANES], [0; LANES]);
    loop {
        // A loop of their own lets the divisions overlap.
        let (mut estimates, mut next_size) = ([0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let (estimate, as_float) = quotient(lane, r[lane].0, q[lane].0);
            (estimates[lane], next_size[lane]) = (u64::from(estimate), as_float * size[lane] + size_before[lane]);
        }
        let mut walking = 0;
        for lane in 0..LANES {
            // The mask changes no value, but lets the compiler use 32-bit multiplies.
            let a = Wrapping(T::from(estimates[lane] & u64::from(u32::MAX)));
            let remainder = r[lane] - a * q[lane];
            let next_r = twice_root[lane] - remainder;
            let ends = (next_r == r[lane]) | (remainder >= q[lane]);
            found[lane] |= u64::from(ends & (size[lane] <= size_limit));
            (r[lane], q[lane], q_before[lane]) = (next_r, q_before[lane] + a * (r[lane] - next_r), q[lane]);
            // After a wrong quotient the size need not grow, so a lane that ends must stay out for good.
            (size[lane], size_before[lane]) = (if ends { f64::NAN } else { next_size[lane] }, size[lane]);
            walking |= u64::from(size[lane] <= size_limit);
        }
        if walking == 0 {
            return found;
        }
    }
}
