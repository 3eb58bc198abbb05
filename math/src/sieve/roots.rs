//! The roots of a polynomial modulo every prime power that a sieve follows.

use super::{
    form::{Effect, Progression},
    strides::STRIDE_LIMIT,
};
use crate::{irreducible::Irreducible, polynomial::Polynomial};

/// Higher degrees have values too long for a byte to hold their logarithm.
pub(super) const MAX_DEGREE: usize = 8;

/// The first power of a prime above this is the last in the table, and the values that it divides are computed in full.
/// A higher limit makes those fewer and the table longer.
const POWER_LIMIT: u64 = 1 << 26;
// Only buckets can weigh each hit of a progression by itself.
const _: () = assert!(POWER_LIMIT >= STRIDE_LIMIT);

/// The table for one polynomial, whose leading coefficient and discriminant have no prime factor above 2^13.
pub(crate) struct Roots {
    polynomial: Polynomial,
    /// All powers of the primes up to 2^13, each with its root as `first`.
    small: Vec<Progression>,
    large: Vec<LargeRoot>,
}

/// `root` modulo the prime, and root + lift·prime modulo its square.
struct LargeRoot {
    prime: u32,
    root: u32,
    lift: u32,
}

impl Roots {
    pub fn new(factor: Irreducible, primes: &[u32]) -> Self {
        let (polynomial, roots_modulo) = (factor.polynomial(), factor.root_finder());
        let slope = polynomial.derivative();
        // Hensel's lemma: the t for which root + t·power is a root modulo power·prime.
        let lifts = |root: u64, power: u64, prime: u32| {
            let value = (polynomial.at(root) / power).mod_u(prime);
            match slope.at(root).invert(&prime.into()) {
                Ok(inverse) => {
                    let lift = u64::from((-inverse * value).mod_u(prime));
                    lift..lift + 1
                }
                Err(_) => 0..if value == 0 { u64::from(prime) } else { 0 },
            }
        };
        let (mut small, mut large) = (Vec::new(), Vec::new());
        for &prime in primes {
            let mut modulus = u64::from(prime);
            let mut roots = roots_modulo(prime);
            if modulus * modulus > POWER_LIMIT {
                let lifted =
                    |root| LargeRoot { prime, root: root as u32, lift: lifts(root, modulus, prime).start as u32 };
                large.extend(roots.into_iter().map(lifted));
                continue;
            }
            while modulus <= POWER_LIMIT {
                small.extend(roots.iter().map(|&first| Progression { modulus, first, prime, effect: Effect::Count }));
                let lifted = |&root: &u64| lifts(root, modulus, prime).map(move |lift| root + lift * modulus);
                roots = roots.iter().flat_map(lifted).collect();
                modulus *= u64::from(prime);
            }
            small.extend(roots.iter().map(|&first| Progression { modulus, first, prime, effect: Effect::CountRest }));
        }
        Self { polynomial, small, large }
    }

    pub(super) fn polynomial(&self) -> &Polynomial {
        &self.polynomial
    }

    #[inline(always)]
    pub(super) fn progressions(&self, bound: u32, start: u64, count: u64, mut visit: impl FnMut(Progression)) {
        for &progression in self.small.iter().take_while(|progression| progression.prime <= bound) {
            meets(progression, start, count, &mut visit);
        }
        for &LargeRoot { prime, root, lift } in self.large.iter().take_while(|root| root.prime <= bound) {
            let (modulus, first) = (u64::from(prime), u64::from(root));
            if meets(Progression { modulus, first, prime, effect: Effect::Count }, start, count, &mut visit) {
                let (first, modulus) = (first + u64::from(lift) * modulus, modulus * modulus);
                meets(Progression { modulus, first, prime, effect: Effect::CountRest }, start, count, &mut visit);
            }
        }
    }
}

/// Whether the progression meets `start..start + count`. If so, it is visited with `first` counted from `start`.
#[inline(always)]
fn meets(progression: Progression, start: u64, count: u64, visit: &mut impl FnMut(Progression)) -> bool {
    let (first, wrapped) = progression.first.overflowing_sub(start % progression.modulus);
    let first = if wrapped { first.wrapping_add(progression.modulus) } else { first };
    if first < count {
        visit(Progression { first, ..progression });
    }
    first < count
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rug::Integer;

    use super::*;
    use crate::{irreducible::tests::curved, primes::Primes};

    #[test]
    fn roots_lift_for_primes_up_to_the_largest_bound() {
        let top = std::iter::successors(Some(Integer::from(1 << 30)), |prime| Some(prime.clone().prev_prime()));
        let mut primes: Vec<_> = top.skip(1).take(200).map(|prime| prime.to_u32().unwrap()).collect();
        primes.extend(Primes::up_to(50).list().iter().rev());
        primes.reverse();
        for factor in curved() {
            let (polynomial, mut large) = (factor.polynomial(), HashSet::new());
            Roots::new(factor, &primes).progressions(
                u32::MAX,
                0,
                u64::MAX,
                |Progression { modulus, first, .. }| {
                    assert_eq!(polynomial.at(first) % modulus, 0);
                    assert!(modulus < 1 << 59 || large.insert((modulus, first)), "{factor:?} repeats a root");
                },
            );
            assert!(large.len() > 100 && large.len().is_multiple_of(polynomial.degree()), "{factor:?}: {large:?}");
        }
    }
}
