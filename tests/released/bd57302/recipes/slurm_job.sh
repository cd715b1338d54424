#!/bin/bash
# One node: sbatch slurm_job.sh recipe.toml
# If the walltime ends it, submit it again: it goes on where it stopped.
#SBATCH --job-name=regional
#SBATCH --cpus-per-task=4
#SBATCH --mem=3G
#SBATCH --time=04:00:00
set -euo pipefail

regional run "$1"
