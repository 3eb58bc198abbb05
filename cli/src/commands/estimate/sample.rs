//! Timing a stretch of a search.

use std::{
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    ops::Range,
    sync::atomic::AtomicBool,
    time::Instant,
};

use twinsmooth_math::{Searcher, Stopped};

/// A sample that lasts this share of the time asked for will do.
const NEAR_ENOUGH: f64 = 0.7;
/// A short run says little about a much longer one.
const MAX_GROWTH: f64 = 16.0;

#[derive(Clone)]
pub struct Sample {
    pub positions: Range<u64>,
    pub seconds: f64,
    pub pairs: u64,
}

impl Sample {
    pub fn of(searcher: &Searcher, positions: Range<u64>, stop: &AtomicBool) -> Result<Self, Stopped> {
        let (started, mut pairs) = (Instant::now(), 0);
        searcher.search(positions.clone(), stop, &mut |_, _| pairs += 1)?;
        Ok(Self { positions, seconds: started.elapsed().as_secs_f64(), pairs })
    }

    /// Runs `length` positions somewhere within a range, then more, until that takes about `seconds` or is all of it.
    pub fn lasting(
        seconds: f64,
        searcher: &Searcher,
        within: &Range<u64>,
        mut length: u64,
        stop: &AtomicBool,
    ) -> Result<Self, Stopped> {
        // The cost of a position can depend on its bits, so the place is scrambled, though the same each time.
        let scrambled = BuildHasherDefault::<DefaultHasher>::new().hash_one(within);
        loop {
            let spare = (within.end - within.start).saturating_sub(length);
            let start = within.start + scrambled % (spare + 1);
            let sample = Self::of(searcher, start..start.saturating_add(length).min(within.end), stop)?;
            if spare == 0 || sample.seconds > seconds * NEAR_ENOUGH {
                return Ok(sample);
            }
            length = (length as f64 * (seconds / sample.seconds).min(MAX_GROWTH)) as u64;
        }
    }

    pub fn length(&self) -> u64 {
        self.positions.end - self.positions.start
    }
}
