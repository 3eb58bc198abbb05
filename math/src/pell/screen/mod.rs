//! The screen: which equations have a solution below the cap, without a big integer.
//!
//! It walks half the period as `half_period` does, many equations to a vector, in the narrowest lanes that are exact.
//!
//! Only the size of the denominator B is tracked. At the middle, B² ≤ y < x/√D, so a lane whose B·√r has passed √x
//! for the largest x allowed has no solution.

mod floats;
mod fractions;
mod roots;
mod words;

use rug::Integer;

use super::coefficient::{Coefficient, EXACT_LIMIT, rounded, two_to};
use crate::{
    Kernel,
    simd::{Task, Vectors},
};

const F32_LIMIT: f64 = two_to(46);
/// These are just under 2^104 and 2^124, to allow for the error of a [`Coefficient`].
const F64_LIMIT: f64 = two_to(104) - two_to(64);
const WORD_LIMIT: f64 = two_to(124) - two_to(84);

/// Sizes are scaled by this, so that f32 lanes span 240 bits of B and never meet a subnormal.
const SIZE_SCALE: f64 = two_to(-120);
const F32_MAX_BITS: u32 = 480;

/// Covers the rounding of sizes: two roundings of 2^-24 in each of at most 350 steps come to under 2^-14.
const SIZE_MARGIN: f64 = 1.0 + two_to(-10);

/// Equations are screened this many at a time. A multiple of the lanes that walk together in every kernel.
const BATCH: usize = 384;
/// Equations wait until there are this many.
const BACKLOG: usize = 4 * BATCH;

/// Roughly the time that an equation takes, with a cap of 100 bits, where one in float lanes takes 1.
pub(crate) fn cost(d: f64) -> f64 {
    match d {
        ..F64_LIMIT => 1.0,
        ..EXACT_LIMIT => 2.0,
        _ => 100.0,
    }
}

pub(super) struct Screen {
    kernel: Kernel,
    f32_limit: f64,
    /// The largest scaled B·√r that can still give a solution.
    size_limit: f64,
    narrow: Vec<f64>,
    medium: Waiting,
    wide: Waiting,
    widest: Vec<Coefficient>,
    /// The D that may have a solution below the cap. Every D that has one gets here.
    pub survivors: Vec<Integer>,
}

/// The parts of [`Coefficient`]s, each in an array of its own.
#[derive(Default)]
struct Waiting {
    approximate: Vec<f64>,
    low: Vec<u64>,
    /// Bits 32 to 95, for wide lanes only.
    middle: Vec<u64>,
}

impl Screen {
    pub fn new(kernel: Kernel, max_bits: u32) -> Self {
        Self {
            kernel,
            f32_limit: if max_bits <= F32_MAX_BITS { F32_LIMIT } else { 0.0 },
            size_limit: (f64::from(max_bits + 1) / 2.0).exp2() * SIZE_SCALE * SIZE_MARGIN,
            narrow: Vec::new(),
            medium: Waiting::default(),
            wide: Waiting::default(),
            widest: Vec::new(),
            survivors: Vec::new(),
        }
    }

    /// Adds the equation of each item, in ascending order of D. `exact` is called only for a D too wide to screen.
    #[inline(always)]
    pub fn push<T>(&mut self, mut items: &[T], d: impl Fn(&T) -> Coefficient, exact: impl Fn(&T) -> Integer) {
        let mut take_below = |limit: f64| {
            let is_below = |item: &T| d(item).approximate < limit;
            let count = match items {
                [first, ..] if !is_below(first) => 0,
                [.., last] if is_below(last) => items.len(),
                _ => items.partition_point(is_below),
            };
            items.split_off(..count).unwrap_or_default().iter().map(&d)
        };
        // Below 2^53 the float is exact.
        self.narrow.extend(take_below(self.f32_limit).map(|d| d.approximate));
        self.medium.extend(take_below(F64_LIMIT));
        let wide = take_below(WORD_LIMIT);
        self.wide.middle.extend(wide.clone().map(|d| (d.low >> 32) as u64));
        self.wide.extend(wide);
        self.widest.extend(take_below(EXACT_LIMIT));
        self.survivors.extend(items.iter().map(exact));
    }

    /// Adds the equations of these Δ, in any order. None is above `largest`.
    #[inline(always)]
    pub fn push_deltas(&mut self, deltas: &[u64], largest: f64) {
        if 2.0 * largest < self.f32_limit {
            self.narrow.extend(deltas.iter().map(|&delta| 2.0 * delta as i64 as f64));
        } else {
            self.medium.extend(deltas.iter().map(|&delta| Coefficient::from(2 * u128::from(delta))));
        }
    }

    /// Screens the waiting equations: all of them, or only full batches.
    #[inline(always)]
    pub fn run(&mut self, all: bool) {
        if all {
            // A square has no solution, so it fills spare lanes.
            self.narrow.resize(self.narrow.len().next_multiple_of(BATCH), 4.0);
            self.medium.fill_batch(4);
            self.wide.fill_batch(1 << 110);
            self.wide.middle.resize(self.wide.low.len(), 0);
        }
        if all || self.narrow.len() + self.medium.low.len() + self.wide.low.len() + self.widest.len() >= BACKLOG {
            self.kernel.run(FullBatches(self));
        }
    }
}

impl Waiting {
    #[inline(always)]
    fn extend(&mut self, coefficients: impl Iterator<Item = Coefficient> + Clone) {
        self.approximate.extend(coefficients.clone().map(|d| d.approximate));
        self.low.extend(coefficients.map(|d| d.low as u64));
    }

    /// Batches leave from the end, so that nothing has to move.
    #[inline(always)]
    fn drop_batch(&mut self) {
        let length = self.low.len() - BATCH;
        self.approximate.truncate(length);
        self.low.truncate(length);
        self.middle.truncate(length);
    }

    fn fill_batch(&mut self, d: u128) {
        let spare = self.low.len().next_multiple_of(BATCH) - self.low.len();
        self.extend(std::iter::repeat_n(d.into(), spare));
    }
}

/// Each D of a batch as ⌊√D⌋² + remainder.
#[repr(align(64))]
struct Roots<T> {
    roots: [T; BATCH],
    remainders: [T; BATCH],
}

impl<T: Copy + Default> Roots<T> {
    #[inline(always)]
    fn new() -> Self {
        Self { roots: [T::default(); BATCH], remainders: [T::default(); BATCH] }
    }
}

struct FullBatches<'a>(&'a mut Screen);

impl Task for FullBatches<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vectors>(self) {
        let Screen { size_limit, narrow, medium, wide, widest, survivors, .. } = self.0;
        let doubtful = fractions::screen(widest, *size_limit);
        widest.clear();
        words::screen_widest(&doubtful, *size_limit, |root, remainder| {
            survivors.push(Integer::from(root).square() + remainder);
        });
        let mut keep = |root: u64, remainder: u64| {
            survivors.push(Integer::from(u128::from(root).pow(2) + u128::from(remainder)));
        };
        if narrow.len() >= BATCH {
            let mut batch = Roots::new();
            while let Some(d) = narrow.last_chunk() {
                roots::narrow(d, &mut batch);
                floats::screen::<V::F32>(&batch, *size_limit, |root, remainder| keep(root as u64, remainder as u64));
                narrow.truncate(narrow.len() - BATCH);
            }
        }
        if medium.low.len() >= BATCH {
            let mut batch = Roots::new();
            while let (Some(approximate), Some(low)) = (medium.approximate.last_chunk(), medium.low.last_chunk()) {
                roots::medium(approximate, low, &mut batch);
                floats::screen::<V::F64>(&batch, *size_limit, |root, remainder| keep(root as u64, remainder as u64));
                medium.drop_batch();
            }
        }
        if wide.low.len() >= BATCH {
            let mut batch = Roots::new();
            while let (Some(approximate), Some(low), Some(middle)) =
                (wide.approximate.last_chunk(), wide.low.last_chunk(), wide.middle.last_chunk())
            {
                roots::wide(approximate, low, middle, &mut batch);
                words::screen(&batch, *size_limit, &mut keep);
                wide.drop_batch();
            }
        }
    }
}

#[cfg(test)]
mod tests;
