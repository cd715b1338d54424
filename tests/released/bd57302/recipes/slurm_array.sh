#!/bin/bash
# A job array, then the merge:
#   array=$(sbatch --parsable slurm_array.sh recipe.toml)
#   sbatch --dependency=afterany:$array slurm_job.sh recipe.toml
# The merge also does whatever a failed task left. To repeat some tasks only, set TASKS to the
# size of the whole array.
#SBATCH --job-name=regional
#SBATCH --array=1-12
#SBATCH --cpus-per-task=2
#SBATCH --mem=3G
#SBATCH --time=02:00:00
set -euo pipefail

regional run "$1" --task "$SLURM_ARRAY_TASK_ID/${TASKS:-$SLURM_ARRAY_TASK_COUNT}"
