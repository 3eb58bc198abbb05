//! Stratified samples of a search. The strata that hold most time or most pairs are halved again and again.

use std::{ops::Range, sync::atomic::AtomicBool, thread, time::Instant};

use twinsmooth_math::{Kernel, Search, Searcher, Stopped};
use twinsmooth_worker::{CHUNK_SECONDS, outlasting_set_up};

use super::sample::Sample;

/// A stratum with less than this share of the positions and of the time gets a shorter sample, in proportion.
const MAJOR_SHARE: f64 = 1.0 / 24.0;
const SHORTEST_SECONDS: f64 = 0.05;

pub struct Survey {
    searcher: Searcher,
    grain: u64,
    positions: u64,
    /// The least that a sample takes, which with a large bound is mostly set-up.
    least_seconds: f64,
    /// They tile the positions, in order.
    strata: Vec<Stratum>,
}

#[derive(Clone)]
struct Stratum {
    positions: Range<u64>,
    sample: Sample,
}

impl Stratum {
    fn length(&self) -> u64 {
        self.positions.end - self.positions.start
    }

    fn scaled(&self, value: f64) -> f64 {
        value * self.length() as f64 / self.sample.length().max(1) as f64
    }

    fn seconds(&self) -> f64 {
        self.scaled(self.sample.seconds)
    }

    fn pairs(&self) -> f64 {
        self.scaled(self.sample.pairs as f64)
    }

    fn is_exact(&self) -> bool {
        self.sample.positions == self.positions
    }
}

impl Survey {
    /// Takes the first sample.
    pub fn start(search: &Search, kernel: Kernel, stop: &AtomicBool) -> Result<Self, Stopped> {
        let (searcher, grain, positions) = (search.searcher(kernel), search.grain(), search.positions());
        // The first of these builds the tables.
        let shortest = || Sample::lasting(0.0, &searcher, &(0..positions), grain, stop);
        let least_seconds = shortest().and_then(|_| shortest())?.seconds;
        let mut survey = Self { searcher, grain, positions, least_seconds, strata: Vec::new() };
        survey.strata.push(survey.sampled(0..positions, grain, sample_seconds(1.0, least_seconds), stop)?);
        Ok(survey)
    }

    /// Samples on `threads` threads until the deadline, a stop, or the whole search has been run.
    pub fn refine(&mut self, threads: usize, deadline: Instant, stop: &AtomicBool) {
        let started = Instant::now();
        let first_third = started + deadline.saturating_duration_since(started) / 3;
        self.refine_until(first_third, stop, |survey| survey.most_in_doubt(threads));
        // The low end of a range often holds most of its pairs, in a part too small for a sample to hit. Its samples
        // are short, so they get turns of their own, which wait for no long one, until its first pairs are counted.
        self.refine_until(deadline, stop, |survey| survey.open().filter(|&index| index == 0).collect());
        self.refine_until(deadline, stop, |survey| survey.most_in_doubt(threads));
    }

    /// In each turn, refines the strata that `choose` names in ascending order, each on a thread.
    fn refine_until(&mut self, deadline: Instant, stop: &AtomicBool, choose: impl Fn(&Self) -> Vec<usize>) {
        while Instant::now() < deadline {
            let chosen = choose(self);
            let refined: Result<Vec<_>, Stopped> = thread::scope(|scope| {
                let survey = &*self;
                let runs: Vec<_> =
                    chosen.iter().map(|&index| scope.spawn(move || survey.refined(index, stop))).collect();
                runs.into_iter()
                    .map(|run| run.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                    .collect()
            });
            let Some(refined) = refined.ok().filter(|refined| !refined.is_empty()) else { return };
            for (index, strata) in chosen.into_iter().zip(refined).rev() {
                self.strata.splice(index..=index, strata);
            }
        }
    }

    pub fn core_seconds(&self) -> f64 {
        self.strata.iter().map(Stratum::seconds).sum()
    }

    pub fn pairs(&self) -> f64 {
        self.strata.iter().map(Stratum::pairs).sum()
    }

    pub fn samples(&self) -> impl ExactSizeIterator<Item = &Sample> {
        self.strata.iter().map(|stratum| &stratum.sample)
    }

    /// The indices of the strata not yet run in full.
    fn open(&self) -> impl Iterator<Item = usize> {
        (0..self.strata.len()).filter(|&index| !self.strata[index].is_exact())
    }

    /// The `count` most important of those, in ascending order.
    fn most_in_doubt(&self, count: usize) -> Vec<usize> {
        let (seconds, pairs) = (self.core_seconds(), self.pairs().max(1.0));
        let weight = |&index: &usize| {
            let stratum = &self.strata[index];
            let shares = [stratum.length() as f64 / self.positions as f64, stratum.pairs() / pairs];
            stratum.seconds() / seconds + shares.iter().sum::<f64>() / 4.0
        };
        let mut open: Vec<_> = self.open().collect();
        open.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        open.truncate(count);
        open.sort_unstable();
        open
    }

    /// What replaces a stratum: its halves, of which one keeps the sample, or itself run in full.
    fn refined(&self, index: usize, stop: &AtomicBool) -> Result<Vec<Stratum>, Stopped> {
        let stratum = &self.strata[index];
        let Stratum { positions, sample } = stratum.clone();
        if stratum.length() <= 2 * sample.length() {
            return Ok(vec![self.sampled(positions, stratum.length(), 0.0, stop)?]);
        }
        let share = (stratum.seconds() / self.core_seconds()).max(stratum.length() as f64 / self.positions as f64);
        let seconds = sample_seconds(share, self.least_seconds);
        // The other half may be far slower, so its sample starts short.
        let length = ((sample.length() as f64 * seconds / sample.seconds / 12.0) as u64).max(self.grain);
        let middle = positions.start.midpoint(positions.end);
        let half = |half: Range<u64>| match half.start <= sample.positions.start && sample.positions.end <= half.end {
            true => Ok(Stratum { positions: half, sample: sample.clone() }),
            false => self.sampled(half, length, seconds, stop),
        };
        Ok(vec![half(positions.start..middle)?, half(middle..positions.end)?])
    }

    fn sampled(&self, positions: Range<u64>, length: u64, seconds: f64, stop: &AtomicBool) -> Result<Stratum, Stopped> {
        Ok(Stratum { sample: Sample::lasting(seconds, &self.searcher, &positions, length, stop)?, positions })
    }
}

/// Positions cost more in short runs, so a stratum that matters is sampled for as long as a worker's chunk lasts.
fn sample_seconds(share: f64, set_up_seconds: f64) -> f64 {
    outlasting_set_up((CHUNK_SECONDS * share / MAJOR_SHARE).clamp(SHORTEST_SECONDS, CHUNK_SECONDS), set_up_seconds)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_minor_stratum_gets_a_short_sample_only_if_the_set_up_is_quick() {
        assert_eq!([1.0, 1e-6].map(|share| sample_seconds(share, 0.001)), [2.0, 0.05]);
        assert_eq!([1.0, 1e-6].map(|share| sample_seconds(share, 0.5)), [4.0, 4.0]);
    }

    #[test]
    fn with_time_enough_the_strata_are_run_in_full_and_count_each_pair_once() {
        let (search, stop) = ("lehmer --bound 53".parse::<Search>().unwrap(), AtomicBool::new(false));
        let mut survey = Survey::start(&search, Kernel::best(), &stop).unwrap();
        let sample = Sample::of(&survey.searcher, 100..200, &stop).unwrap();
        survey.strata = vec![Stratum { positions: 0..search.positions(), sample }];
        survey.refine(3, Instant::now() + Duration::from_secs(3600), &stop);
        assert!(survey.strata.len() > 1);
        assert_eq!(survey.samples().map(Sample::length).sum::<u64>(), search.positions());
        // OEIS A002071.
        assert_eq!(survey.pairs(), 1930.0);
    }
}
