"""A one-node Slurm in a temporary folder, which nothing else can reach and which cannot outlive its maker."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from program import Failure, output_of

CONFIGURATION = """\
ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
SlurmUser=root
AuthType=auth/munge
# A requeued job waits so many seconds, which are 120 by default.
AuthInfo=socket={home}/munge.socket,cred_expire=20
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
TmpFS={home}
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
KillWait=10
# Jobs need not queue for the machine's true cores.
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16
PartitionName=all Nodes=localhost Default=YES
"""


def isolate() -> None:
    """Starts this script again with a network of its own, as the process whose end ends all that it has started."""
    os.environ["PATH"] += ":/usr/sbin"
    if os.getpid() != 1:
        spaces = ["--net", "--uts", "--ipc", "--pid", "--mount-proc", "--kill-child"]
        if subprocess.run(["unshare", *spaces, "true"], check=False).returncode != 0:
            raise Failure("error: a private network needs namespaces\n  help: run this as root, and not in a container")
        os.execvp("setpriv", ["setpriv", "--pdeathsig=KILL", "unshare", *spaces, *sys.orig_argv])


def wait_until(has_happened: Callable[[], object], seconds: float = 120) -> bool:
    deadline = time.monotonic() + seconds
    while not has_happened():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.2)
    return True


@contextmanager
def private_slurm() -> Iterator[Path]:
    """Lends the cluster's folder, and points Slurm's commands to it. `isolate` must come first."""
    if output_of("ip", "link", "show", "up"):
        raise Failure("error: this process shares the machine's network\n  help: start it by scripts/stress slurm")
    output_of("ip", "link", "set", "lo", "up")
    # The C library resolves no address for Slurm while 127.0.0.1 is the only one.
    output_of("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
    output_of("hostname", "localhost")
    # Ranks that are killed leave their shared memory behind.
    output_of("mount", "-t", "tmpfs", "tmpfs", "/dev/shm")
    for name in [name for name in os.environ if name.startswith(("SLURM", "SBATCH", "SRUN", "PMI"))]:
        del os.environ[name]
    with tempfile.TemporaryDirectory(prefix="slurm-", ignore_cleanup_errors=True) as folder:
        home = Path(folder)
        home.chmod(0o755)
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home))
        os.environ["SLURM_CONF"] = str(home / "slurm.conf")
        output_of("mungekey", "--create", f"--keyfile={home}/munge.key")
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ["key", "pid", "seed", "log"]]
        output_of("munged", "--force", f"--socket={home}/munge.socket", *files)
        with (home / "log").open("w") as log:
            daemons = [subprocess.Popen([name, "-D"], stdout=log, stderr=log) for name in ["slurmctld", "slurmd"]]
        try:
            if not wait_until(lambda: subprocess.getoutput("sinfo --noheader --format=%T") == "idle", 60):
                raise Failure(f"error: Slurm did not start:\n{(home / 'log').read_text()}")
            yield home
        finally:
            for daemon in daemons:
                daemon.kill()
                daemon.wait()
