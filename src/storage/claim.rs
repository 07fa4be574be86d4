//! One live job a folder, without file locks and without trusting any two clocks to agree.
//!
//! A job creates the file `claim-N`, and the highest N holds the folder. Creating a file is atomic
//! on every file system, so of two jobs that take over from the same dead one, one fails. The
//! holder counts beats in its file. A process on the same host is asked after directly; one on
//! another host is dead if its count stands still. Should that be wrong, as for a job that was
//! suspended, it finds the higher claim before it next writes.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::is_full;
use crate::base::{Error, Result};

const PREFIX: &str = "claim-";
const BEAT: Duration = Duration::from_secs(1);
/// How long a count must stand still; and how long a process that was just killed may take to go.
const PATIENCE: Duration = Duration::from_secs(15);
const DYING: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
struct Holder {
    host: String,
    pid: u32,
    /// Within which the pid means something, and when the process began there.
    system: Option<String>,
    began: Option<String>,
    job_id: Option<String>,
}

pub fn host_name() -> String {
    sysinfo::System::host_name().unwrap_or_default()
}

/// This boot of this kernel, and this space of pids in it.
fn system() -> Option<String> {
    let (boot, pids) =
        (fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?, fs::read_link("/proc/self/ns/pid").ok()?);
    Some(format!("{} {}", boot.trim(), pids.display()))
}

/// The start time of a process that is alive, which tells it from a later one with its pid.
fn began(pid: u32) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let fields: Vec<&str> = status.rsplit_once(')')?.1.split_whitespace().collect();
    fields.get(19).filter(|_| !["Z", "X"].contains(&fields[0])).map(|&ticks| ticks.to_owned())
}

impl Holder {
    /// `None` if this process cannot ask after it.
    fn is_alive(&self) -> Option<bool> {
        let is_near = self.host == host_name() && self.system.is_some() && self.system == system();
        (is_near && self.began.is_some()).then(|| began(self.pid) == self.began)
    }
}

/// This job's hold on a folder, until it is dropped.
pub struct Claim {
    folder: PathBuf,
    number: u64,
    /// The first line of its file.
    holder: String,
    heart: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Claim {
    /// Makes the folder if it is not there. `waiting` is told if the claim of another job must be watched first.
    pub fn take(folder: &Path, job_id: Option<String>, waiting: &dyn Fn(&str)) -> Result<Self> {
        let unwritable = |cause: io::Error| {
            let error = Error::unwritable(folder, &cause);
            if is_full(&cause) { error } else { error.before_work() }
        };
        let pid = std::process::id();
        let holder = Holder { host: host_name(), pid, system: system(), began: began(pid), job_id };
        let holder = serde_json::to_string(&holder).expect("a holder is plain data");
        fs::create_dir_all(folder).map_err(unwritable)?;
        loop {
            let earlier = numbers(folder).map_err(unwritable)?;
            let number =
                earlier.iter().max().map_or(Ok(1), |&last| outlast(folder, last, waiting).map(|()| last + 1))?;
            let mut file = match File::create_new(path(folder, number)) {
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => continue,
                file => file.map_err(unwritable)?,
            };
            let mut claim = Self { folder: folder.to_owned(), number, holder: holder.clone(), heart: None };
            let mut beat = move |count: u64| {
                file.rewind().and_then(|()| file.write_all(format!("{holder}\n{count:020}\n").as_bytes()))?;
                file.sync_data()
            };
            beat(0).map_err(unwritable)?;
            let (stop, stopped) = mpsc::channel();
            let heart = thread::Builder::new().spawn(move || {
                let counts = (1..).take_while(|_| stopped.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout));
                counts.for_each(|count| _ = beat(count));
            });
            let no_thread =
                |cause| Error::run(format!("cannot start a thread: {cause}"), "raise `ulimit -u` or `ulimit -v`");
            claim.heart = Some((stop, heart.map_err(no_thread)?));
            earlier.into_iter().for_each(|number| _ = fs::remove_file(path(folder, number)));
            return claim.confirm().map(|()| claim);
        }
    }

    /// Fails if another job has taken the folder, in which case this one must write no more.
    pub fn confirm(&self) -> Result<()> {
        let highest = numbers(&self.folder).map_err(|cause| Error::unwritable(&self.folder, cause))?.into_iter().max();
        if highest == Some(self.number) && self.is_own() {
            return Ok(());
        }
        Err(Error::run(
            format!(
                "this job has lost its claim on {}: another has taken over, or the claim was removed",
                self.folder.display()
            ),
            "submit it again, unless another job is going on with the run",
        ))
    }

    /// Numbers start again from 1 once a folder has been free.
    fn is_own(&self) -> bool {
        fs::read_to_string(path(&self.folder, self.number)).is_ok_and(|text| text.starts_with(&self.holder))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let was_written = self.heart.take().map(|(stop, heart)| {
            drop(stop);
            heart.join()
        });
        if was_written.is_none() || self.is_own() {
            let _ = fs::remove_file(path(&self.folder, self.number));
        }
    }
}

fn path(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{PREFIX}{number}"))
}

fn numbers(folder: &Path) -> io::Result<Vec<u64>> {
    let number = |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix(PREFIX)?.parse::<u32>().ok();
    fs::read_dir(folder)?.filter_map(|entry| entry.map(|entry| number(entry).map(u64::from)).transpose()).collect()
}

/// Returns once a claim is known to be dead, and fails if it is alive.
fn outlast(folder: &Path, number: u64, waiting: &dyn Fn(&str)) -> Result<()> {
    let (path, start) = (path(folder, number), Instant::now());
    let holder_of = |text: &[u8]| serde_json::Deserializer::from_slice(text).into_iter::<Holder>().next()?.ok();
    let (mut first, mut told) = (None, false);
    loop {
        let text = match fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(()),
            text => text.map_err(|cause| Error::unreadable(&path, cause))?,
        };
        let (holder, has_beaten) = (holder_of(&text), *first.get_or_insert_with(|| text.clone()) != text);
        let who = holder.as_ref().map_or("another job".to_owned(), |Holder { host, pid, job_id, .. }| {
            format!("process {pid} on {host}{}", job_id.as_ref().map_or(String::new(), |id| format!(" (job {id})")))
        });
        let is_alive = holder.and_then(|holder| holder.is_alive());
        // Several hours leave room for any two clocks.
        let is_ancient = || {
            path.metadata()
                .and_then(|file| file.modified())
                .is_ok_and(|then| then.elapsed().is_ok_and(|age| age.as_secs() > 4 * 3600))
        };
        if has_beaten && is_alive != Some(false) || is_alive == Some(true) && start.elapsed() > DYING {
            return Err(Error::input(
                format!("{} is in use by {who}, which is still running", folder.display()),
                "wait for that job to end, or stop it, or give another folder with --out",
            ));
        } else if is_alive == Some(false) || is_alive.is_none() && (start.elapsed() > PATIENCE || is_ancient()) {
            return Ok(());
        } else if is_alive.is_none() && !std::mem::replace(&mut told, true) {
            waiting(&format!(
                "{} was claimed by {who}: watching up to {} s for a sign of life",
                folder.display(),
                PATIENCE.as_secs()
            ));
        }
        thread::sleep(Duration::from_millis(50));
    }
}
