#!/usr/bin/env bash
# One shard of an experiment for each task of a Slurm job array, which must be numbered from 1:
#   sbatch --array=1-8 experiment.sbatch MODEL.dmod --replications 800
#   dmod merge shards/*.shard
# To submit some of the tasks again, say how many there are in all:
#   SHARDS=8 sbatch --array=3,5 experiment.sbatch MODEL.dmod --replications 800
#SBATCH --job-name=dmod
#SBATCH --cpus-per-task=1
set -euo pipefail

if [[ -z ${SHARDS:-} && ${SLURM_ARRAY_TASK_MAX:-$SLURM_ARRAY_TASK_ID} -gt $SLURM_ARRAY_TASK_COUNT ]]; then
    echo "error: this array is a part of an experiment; set SHARDS to the number of tasks in the whole" >&2
    exit 2
fi

mkdir -p shards
dmod experiment "$@" --jobs "$SLURM_CPUS_PER_TASK" \
    --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}" -o "shards/$SLURM_ARRAY_TASK_ID.shard"
