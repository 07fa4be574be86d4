//! Each test starts itself again under `mpirun`, and the ranks run its body.

use std::process::Command;
use std::time::{Duration, Instant};

use mizzle_allocator as _;

use super::*;

/// Far below a real piece, so that nearly every message is split.
const PIECE: usize = 40;

/// Returns the job's exit status and what it wrote. `body` gives a rank's exit status.
fn on_ranks(count: usize, body: impl FnOnce(Ranks) -> u8) -> (i32, String) {
    on_ranks_with(&[], count, body)
}

fn on_ranks_with(settings: &[(&str, &str)], count: usize, body: impl FnOnce(Ranks) -> u8) -> (i32, String) {
    const TEST: &str = "MIZZLE_TEST_ON_RANKS";
    if std::env::var_os(TEST).is_some() {
        let job = Job::join_with(PIECE, |_| {}).unwrap();
        let status = body(job.ranks().unwrap());
        assert_eq!(job.leave(status, || eprintln!("the last word")), status);
        std::process::exit(status.into());
    }
    // Two `mpirun` that start together can fail to make the same temporary folder.
    let (start, temporary) = (Instant::now(), temp_dir::TempDir::new().unwrap());
    let output = Command::new("mpirun")
        .args(["-n", &count.to_string()])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap(), "--nocapture"])
        .envs([(TEST, "1"), ("MPIEXEC_TIMEOUT", "60"), ("OMPI_MCA_rmaps_base_oversubscribe", "1")])
        .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")])
        .env("TMPDIR", temporary.path())
        .envs(settings.iter().copied())
        .output()
        .expect("mpirun is on the PATH");
    assert!(start.elapsed() < Duration::from_secs(60), "the job hung");
    (output.status.code().unwrap(), String::from_utf8_lossy(&output.stderr).into_owned())
}

#[test]
fn messages_that_must_be_split_arrive_whole_and_in_order() {
    let (status, said) = on_ranks(3, |ranks| {
        let (rank, next, last) = (ranks.rank(), (ranks.rank() + 1) % 3, (ranks.rank() + 2) % 3);
        let message = |from: usize, len: usize| (0..len).map(|i| (1000 * from + i) as f64).collect::<Vec<_>>();
        // Five numbers fill a piece exactly.
        for len in [0, 1, 5, 6, 10, 999] {
            let mut received = vec![f64::NAN; len];
            ranks.exchange(&[(next, &message(rank, len))], vec![(last, &mut received)], || {});
            assert_eq!(received, message(last, len));
            assert_eq!(ranks.route(message(rank, len).into_iter().map(|value| (next, value))), message(last, len));
            let swapped = ranks.swap(&[next, last], [(next, message(rank, len))].into());
            assert_eq!(swapped.get(&last).cloned().unwrap_or_default(), message(last, len));
            assert_eq!(ranks.ask_in_turn(message(rank, len), |asked| asked.repeat(2)), message(rank, len).repeat(2));
            assert_eq!(ranks.sum_before(len), rank * len);
            let (mut sums, mut maxima) = (vec![1.0; len], message(rank, 7));
            ranks.combine(vec![&mut sums], vec![&mut maxima]);
            assert_eq!((sums, maxima), (vec![3.0; len], message(2, 7)));
            let mut maxima = message(rank, len);
            assert_eq!(
                ranks.sparse_exchange_with([(next, vec![rank])].into(), &mut maxima),
                [(last, vec![last])].into()
            );
            assert_eq!(maxima, message(2, len));
            assert_eq!(ranks.all_gather(message(rank, len)), [0, 1, 2].map(|from| message(from, len)).concat());
            assert_eq!(
                ranks.sum(message(rank, len)),
                message(1, len).iter().map(|value| 3.0 * value).collect::<Vec<_>>()
            );
        }
        0
    });
    assert_eq!((status, said.matches("the last word").count()), (0, 1), "{said}");
}

#[test]
fn ranks_agree_on_the_error_of_the_lowest_that_has_one() {
    let (status, said) = on_ranks(4, |ranks| {
        let own = Error::input(format!("größe {}", ranks.rank()), "a cure");
        assert_eq!(ranks.agree(if ranks.rank() >= 2 { Err(own) } else { Ok(()) }).unwrap_err().message, "größe 2");
        2
    });
    assert_eq!((status, said.matches("the last word").count()), (2, 1), "{said}");
}

#[test]
fn a_rank_that_fails_alone_ends_those_that_wait_for_it_with_its_status() {
    let (status, said) = on_ranks(3, |ranks| if ranks.rank() == 1 { 2 } else { ranks.max(0.0) as u8 });
    assert_eq!((status, said.matches("the last word").count()), (2, 1), "{said}");
}

#[test]
fn a_panic_in_one_thread_of_one_rank_ends_all_even_while_messages_travel() {
    let (status, said) = on_ranks(3, |ranks| {
        let fault = || assert!(ranks.rank() != 1, "the planted fault");
        let (next, last) = ((ranks.rank() + 1) % 3, (ranks.rank() + 2) % 3);
        ranks.exchange(&[(next, &[0.0])], vec![(last, &mut [0.0])], || _ = rayon::join(fault, || {}));
        ranks.max(0.0) as u8
    });
    assert!(status == 1 && said.contains("error: rank 1 ") && said.contains("the planted fault"), "{status}: {said}");
    assert_eq!(said.matches("error: ").count(), 1, "{said}");
}

#[test]
fn a_panic_on_all_ranks_is_reported_once() {
    let (status, said) = on_ranks(3, |_| panic!("the planted fault"));
    assert_eq!((status, said.matches("the planted fault").count()), (1, 1), "{said}");
}

#[test]
fn a_rank_that_runs_out_of_memory_ends_all_under_a_launcher_that_would_not() {
    let lenient = [("OMPI_MCA_orte_allowed_exit_without_sync", "1"), ("OMPI_MCA_orte_abort_on_non_zero_status", "0")];
    let (status, said) = on_ranks_with(&lenient, 2, |ranks| {
        if ranks.rank() == 1 {
            std::hint::black_box(Vec::<u8>::with_capacity(1 << 62));
        }
        ranks.max(0.0) as u8
    });
    assert!(status == 1 && said.contains("run out of memory"), "{status}: {said}");
}
