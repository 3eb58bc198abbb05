//! `bench`: this machine's rate at a fixed workload for each method.

use std::{collections::BTreeSet, fs, sync::atomic::AtomicBool, thread, time::Instant};

use anyhow::Result;
use serde_json::json;
use twinsmooth_math::{Kernel, Round, Search, self_test};
use twinsmooth_worker::CHUNK_SECONDS;

use super::estimate::sample::Sample;
use crate::{
    arguments::Compute,
    output::{Format, FormatOption, RowWriter},
    progress,
};

/// What a position is, and the search. A stretch of each is timed, or all of one that works in rounds.
const WORKLOADS: &[(&str, &str)] = &[
    ("Δ", "delta --bound 2^15 --from 2^43 --to 2^43+2^36"),
    ("w", "nth --bound 2^15 --n 6 --from 2^40 --to 2^40+2^36"),
    ("equations", "small-primes --bound 2^15 --factors 6 --from 2^49 --to 2^51"),
    ("equations", "lehmer --bound 113 --max-bits 100"),
    ("m", "sieve --bound 2^16 --from 2^41 --to 2^41+2^36"),
    ("x", "power --bound 2^15 --degree 6 --from 2^40 --to 2^40+2^36"),
    ("x", "pte --bound 2^15 --size 6 --from 2^42 --to 2^42+2^36"),
    ("trials", "xgcd --bound 2^16 --seed 1 --trials 2^36 --min-bits 128 --max-bits 128"),
    ("positions", "chm --bound 47"),
];

/// Measure this machine's speed at each method, to size a cluster
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinsmooth bench --threads 1 --kernel avx2")]
pub struct Args {
    #[command(flatten)]
    compute: Compute,
    #[command(flatten)]
    format: FormatOption,
}

pub fn run(args: Args) -> Result<()> {
    let (kernel, threads, cpu, format) = (args.compute.kernel, args.compute.threads(), cpu(), args.format.get());
    tracing::info!("{cpu}, kernel {kernel}, {}", progress::count(threads.into(), "thread"));
    self_test(kernel)?;
    let columns = ["method", "unit", "rate_per_thread", "rate", "search", "threads", "kernel", "cpu"];
    let mut rows = RowWriter::new(format, if format == Format::Table { &columns[..5] } else { &columns })?;
    let shown = |rate: f64| if format == Format::Table { json!(progress::rate(rate)) } else { json!(rate.round()) };
    for &(unit, line) in WORKLOADS {
        let search: Search = line.parse()?;
        // Every thread does the same work, so that they compete for the caches as in a real run.
        let rate = thread::scope(|scope| {
            let runs: Vec<_> = (0..threads).map(|_| scope.spawn(|| rate(&search, kernel))).collect();
            runs.into_iter()
                .map(|run| run.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .sum::<Result<f64>>()
        })?;
        rows.write(&json!({
            "method": search.request().method,
            "unit": unit,
            "rate_per_thread": shown(rate / f64::from(threads)),
            "rate": shown(rate),
            "search": line,
            "threads": threads,
            "kernel": kernel.to_string(),
            "cpu": cpu,
        }))?;
        rows.flush()?;
    }
    Ok(rows.finish()?)
}

/// Positions a second on one thread.
fn rate(search: &Search, kernel: Kernel) -> Result<f64> {
    let stop = AtomicBool::new(false);
    let Some(mut round) = search.first_round(Vec::new()) else {
        let (searcher, all) = (search.searcher(kernel), 0..search.positions());
        // The first sample finds the length, and builds the tables.
        let length = Sample::lasting(CHUNK_SECONDS / 8.0, &searcher, &all, search.grain(), &stop)?.length();
        let sample = Sample::lasting(CHUNK_SECONDS, &searcher, &all, 8 * length, &stop)?;
        return Ok(sample.length() as f64 / sample.seconds);
    };
    let (started, mut positions) = (Instant::now(), 0);
    while !round.fresh.is_empty() {
        let (search, mut fresh) = (search.in_round(round.clone()), BTreeSet::new());
        search.searcher(kernel).search(0..search.positions(), &stop, &mut |_, m| fresh.extend([m.clone()]))?;
        positions += search.positions();
        round = Round { old: [round.old, round.fresh].concat(), fresh: fresh.into_iter().collect() };
    }
    Ok(positions as f64 / started.elapsed().as_secs_f64())
}

fn cpu() -> String {
    let listing = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = listing.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    name.map_or(std::env::consts::ARCH, |(_, name)| name.trim()).to_owned()
}

#[cfg(test)]
mod tests {
    use twinsmooth_math::METHODS;

    use super::*;

    #[test]
    fn every_method_has_a_workload() {
        let searches = WORKLOADS.iter().map(|(_, line)| line.parse::<Search>().unwrap());
        let methods: Vec<_> = searches.map(|search| search.request().method.clone()).collect();
        assert_eq!(methods, METHODS.iter().map(|method| method.name).collect::<Vec<_>>());
    }
}
