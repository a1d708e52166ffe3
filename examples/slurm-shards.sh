#!/usr/bin/env bash
# Runs a study as a Slurm job array, and merges the shards when all have succeeded:
#
#     bash examples/slurm-shards.sh 16 result.csv simulate examples/sirs.pepa --runs 1000000 --seed 1
set -euo pipefail
shards=$1 result=$2
shift 2
study=$(printf '%q ' throng "$@")
stem=$(printf '%q' "$result")

array=$(sbatch --parsable --array "1-$shards" --wrap \
    "$study --threads \${SLURM_CPUS_PER_TASK:-1} --shard \$SLURM_ARRAY_TASK_ID/$shards -o $stem.\$SLURM_ARRAY_TASK_ID.shard")
sbatch --dependency "afterok:${array%%;*}" --wrap "throng merge $stem.*.shard -o $stem"
