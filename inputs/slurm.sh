#!/bin/bash
# A Slurm job that goes on until the run is done: sbatch slurm.sh CASE.toml [flags of mizzle run]

#SBATCH --job-name=mizzle
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=64
#SBATCH --time=12:00:00
# The warning must leave time for a step and a checkpoint. Without B: it would miss this script.
#SBATCH --signal=B:USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append

# Load the modules that mizzle was built with here.

# Never give --fresh: each requeued job would start the run again.
[ $# -gt 0 ] || set -- case.toml

launcher='' warned='' ended=''
pass_on() { [ -z "$launcher" ] || kill -USR1 "$launcher" 2>/dev/null; }
trap 'warned=yes; pass_on' USR1 USR2
trap 'ended=yes; pass_on' TERM

# A shell runs no trap while a command is in the foreground. mpirun passes USR1 on as srun does.
if [ -z "$warned$ended" ]; then
    srun "${MIZZLE:-mizzle}" run "$@" &
    launcher=$!
fi

# Each signal cuts `wait` short. Once the launcher has gone, `wait` gives its status.
status=75
if [ -n "$launcher" ]; then
    while kill -0 "$launcher" 2>/dev/null; do wait "$launcher"; done
    wait "$launcher"
    status=$?
fi

# TERM is scancel, which must be final, or preemption, after which Slurm requeues the job itself.
if [ "$status" = 75 ] && [ -z "$ended" ]; then
    echo "requeueing job $SLURM_JOB_ID" >&2
    scontrol requeue "$SLURM_JOB_ID" || echo "the job was not requeued: submit the same command again" >&2
fi
exit "$status"
