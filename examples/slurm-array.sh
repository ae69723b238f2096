#!/bin/bash
#SBATCH --array=1-3
#SBATCH --signal=B:TERM@120
# One seed for each task. With `exec`, the signal before the time limit reaches vio, which passes it on and then saves.
exec vio run -- node fit.js --lr 0.1 --seed "$SLURM_ARRAY_TASK_ID"
