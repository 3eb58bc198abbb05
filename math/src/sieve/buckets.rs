//! The moduli too large to hit most blocks.
//!
//! Their hits on a long window are sorted into a bucket for each segment, and a segment's are added up in the L2 cache
//! when its turn comes. So a prime costs one division a window, and no memory between windows.

use super::{BLOCK, form::Progression};

/// Longer segments mean fewer buckets to write to, but the sums of one should fit the L2 cache.
const SEGMENT: usize = 8 * BLOCK;

/// A window costs a division for each prime, and up to 3 bytes for each position at the largest bounds.
const WINDOW: (u64, u64) = (1 << 23, 1 << 25);

pub(super) struct Buckets {
    /// Each hit is its index in the segment, above its weight in the low byte.
    hits: Vec<Vec<u32>>,
    /// The positions in this window.
    count: u64,
    next_block: usize,
    sums: Vec<u8>,
}

impl Buckets {
    /// For a sieve of `count` positions.
    pub fn new(bound: u32, count: u64) -> Self {
        let window = (8 * u64::from(bound)).clamp(WINDOW.0, WINDOW.1).min(count) as usize;
        let sums = vec![0; window.next_multiple_of(BLOCK).min(SEGMENT)];
        Self { hits: vec![Vec::new(); window.div_ceil(SEGMENT)], count: 0, next_block: 0, sums }
    }

    /// Starts a window of at most `left` positions if the last is used up, and returns its length.
    pub fn start_window(&mut self, left: u64) -> Option<u64> {
        ((self.next_block * BLOCK) as u64 >= self.count).then(|| {
            (self.count, self.next_block) = (left.min((self.hits.len() * SEGMENT) as u64), 0);
            self.count
        })
    }

    /// Adds the weight of each position of the progression.
    #[inline(always)]
    pub fn add(&mut self, progression: Progression, weight: impl Fn(u64) -> u8) {
        let (mut position, count) = (progression.first, self.count);
        while position < count {
            let hit = (position as u32 % SEGMENT as u32) << 8 | u32::from(weight(position));
            self.hits[position as usize / SEGMENT].push(hit);
            position += progression.modulus;
        }
    }

    /// The sums of the next block.
    #[inline(always)]
    pub fn next_block(&mut self) -> &[u8] {
        let start = self.next_block * BLOCK;
        self.next_block += 1;
        if start.is_multiple_of(SEGMENT) {
            self.sums.fill(0);
            for hit in self.hits[start / SEGMENT].drain(..) {
                let sum = &mut self.sums[hit as usize >> 8];
                *sum = sum.wrapping_add(hit as u8);
            }
        }
        &self.sums[start % SEGMENT..][..BLOCK]
    }
}
