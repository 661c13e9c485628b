# shellcheck shell=bash
# A private Slurm of one node, on loopback, with its own key, ports and state. It never touches a site's Slurm.

free_ports() {
  python3 -c 'import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(s.getsockname()[1] for s in sockets))'
}

node_is_idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
has_ended() { ! kill -0 "$1" 2>/dev/null || [[ $(cut -d ' ' -f 3 "/proc/$1/stat") == Z ]]; }

# Starts the daemons with their files in a new folder, and points Slurm's commands at them.
slurm_start() {
  slurm_home=$1
  local host user controller_port node_port
  host=$(uname -n | cut -d . -f 1)
  user=$(id -un)
  read -r controller_port node_port < <(free_ports)
  unset "${!SLURM_@}" "${!SBATCH_@}"
  export SLURM_CONF=$slurm_home/slurm.conf PATH=$PATH:/usr/sbin
  mkdir -m 755 "$slurm_home" "$slurm_home/state" "$slurm_home/spool"

  # cred_expire is also how long a requeued job has to wait.
  cat >"$SLURM_CONF" <<END
ClusterName=lmin
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort=$controller_port
SlurmdPort=$node_port
SlurmUser=$user
SlurmdUser=$user
AuthInfo=socket=$slurm_home/munge.socket,cred_expire=10
StateSaveLocation=$slurm_home/state
SlurmdSpoolDir=$slurm_home/spool
SlurmctldPidFile=$slurm_home/slurmctld.pid
SlurmdPidFile=$slurm_home/slurmd.pid
SlurmctldLogFile=$slurm_home/slurmctld.log
SlurmdLogFile=$slurm_home/slurmd.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=16
PartitionName=all Nodes=ALL Default=YES
END
  mungekey --create --keyfile "$slurm_home/munge.key"
  munged --key-file "$slurm_home/munge.key" --socket "$slurm_home/munge.socket" --pid-file "$slurm_home/munged.pid" \
    --log-file "$slurm_home/munged.log" --seed-file "$slurm_home/munged.seed"
  slurmctld
  slurmd
  await 60 node_is_idle || fail "Slurm has not started: see the logs in $slurm_home"
}

# Stops what slurm_start started, and nothing else.
slurm_stop() {
  [[ -n ${slurm_home:-} ]] || return 0
  local daemon pid
  if [[ -s $slurm_home/slurmctld.pid ]]; then
    scancel --partition all && await 40 queue_is_empty || echo "Some jobs have not ended." >&2
  fi
  for daemon in slurmd slurmctld munged; do
    [[ -s $slurm_home/$daemon.pid ]] || continue
    pid=$(<"$slurm_home/$daemon.pid")
    kill "$pid" && await 20 has_ended "$pid" || echo "$daemon ($pid) has not stopped." >&2
  done
}
