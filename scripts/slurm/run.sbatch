#!/bin/bash
# One run of lmin. Shortly before the job's time is up, it stops and writes its best answer and a checkpoint.
#
#   sbatch --ntasks 256 --time 4:00:00 run.sbatch PROBLEM [options of lmin_mpi]
#
# The environment may set LMIN_MPI (the program) and LMIN_LAUNCHER (mpirun, for instance).
#SBATCH --job-name=lmin
#SBATCH --output=lmin-%j.log
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@300

read -ra launcher <<<"${LMIN_LAUNCHER:-srun --mpi=pmix}"
name=lmin-$SLURM_JOB_ID

# The launcher takes the shell's place: it gets Slurm's warning, and passes it on to every rank.
exec "${launcher[@]}" "${LMIN_MPI:-lmin_mpi}" \
  --output "$name.h5" --json "$name.json" --checkpoint "$name.checkpoint" "$@"
