use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::*;
use crate::pell::plain::fundamental_solution;

fn survivors(kernel: Kernel, max_bits: u32, coefficients: &[Integer], error: f64) -> Vec<Integer> {
    let mut screen = Screen::new(kernel, max_bits);
    for d in coefficients {
        let approximate = d.to_f64() * if d.significant_bits() > 53 { 1.0 + error } else { 1.0 };
        screen.push(&[d], |d| Coefficient { approximate, low: d.to_u128_wrapping() }, |&d| d.clone());
    }
    screen.run(true);
    screen.survivors
}

/// The bit length of the m of the fundamental solution, if it is at most `max_bits`.
fn solution_bits(d: &Integer, max_bits: u32) -> Option<u32> {
    fundamental_solution(d, &((Integer::from(2) << max_bits) - 1)).map(|(x, _)| x.significant_bits() - 1)
}

/// A coefficient close above or below 2^bits with a small solution, and its x: D = m(m+1)/(st)² for m a multiple of s²
/// and m+1 one of t². s and t have at most so many bits.
fn solvable(bits: u32, factor_bits: [u32; 2], random: &mut StdRng) -> (Integer, Integer) {
    loop {
        let [s, t] = factor_bits.map(|bits| Integer::from(random.random_range(1u64..1 << bits)));
        let (s_squared, t_squared) = (s.square(), t.square());
        let Ok(inverse) = s_squared.clone().invert(&t_squared) else { continue };
        let modulus = s_squared.clone() * &t_squared;
        let target = ((modulus.clone() << bits).sqrt() / &modulus + random.random_range(-1..3)) * &modulus;
        let m: Integer = target - inverse * s_squared;
        if m > 0 {
            return (m.clone() * (m.clone() + 1u32) / modulus, m * 2 + 1);
        }
    }
}

fn solvable_near(bits: u32, random: &mut StdRng) -> Vec<Integer> {
    (0..200).map(|_| solvable(bits, [random.random_range(1..=(bits / 4 - 2).min(30)); 2], random).0).collect()
}

fn passes_by_its_fraction(d: &Integer, largest_x: f64) -> bool {
    let d = Coefficient { approximate: d.to_f64(), low: d.to_u128_wrapping() };
    !fractions::screen(&[d], largest_x.sqrt() * SIZE_SCALE * SIZE_MARGIN).is_empty()
}

/// Factors of unequal length make long partial quotients, which a rounded fraction gets wrong.
#[test]
fn the_fraction_keeps_a_solution_whose_x_is_the_limit() {
    let mut random = StdRng::seed_from_u64(5);
    for _ in 0..50_000 {
        let y_bits = random.random_range(2..52);
        let s_bits = random.random_range(1..y_bits);
        let (d, x) = solvable(random.random_range(124..170), [s_bits, y_bits - s_bits], &mut random);
        assert!(passes_by_its_fraction(&d, x.to_f64()), "D = {d}");
    }
}

#[test]
fn the_fraction_drops_nearly_all_other_equations() {
    let mut random = StdRng::seed_from_u64(6);
    let coefficients = (0..2000).map(|_| Integer::from(random.random::<u128>() | 1 << 127) * 255 + 1);
    assert!(coefficients.filter(|d| passes_by_its_fraction(d, two_to(101))).count() < 40);
}

#[test]
fn a_solution_exactly_at_the_cap_survives_on_both_sides_of_every_width_limit() {
    let mut random = StdRng::seed_from_u64(4);
    for bits in [20, 45, 46, 47, 53, 64, 103, 104, 105, 123, 124, 125, 126, 127, 128, 169, 170, 171] {
        let coefficients = solvable_near(bits, &mut random);
        assert!(coefficients.iter().any(|d| d.significant_bits() == bits));
        assert!(coefficients.iter().any(|d| d.significant_bits() == bits + 1));
        for d in coefficients {
            let cap = solution_bits(&d, 400).unwrap();
            for kernel in Kernel::available() {
                let error = two_to(-46) * f64::from(random.random_range(-1..=1));
                assert_eq!(
                    survivors(kernel, cap, std::slice::from_ref(&d), error),
                    std::slice::from_ref(&d),
                    "{kernel}"
                );
            }
        }
    }
}

#[test]
fn long_walks_survive_at_the_cap_and_few_beyond_it() {
    let coefficients: Vec<Integer> = (500_000..503_000).map(Integer::from).collect();
    let sizes: Vec<_> = coefficients.iter().map(|d| solution_bits(d, 1500)).collect();
    for cap in [1, 20, 100, 256, 257, F32_MAX_BITS, F32_MAX_BITS + 1, 1024] {
        for kernel in Kernel::available() {
            let survivors = survivors(kernel, cap, &coefficients, 0.0);
            for (d, size) in coefficients.iter().zip(&sizes) {
                let size = size.unwrap_or(u32::MAX);
                assert!(size > cap || survivors.contains(d), "{kernel} lost D = {d} at {cap} bits");
                assert!(size < cap + 100 || !survivors.contains(d), "{kernel} kept D = {d} at {cap} bits");
            }
        }
    }
}

#[test]
fn the_largest_partial_quotients_are_exact() {
    for bits in [23u32, 52, 62, 63, 85] {
        let roots = (1..40).map(|below| (Integer::from(1) << bits) - below);
        // r² + 2 and (r+1)² − 1 have tiny Q, so quotients near 2r.
        let coefficients: Vec<Integer> = roots
            .flat_map(|r: Integer| [1, 2, 4].map(|c| r.clone().square() + c).into_iter().chain([r.clone() * (r + 2)]))
            .collect();
        for kernel in Kernel::available() {
            let survivors = survivors(kernel, 8 * bits, &coefficients, 0.0);
            for d in &coefficients {
                let (survives, is_solvable) = (survivors.contains(d), solution_bits(d, 8 * bits).is_some());
                // Integer lanes leave so large a quotient to the exact stage.
                assert!(survives == is_solvable || survives && bits >= 52, "{kernel}, D = {d}");
            }
        }
    }
}

/// A tiny Q gives a wrong quotient at once, in a lane that is past the limit while its neighbours walk on.
#[test]
fn a_wrong_quotient_past_the_limit_neither_survives_nor_holds_up_the_others() {
    let mut random = StdRng::seed_from_u64(7);
    for (root_bits, cap) in [(61, 59), (84, 82)] {
        let past_limit = |random: &mut StdRng| {
            Integer::from(random.random_range(1u128 << root_bits..2 << root_bits)).square() + random.random::<u16>()
        };
        let (mut coefficients, mut solved) = (Vec::new(), Vec::new());
        for _ in 0..500 {
            let (d, _) = solvable(if root_bits < 62 { 105 } else { 125 }, [3, 3], &mut random);
            solved.extend(solution_bits(&d, cap).map(|_| d.clone()));
            coefficients.extend([d, past_limit(&mut random), past_limit(&mut random), past_limit(&mut random)]);
        }
        assert!(solved.len() > 400);
        for kernel in Kernel::available() {
            let survivors = survivors(kernel, cap, &coefficients, 0.0);
            assert!(survivors.iter().all(|d| d.significant_bits() <= 2 * root_bits), "{kernel}");
            assert!(solved.iter().all(|d| survivors.contains(d)), "{kernel}");
        }
    }
}
