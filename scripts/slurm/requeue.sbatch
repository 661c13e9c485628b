#!/bin/bash
# A solve in as many pieces as it takes. At Slurm's warning lmin writes a checkpoint, and the job goes back into
# the queue. It keeps its number, so the next piece finds that checkpoint.
#
#   sbatch --ntasks 256 --time 4:00:00 requeue.sbatch PROBLEM [options of lmin_mpi]
#
# The environment may set LMIN_MPI (the program), LMIN_LAUNCHER (mpirun, for instance) and the two limits below.
#SBATCH --job-name=lmin
#SBATCH --output=lmin-%j.log
#SBATCH --open-mode=append
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue

grace=${LMIN_GRACE:-240} # seconds that lmin gets to stop; keep it below the warning's lead
max_pieces=${LMIN_MAX_PIECES:-100}

read -ra launcher <<<"${LMIN_LAUNCHER:-srun --mpi=pmix}"
name=lmin-$SLURM_JOB_ID
piece=$((${SLURM_RESTART_COUNT:-0} + 1))

is_running() { kill -0 "$solver" 2>/dev/null; }

requeue() {
  if ((piece >= max_pieces)); then
    echo "$name: giving up after $piece pieces; the checkpoint can go on with --restart" >&2
    exit 3
  fi
  echo "$name: $1; going back into the queue"
  scontrol requeue "$SLURM_JOB_ID"
  exit
}

warned=false
trap 'warned=true' USR1
echo "$name: piece $piece, on ${SLURM_NTASKS:-1} ranks"
"${launcher[@]}" "${LMIN_MPI:-lmin_mpi}" \
  --output "$name.h5" --json "$name.json" --checkpoint "$name.checkpoint" --resume "$@" &
solver=$!

# The warning cuts this wait short. Any other end, a cancellation included, is the end of the job.
wait "$solver"
code=$?
$warned || exit "$code"

kill -USR1 "$solver" 2>/dev/null
deadline=$((SECONDS + grace))
while is_running && ((SECONDS < deadline)); do sleep 1; done
is_running && requeue "lmin has not stopped in $grace s, so the last checkpoint will serve"

wait "$solver"
code=$?
((code == 3)) && requeue "stopped with a checkpoint"
((code > 128)) && requeue "ended by the warning while it was starting"
exit "$code"
