//! How long a chunk of a search should be, learnt from the chunks before it.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use twinsmooth_math::Search;

use crate::pool::lock;

/// How long a chunk lasts. Shorter ones repeat the search's set-up more often; longer ones lose more to an eviction.
pub const CHUNK_SECONDS: f64 = 2.0;
/// With a large bound the set-up alone takes seconds. Chunks then last this many times as long, up to a limit.
const SET_UPS_PER_CHUNK: f64 = 8.0;
const MAX_CHUNK_SECONDS: f64 = 60.0;
/// A short chunk says little about a much longer one.
const MAX_GROWTH: f64 = 32.0;
/// Chunks shrink at the end of a job, to this share at the least.
const SMALLEST_SHARE: f64 = 1.0 / 64.0;
/// A chunk grows by this share rather than leave a sliver behind.
const STRETCH: f64 = 1.1;

/// Lengthens `seconds` of searching where the set-up would take too much of them.
pub fn outlasting_set_up(seconds: f64, set_up_seconds: f64) -> f64 {
    (SET_UPS_PER_CHUNK * set_up_seconds).min(MAX_CHUNK_SECONDS).max(seconds)
}

/// A search with its measured pace. All jobs of one search should share one plan.
pub struct Plan {
    search: Search,
    grain: u64,
    finds_per_chunk: u64,
    pace: Mutex<Pace>,
}

struct Pace {
    length: u64,
    shortest_length: u64,
    seconds_per_position: f64,
    /// The least time that a chunk has taken, which bounds its set-up.
    set_up_seconds: f64,
}

impl Plan {
    /// Chunks are sized by time alone.
    pub fn new(search: Search) -> Arc<Self> {
        Self::with_finds_per_chunk(search, u64::MAX)
    }

    /// Chunks also shrink where pairs are dense.
    pub(crate) fn with_finds_per_chunk(search: Search, finds_per_chunk: u64) -> Arc<Self> {
        let grain = search.grain();
        let pace =
            Pace { length: grain, shortest_length: grain, seconds_per_position: 0.0, set_up_seconds: f64::INFINITY }
                .into();
        Arc::new(Self { search, grain, finds_per_chunk, pace })
    }

    pub(crate) fn search(&self) -> &Search {
        &self.search
    }

    pub(crate) fn chunk_length(&self) -> u64 {
        lock(&self.pace).length
    }

    /// How long one thread is expected to take for so many positions.
    pub(crate) fn seconds(&self, positions: u64) -> f64 {
        lock(&self.pace).seconds_per_position * positions as f64
    }

    /// The length of the next chunk of `left` positions, for a thread that should be busy for at most `seconds`.
    pub(crate) fn cut(&self, left: u64, seconds: f64) -> u64 {
        let pace = lock(&self.pace);
        let length = ((seconds / pace.seconds_per_position) as u64).clamp(pace.shortest_length, pace.length);
        match length {
            _ if left as f64 <= length as f64 * STRETCH => left,
            _ if length == pace.length => left.div_ceil(left.div_ceil(length)).max(self.grain),
            _ => length,
        }
    }

    pub(crate) fn learn(&self, length: u64, time: Duration, finds: u64) {
        let (mut pace, seconds) = (lock(&self.pace), time.as_secs_f64());
        if length >= self.grain {
            pace.set_up_seconds = pace.set_up_seconds.min(seconds);
            pace.seconds_per_position = seconds / length as f64;
        }
        let set_up = pace.set_up_seconds.min(seconds);
        let target = outlasting_set_up(CHUNK_SECONDS, set_up);
        let factor = (target / seconds).min(self.finds_per_chunk as f64 / finds as f64);
        let next = (length as f64 * factor).min((length as f64 * MAX_GROWTH).max(pace.length as f64));
        pace.length = (next as u64).max(self.grain);
        pace.shortest_length = ((next * SMALLEST_SHARE.max(set_up / target)) as u64).clamp(self.grain, pace.length);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn plan() -> Arc<Plan> {
        Plan::with_finds_per_chunk("delta --bound 100 --to 2^60".parse().unwrap(), 1000)
    }

    #[test]
    fn chunks_follow_time_and_output_but_never_fall_below_the_grain() {
        let plan = plan();
        let length = 1024 * plan.grain;
        let after = |time, finds| {
            plan.learn(length, time, finds);
            plan.chunk_length()
        };
        assert_eq!(after(Duration::ZERO, 0), 32 * length);
        assert_eq!(after(SECOND * 8, 0), length / 4);
        assert_eq!(after(SECOND, 2000), length / 2);
        assert_eq!(after(SECOND, u64::MAX), plan.grain);
    }

    #[test]
    fn chunks_outgrow_a_slow_set_up() {
        let plan = plan();
        let time = |length: u64| SECOND * 3 + SECOND.mul_f64(length as f64 / plan.grain as f64 / 1000.0);
        for _ in 0..20 {
            plan.learn(plan.chunk_length(), time(plan.chunk_length()), 0);
        }
        assert_eq!(time(plan.chunk_length()).as_secs(), 24);
        assert_eq!(time(plan.cut(plan.chunk_length(), 0.0)).as_secs(), 5);
    }

    #[test]
    fn chunks_fit_the_time_allowed_and_leave_no_sliver() {
        let plan = plan();
        assert_eq!(plan.cut(1 << 50, 0.0), plan.grain);
        let length = 1024 * plan.grain;
        plan.learn(plan.grain, Duration::ZERO, 0);
        plan.learn(length, SECOND * 2, 0);
        assert_eq!(plan.cut(100 * length, 50.0), length);
        assert_eq!(plan.cut(length, 0.5), length / 4);
        assert_eq!(plan.cut(length, 0.0), length / 64);
        assert_eq!(plan.cut(length + 1, 50.0), length + 1);
        assert_eq!(plan.cut(length / 2 * 3, 50.0), length / 4 * 3);
        assert_eq!(plan.cut(1, 0.0), 1);
    }
}
