#!/usr/bin/env bash
# One shard of an experiment for each task of a Slurm job array, which must be numbered from 1:
#   sbatch --array=1-8 experiment.sbatch MODEL.dmod --replications 800
#   dmod merge shards/*.shard
#SBATCH --job-name=dmod
#SBATCH --cpus-per-task=1
set -euo pipefail

mkdir -p shards
dmod experiment "$@" --jobs "$SLURM_CPUS_PER_TASK" \
    --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" -o "shards/$SLURM_ARRAY_TASK_ID.shard"
