//! The thread pool and lease loop of a twinsmooth worker.
//!
//! [`Pool`] searches ranges on threads of its own. [`work`] feeds it units leased from a coordinator.

#![warn(missing_docs)]

mod attempt;
mod editions;
mod link;
mod outbox;
mod plan;
mod pool;
mod worker;

pub use plan::{CHUNK_SECONDS, Plan, outlasting_set_up};
pub use pool::{Chunk, Job, Pool};
pub use worker::{Options, work};
