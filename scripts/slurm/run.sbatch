#!/bin/bash
# One run of lmin. Shortly before the job's time is up, it stops and writes its best answer and a checkpoint.
# If Slurm requeues the job, as after a node failure or preemption, it goes on from its last checkpoint.
#
#   sbatch --ntasks 256 --time 4:00:00 run.sbatch PROBLEM [options of lmin_mpi]
#
# The environment may set LMIN_MPI (the program) and LMIN_LAUNCHER (mpirun, for instance).
#SBATCH --job-name=lmin
#SBATCH --output=lmin-%j.log
#SBATCH --open-mode=append
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@300

read -ra launcher <<<"${LMIN_LAUNCHER:-srun --mpi=pmix}"
name=lmin-$SLURM_JOB_ID

# A requeued job goes on from its own checkpoint, if it has one, in place of any that it was told to start from.
checkpoint=$name.checkpoint
given=("$@")
without_restart=()
for ((k = 0; k < $#; k++)); do
  case ${given[k]} in
  --restart) ((++k)) && continue ;;
  --restart=*) continue ;;
  --checkpoint) checkpoint=${given[k + 1]} ;;
  --checkpoint=*) checkpoint=${given[k]#*=} ;;
  esac
  without_restart+=("${given[k]}")
done
if ((${SLURM_RESTART_COUNT:-0} > 0)); then
  if [[ -e $checkpoint || -e $checkpoint.prev ]] || ((${#without_restart[@]} == $#)); then
    set -- --resume "${without_restart[@]}"
  fi
fi

# The launcher takes the shell's place: it gets Slurm's warning, and passes it on to every rank.
exec "${launcher[@]}" "${LMIN_MPI:-lmin_mpi}" \
  --output "$name.h5" --json "$name.json" --checkpoint "$name.checkpoint" "$@"
