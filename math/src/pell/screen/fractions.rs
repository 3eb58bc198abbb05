//! A first pass over D too wide for words. It needs only the fraction θ of √D, and so walks in floats.
//!
//! Euclid's algorithm on 1 and θ has the partial quotients of √D, remainders e_k and denominators B_k. Put
//! v_k = e_k·B_{k−1}. At the middle of the period, v_k − v_{k−1} is ±(y√D − x), which is all but 0.
//!
//! The walk takes θ in units of 2^-52, wrong by at most ε of them. Since e_{k−1}·B_k + v_k = 1, every product is a
//! whole number of at most 2^52 units, and exact. While the quotients are right, e_k is wrong by at most ε·B_k. So if
//! there is a solution with y ≤ Y, one of two things happens:
//!
//! - All quotients up to the middle are right, and there v_k is within ε·Y + 1 of v_{k−1}.
//! - A first quotient is wrong. Then e_k is within ε·(B_k + B_{k−1}) of 0 or e_{k−1}, so v_k is within 2ε·Y of 0 or
//!   e_{k−1}·B_{k−1}.
//!
//! An equation that shows either goes on to the exact walk. From about Y = 2^44 on, all do.

use super::{Coefficient, SIZE_SCALE, rounded, two_to};

/// Equations that walk together, in loops that the compiler vectorises.
const LANES: usize = 32;

const ONE: f64 = two_to(52);
/// ε: three roundings of half a unit each, one unit for making θ whole, and under 2^-9 for taking √D + r as 2r.
const ERROR: f64 = 3.0;

/// The root and remainder of each D that may have a solution within the size limit. The D are from 2^123 to
/// [`EXACT_LIMIT`](super::EXACT_LIMIT).
#[inline(always)]
pub(super) fn screen(coefficients: &[Coefficient], size_limit: f64) -> Vec<(u128, u128)> {
    let mut doubtful = Vec::new();
    for group in coefficients.chunks(LANES) {
        let mut parts = [(0, 0); LANES];
        for (part, d) in parts.iter_mut().zip(group) {
            *part = d.root_and_remainder();
        }
        screen_group(&parts[..group.len()], size_limit, &mut doubtful);
    }
    doubtful
}

#[inline(always)]
fn screen_group(parts: &[(u128, u128)], size_limit: f64, doubtful: &mut Vec<(u128, u128)>) {
    let (mut roots, mut remainders) = ([0.0; LANES], [0.0; LANES]);
    for lane in 0..LANES {
        let (root, remainder) = parts[lane.min(parts.len() - 1)];
        (roots[lane], remainders[lane]) = (rounded(root), rounded(remainder));
    }
    let largest_x = (size_limit / SIZE_SCALE).powi(2);
    let (mut fractions, mut largest_y) = ([0.0; LANES], [0.0; LANES]);
    for lane in 0..LANES {
        fractions[lane] = floor(remainders[lane] / roots[lane] * (ONE / 2.0)) + 1.0;
        largest_y[lane] = largest_x / roots[lane];
    }
    let found = walk(fractions, &largest_y);
    parts.iter().zip(found).filter(|&(_, found)| found != 0).for_each(|(&part, _)| doubtful.push(part));
}

/// 1 for each lane that may be at the middle, or may have a wrong quotient, while B² ≤ Y.
#[inline(always)]
fn walk(mut e: [f64; LANES], largest_y: &[f64; LANES]) -> [u64; LANES] {
    let (mut e_before, mut b, mut b_before) = ([ONE; LANES], [1.0; LANES], [0.0; LANES]);
    let mut found = [0; LANES];
    loop {
        // A loop of their own lets the divisions overlap.
        let mut quotients = [0.0; LANES];
        for lane in 0..LANES {
            quotients[lane] = floor(e_before[lane] / e[lane]);
        }
        let mut walking = 0;
        for lane in 0..LANES {
            // A lane goes on to NaN after a remainder of 0, and is then not within the limit.
            let is_within = b[lane] * b[lane] <= largest_y[lane];
            let a = quotients[lane];
            let (next_e, next_b) = (e_before[lane] - a * e[lane], a * b[lane] + b_before[lane]);
            let (v, v_before) = (next_e * b[lane], e[lane] * b_before[lane]);
            let gap = least((v - v_before).abs(), least(v, e[lane] * b[lane] - v));
            found[lane] |= u64::from(is_within & (gap <= 2.0 * ERROR * largest_y[lane]));
            (e_before[lane], e[lane], b_before[lane], b[lane]) = (e[lane], next_e, b[lane], next_b);
            walking |= u64::from(next_b * next_b <= largest_y[lane]) & !found[lane];
        }
        if walking == 0 {
            return found;
        }
    }
}

/// For values from 0 to 2^52, in a way that every instruction set can vectorise.
#[inline(always)]
fn floor(value: f64) -> f64 {
    let nearest = value + ONE - ONE;
    nearest - if nearest > value { 1.0 } else { 0.0 }
}

/// One instruction, which `f64::min` is not.
#[inline(always)]
fn least(first: f64, second: f64) -> f64 {
    if first < second { first } else { second }
}
