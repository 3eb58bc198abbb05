//! The sieve itself: a byte for each position, in blocks that fit the L1 cache.
//!
//! Each block is filled from patterns, then hit by the moduli below twice its size, then by the larger ones from their
//! buckets.

use std::ops::Range;

use super::{
    buckets::Buckets,
    form::{Effect, Form, Progression},
    logarithms::Logarithms,
    patterns::{PATTERN_LIMIT, Patterns},
    strides::{STRIDE_LIMIT, Stride, Strides},
};
use crate::{
    Kernel,
    primes::Primes,
    simd::{Task, Vectors},
};

/// The positions in a block.
pub(crate) const BLOCK: usize = 1 << 15;

/// A bit for each position of a block.
pub(crate) type Bitmap = [u64; BLOCK / 64];

#[repr(align(64))]
struct Sums([u8; BLOCK]);

pub(crate) struct Sieve<'a> {
    form: Form<'a>,
    primes: &'a Primes,
    kernel: Kernel,
    /// The x not yet sieved.
    rest: Range<u64>,
    logarithms: Logarithms,
    patterns: Patterns,
    strides: Strides,
    stragglers: Vec<Stride>,
    buckets: Buckets,
    sums: Box<Sums>,
}

impl<'a> Sieve<'a> {
    /// `range` is not empty, and the form's values on it have at most 190 bits.
    pub fn new(form: Form<'a>, primes: &'a Primes, range: Range<u64>, kernel: Kernel) -> Self {
        let count = range.end - range.start;
        let logarithms = Logarithms::new(form.log2_at(range.end - 1));
        let small_primes = &primes.list()[..primes.list().partition_point(|&prime| u64::from(prime) < STRIDE_LIMIT)];
        let mut strides = Vec::new();
        form.progressions(small_primes, range.start, count, |progression| {
            if progression.modulus < STRIDE_LIMIT {
                let weight = weight(&logarithms, progression);
                strides.push(Stride { modulus: progression.modulus as u32, next: progression.first as u32, weight });
            }
        });
        let (tiny, strides) = strides.into_iter().partition(|stride| stride.modulus < PATTERN_LIMIT);
        let (strides, stragglers) = Strides::new(strides);
        Self {
            form,
            primes,
            kernel,
            rest: range,
            logarithms,
            patterns: Patterns::new(tiny),
            strides,
            stragglers,
            buckets: Buckets::new(primes.bound(), count),
            sums: Box::new(Sums([0; BLOCK])),
        }
    }

    /// Sets the bit of every smooth value in the next block, and of a few others unless it returns true.
    /// Bits past the end of the range are clear.
    pub fn next_block(&mut self, bits: &mut Bitmap) -> bool {
        let count = (self.rest.end - self.rest.start).min(BLOCK as u64) as usize;
        if count == 0 {
            bits.fill(0);
            return true;
        }
        if let Some(window) = self.buckets.start_window(self.rest.end - self.rest.start) {
            self.fill_buckets(window);
        }
        let threshold = self.logarithms.least_sum(self.form.log2_at(self.rest.start));
        self.kernel.run(SieveBlock { sieve: self, threshold, bits });
        if count < BLOCK {
            bits[count / 64] &= (1 << (count % 64)) - 1;
            bits[count / 64 + 1..].fill(0);
        }
        self.rest.start += count as u64;
        // A rough value's smooth part is at most the value over the least prime left out.
        let rough_log2 = self.form.log2_at(self.rest.start - 1) - f64::from(self.primes.least_absent()).log2();
        self.form.counts_every_power() && self.logarithms.excessive_sum(rough_log2) <= f64::from(threshold)
    }

    fn fill_buckets(&mut self, window: u64) {
        let Self { form, primes, rest, logarithms, buckets, .. } = self;
        form.progressions(
            primes.list(),
            rest.start,
            window,
            #[inline(always)]
            |progression| {
                let weight = weight(logarithms, progression);
                if progression.effect == Effect::CountRest {
                    buckets.add(progression, |position| weight * form.uncounted(progression, rest.start + position));
                } else if progression.modulus >= STRIDE_LIMIT {
                    buckets.add(progression, |_| weight);
                }
            },
        );
    }
}

#[inline(always)]
fn weight(logarithms: &Logarithms, progression: Progression) -> u8 {
    match progression.effect {
        Effect::Count | Effect::CountRest => logarithms.weight(progression.prime),
        Effect::Uncount => logarithms.weight(progression.prime).wrapping_neg(),
    }
}

struct SieveBlock<'a, 'b> {
    sieve: &'b mut Sieve<'a>,
    threshold: u8,
    bits: &'b mut Bitmap,
}

impl Task for SieveBlock<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vectors>(self) {
        let Self { sieve, threshold, bits } = self;
        let sums = &mut sieve.sums.0;
        sieve.patterns.fill(sums);
        sieve.strides.add(sums);
        for stride in &mut sieve.stragglers {
            stride.add(sums);
        }
        let distant = sieve.buckets.next_block().as_chunks::<64>().0;
        for ((word, near), distant) in bits.iter_mut().zip(sums.as_chunks::<64>().0).zip(distant) {
            let mut total = [0; 64];
            for index in 0..64 {
                total[index] = near[index].wrapping_add(distant[index]);
            }
            *word = V::bytes_at_least(&total, threshold);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng, rngs::StdRng};
    use rug::{Integer, ops::Pow};

    use super::*;
    use crate::{
        irreducible::{Irreducible, tests::curved},
        polynomial::Polynomial,
        sieve::{roots::Roots, set_bits},
    };

    /// The x that pass, of at most a block, and whether the sieve vouches for them.
    fn passing(roots: &Roots, primes: &Primes, range: Range<u64>) -> (Vec<u64>, bool) {
        let (mut bits, start) = ([0; BLOCK / 64], range.start);
        let is_exact = Sieve::new(Form::Curved(roots), primes, range, Kernel::best()).next_block(&mut bits);
        (set_bits(&bits, &mut Vec::new()).iter().map(|&index| start + u64::from(index)).collect(), is_exact)
    }

    #[test]
    fn every_smooth_value_passes_and_no_other_where_the_sieve_says_so() {
        let (mut random, mut exact_blocks) = (StdRng::seed_from_u64(13), 0);
        for factor in curved() {
            let primes = Primes::up_to(random.random_range(10..1 << 17));
            let roots = Roots::new(factor, primes.list());
            let longest = random.random_range(48..80) / roots.polynomial().degree() as u32;
            let start = random.random_range(1 << (longest - 1)..1 << longest);
            let (passed, is_exact) = passing(&roots, &primes, start..start + 500);
            let mut smooth: Vec<u64> = (start..start + 500).collect();
            primes.retain_smooth(&mut smooth, |&x| roots.polynomial().at(x));
            assert!(smooth.iter().all(|x| passed.contains(x)), "{factor:?} from {start}");
            assert!(!is_exact || passed == smooth, "{factor:?} from {start}");
            exact_blocks += usize::from(is_exact && !smooth.is_empty());
        }
        assert!(exact_blocks > 5, "{exact_blocks}");
    }

    /// The x below prime^exponent at which that power divides the polynomial, by Newton's method from simple roots.
    fn multiples(factor: Irreducible, polynomial: &Polynomial, prime: u32, exponent: u32) -> Vec<u64> {
        let power = Integer::from(prime).pow(exponent);
        let improved = |x: u64| {
            let step = polynomial.derivative().at(x).invert(&power).ok()? * polynomial.at(x);
            (x - step).modulo(&power).to_u64()
        };
        let lifted = |root| (0..exponent).try_fold(root, |x, _| improved(x));
        factor.root_finder()(prime).into_iter().filter_map(lifted).collect()
    }

    #[test]
    fn a_high_power_of_a_prime_neither_hides_a_smooth_value_nor_passes_a_rough_one() {
        const MARGIN: u64 = 1000;
        let primes = Primes::up_to(1 << 16);
        // For each kind of prime, from about the last power in the table on.
        let exponents = |prime: u32| match prime {
            ..40 => (26..=40).map(|bits| (f64::from(bits) / f64::from(prime).log2()) as u32).collect(),
            400..500 => BTreeSet::from([3, 4]),
            8100..8500 | 65_300.. => BTreeSet::from([2, 3]),
            _ => BTreeSet::new(),
        };
        let (mut smooth, mut rough, mut rough_passed) = (0, 0, 0);
        for factor in [Irreducible::Cyclotomic(3), Irreducible::Cyclotomic(4), Irreducible::Cosine(12)] {
            let roots = Roots::new(factor, primes.list());
            for &prime in primes.list() {
                let cases = exponents(prime)
                    .into_iter()
                    .flat_map(|exponent| multiples(factor, roots.polynomial(), prime, exponent));
                for x in cases.filter(|&x| x > 100 * MARGIN) {
                    let (passed, is_exact) = passing(&roots, &primes, x - MARGIN..x + MARGIN);
                    let passes = passed.contains(&x);
                    let is_smooth = primes.is_smooth(&roots.polynomial().at(x));
                    assert!(passes == is_smooth || passes && !is_exact, "{factor:?} at {x}, for {prime}");
                    *(if is_smooth { &mut smooth } else { &mut rough }) += 1;
                    rough_passed += usize::from(passes && !is_smooth);
                }
            }
        }
        assert!(smooth > 100 && rough > 100 && rough_passed * 20 < rough, "{smooth}, {rough}, {rough_passed}");
    }
}
