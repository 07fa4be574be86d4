//! Joining the other ranks at the start, and ending together.

use std::process::ExitCode;
use std::time::Duration;

use super::Ranks;
use super::launcher::Launch;
#[cfg(feature = "mpi")]
use super::network;
use crate::base::{Error, Result};

/// This process among the tasks that were started with it.
pub struct Job {
    ranks: Ranks,
    launch: Option<Launch>,
    #[cfg(feature = "mpi")]
    session: Option<(network::AbortOnPanic, network::Session)>,
}

impl Job {
    /// Starts MPI only under a launcher: on its own, MPI takes a while to start, and on many login nodes it fails.
    #[cfg(feature = "mpi")]
    pub fn join() -> Result<Self> {
        Self::join_with(network::LONGEST_PIECE)
    }

    #[cfg(feature = "mpi")]
    pub(super) fn join_with(longest_piece: usize) -> Result<Self> {
        let Some(launch) = Launch::detect() else {
            return Ok(Self { ranks: Ranks::single(), launch: None, session: None });
        };
        let (session, network) = network::Session::start(longest_piece)?;
        let ranks = Ranks::over(Box::leak(Box::new(network)));
        let (rank, turn, report) = (ranks.rank(), turn_to_speak(ranks), std::panic::take_hook());
        std::panic::set_hook(Box::new(move |panic| {
            std::thread::sleep(turn);
            eprintln!("error: rank {rank} has met a fault in mizzle itself\n  help: please report it, with the case");
            report(panic);
        }));
        Ok(Self { ranks, launch: Some(launch), session: Some((network::AbortOnPanic, session)) })
    }

    #[cfg(not(feature = "mpi"))]
    pub fn join() -> Result<Self> {
        Ok(Self { ranks: Ranks::single(), launch: Launch::detect() })
    }

    /// Whether this is the one process that prints.
    pub fn speaks(&self) -> bool {
        // Where the launcher does not tell the number of tasks, the first cannot know that anything is amiss.
        self.ranks.is_first() && self.stranded().is_none_or(|launch| launch.task == 0 || launch.tasks.is_none())
    }

    /// The launch, if it has started other tasks that this one cannot reach.
    fn stranded(&self) -> Option<&Launch> {
        self.launch.as_ref().filter(|launch| launch.has_others() && self.ranks.count() == 1)
    }

    /// The ranks that share the work. Tasks that cannot reach each other would all do all of it, into one folder.
    pub fn ranks(&self) -> Result<Ranks> {
        let Some(Launch { evidence, .. }) = self.stranded() else { return Ok(self.ranks) };
        let (cause, cure) = if cfg!(feature = "mpi") {
            (
                "MPI does not connect them",
                "use the launcher of the MPI that mizzle was built with; srun may need --mpi=pmix",
            )
        } else {
            ("this mizzle was built without MPI", "build it with --features mpi, or start a single task")
        };
        Err(Error::input(format!("several tasks were started ({evidence}), but {cause}"), cure))
    }

    /// Does work that needs no other task, and that only the one that prints need do.
    pub fn once(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.ranks.on_first(work).map(drop)
    }

    /// Ends the job with `status`, after one rank has had the `last_word`.
    ///
    /// Ranks agree on the failures that they expect, and so all come here. One that has failed alone
    /// would leave the others waiting for it, so after a few seconds it speaks and ends them.
    pub fn leave(self, status: u8, last_word: impl FnOnce()) -> ExitCode {
        #[cfg(feature = "mpi")]
        if let Some((_, session)) = &self.session
            && !session.meet((status != 0).then(|| Duration::from_secs(3) + turn_to_speak(self.ranks)))
        {
            last_word();
            network::abort(status);
        }
        if self.speaks() {
            last_word();
        } else if status != 0 && self.stranded().is_some() {
            // A launcher ends all tasks when one fails, perhaps before the first has spoken.
            std::thread::sleep(Duration::from_secs(1));
        }
        #[cfg(feature = "mpi")]
        if let Some((_, session)) = &self.session {
            if self.speaks() && super::ranks::MUST_ABORT.load(std::sync::atomic::Ordering::Relaxed) {
                network::abort(status);
            }
            session.meet(None);
        }
        ExitCode::from(status)
    }
}

/// How long a rank that has failed on its own waits before it speaks. If all have, the first ends the rest unheard.
#[cfg(feature = "mpi")]
fn turn_to_speak(ranks: Ranks) -> Duration {
    let later = 3.0 + 2.0 * ranks.rank() as f64 / ranks.count() as f64;
    Duration::from_secs_f64(if ranks.is_first() { 0.0 } else { later })
}
