#!/bin/bash
# A PBS Pro job array, then the merge:
#   array=$(qsub -J 1-12 -v RECIPE=recipe.toml,TASKS=12 pbs_array.sh)
#   qsub -W depend=afterany:$array -v RECIPE=recipe.toml pbs_array.sh
#PBS -N regional
#PBS -l select=1:ncpus=2:mem=3gb
#PBS -l walltime=02:00:00
set -euo pipefail

cd "$PBS_O_WORKDIR"
regional run "$RECIPE" ${PBS_ARRAY_INDEX:+--task "$PBS_ARRAY_INDEX/$TASKS"}
