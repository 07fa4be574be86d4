"""Runs across hosts over TCP. The hosts are network namespaces with names of their own, on a network that nothing else can reach.

Usage, as root: hosts.py MIZZLE
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from agreement import agreement, cloud
from private_slurm import isolate, wait_until
from program import OPEN_MPI, Failure, Findings, output_of

HOSTS = [f"host{number}" for number in range(1, 5)]

AGENT = """#!/bin/sh
# Stands in for ssh.
host=$1
shift
exec ip netns exec "$host" unshare --uts sh -c "hostname $host; $*"
"""


class Cluster:
    def __init__(self, mizzle: str, home: Path) -> None:
        self.mizzle, self.home, self.agent = mizzle, home, home / "agent"
        self.agent.write_text(AGENT)
        self.agent.chmod(0o755)
        (home / "case.toml").write_text(cloud(150))
        (home / "hosts").write_text("127.0.0.1 localhost\n" + "".join(f"10.0.0.{host[4:]} {host}\n" for host in HOSTS))
        commands = [
            f"mount --bind {home}/hosts /etc/hosts",
            "mount -t tmpfs none /run",
            "ip link add switch up type bridge",
        ]
        for host in HOSTS:
            commands += [
                f"ip netns add {host}",
                f"ip link add {host} up master switch type veth peer name eth0 netns {host}",
                f"ip -n {host} address add 10.0.0.{host[4:]}/24 dev eth0",
                f"ip -n {host} link set eth0 up",
                f"ip -n {host} link set lo up",
            ]
        for command in commands:
            output_of(*command.split())

    def start(self, run: str, hosts: list[str]) -> "subprocess.Popen[str]":
        """Four ranks in all, from the first host."""
        places = ",".join(f"{host}:{4 // len(hosts)}" for host in hosts)
        launcher = f"mpirun -n 4 --host {places} --bind-to none --mca plm_rsh_agent {self.agent} --mca pml ob1 --mca btl tcp,self"
        job = f"{self.mizzle} run case.toml --out {run} --threads 1 --set parallel.ranks=[2,2] --set output.checkpoint_every=20steps"
        command = [str(self.agent), hosts[0], "exec env", *OPEN_MPI, "OMPI_MCA_mpi_yield_when_idle=1", launcher, job]
        return subprocess.Popen(command, cwd=self.home, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def finish(self, run: str, hosts: list[str]) -> Path:
        status, said = end_of(self.start(run, hosts))
        if status != 0:
            raise Failure(said)
        return self.home / run

    def under_way(self, run: str, hosts: list[str]) -> "subprocess.Popen[str]":
        job = self.start(run, hosts)
        if not wait_until(lambda: list((self.home / run).glob("checkpoints/*.h5"))):
            raise Failure(f"{run} wrote no checkpoint")
        return job

    def jobs(self, run: str) -> list[tuple[str, str]]:
        lines = (self.home / run / "history.jsonl").read_text().splitlines()
        return [(job["host"], job["outcome"]) for job in map(json.loads, lines)]


def end_of(job: "subprocess.Popen[str]") -> tuple[int, str]:
    said = job.communicate(timeout=300)[1]
    return job.returncode, said


def send(host: str, number: int, name: str = "") -> None:
    """To all processes of a host, or those of one name."""
    for process in output_of("ip", "netns", "pids", host).split():
        if Path(f"/proc/{process}/comm").read_text().startswith(name):
            os.kill(int(process), number)


def findings(cluster: Cluster) -> Findings:
    output_of(cluster.mizzle, "run", cluster.home / "case.toml", "--out", cluster.home / "alone")
    for count in (2, 4):
        unbroken = cluster.finish(f"unbroken{count}", HOSTS[:count])
        agrees, text = agreement(unbroken, cluster.home / "alone", 1e-7)
        yield agrees, f"{count} hosts beside one process: {text}"

    job = cluster.under_way("signal", HOSTS[:2])
    status, said = end_of(cluster.start("signal", HOSTS[2:]))
    yield (
        status == 2 and HOSTS[0] in said,
        f"a second job, from another host: status {status}, {next(line for line in said.splitlines() if line.startswith('error'))}",
    )
    send(HOSTS[1], signal.SIGUSR1, "mizzle")
    status, said = end_of(job)
    yield status == 75 and "SIGUSR1" in said, f"a signal to the ranks of one host ends the job with status {status}"
    agrees, text = agreement(cluster.finish("signal", HOSTS[::-1]), unbroken, 0)
    yield agrees, f"it goes on from another host: {text}"

    for dead, others in ((HOSTS[3], HOSTS[:2]), (HOSTS[0], HOSTS[2:])):
        job = cluster.under_way(dead, HOSTS)
        send(dead, signal.SIGKILL)
        status = end_of(job)[0]
        have_ended = wait_until(lambda: not any(output_of("ip", "netns", "pids", host) for host in HOSTS), 60)
        yield status not in (0, 75) and have_ended, f"{dead} dies, and the job ends on all hosts with status {status}"
        agrees, text = agreement(cluster.finish(dead, others), unbroken, 0)
        is_told = cluster.jobs(dead) == [(HOSTS[0], "killed"), (others[0], "finished")]
        yield agrees and is_told, f"it goes on from {others[0]}: {text}"


def main() -> int:
    isolate()
    holds = True
    with tempfile.TemporaryDirectory() as home:
        for is_met, finding in findings(Cluster(os.path.abspath(sys.argv[1]), Path(home))):
            print(f"{'ok' if is_met else 'MISS':4} {finding}", flush=True)
            holds &= bool(is_met)
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
