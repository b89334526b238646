#!/bin/bash
# An ensemble as a job array: each task of the array runs one member.
#
#   sbatch ensemble.sbatch MODEL settings=INPUT_AMPT hours=24
#
# MODEL takes name=value arguments, as the demo model does. For another model, change the last line.
# To stage Python on each node, set ENVIRONMENT_ARCHIVE to a tar file of the virtual environment.
#SBATCH --job-name=ensemble
#SBATCH --array=1-10
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --output=member-%a.log
set -euo pipefail

member=$SLURM_ARRAY_TASK_ID

on_each_node() {
  srun --mpi=none --nodes="$SLURM_JOB_NUM_NODES" --ntasks="$SLURM_JOB_NUM_NODES" "$@"
}

if [[ -n ${ENVIRONMENT_ARCHIVE:-} ]]; then
  staged=${TMPDIR:-/tmp}/ampt-$SLURM_JOB_ID
  on_each_node mkdir -m 700 "$staged"
  trap 'on_each_node rm -rf "$staged"' EXIT
  sbcast "$ENVIRONMENT_ARCHIVE" "$staged/environment.tar"
  on_each_node tar -xf "$staged/environment.tar" -C "$staged"
  export AMPT_PYTHON=$staged/bin/python
fi

# From Slurm 22.05 to 23.11, srun does not inherit the job's --cpus-per-task.
srun --mpi=pmix --kill-on-bad-exit ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"} \
  "$@" member="$member" output="member-$member.nc"
