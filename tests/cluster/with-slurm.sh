#!/bin/bash
# Runs a command beside a throw-away, one-node Slurm:
#
#   with-slurm.sh [--accounting] pytest tests/cluster
#
# With --accounting, `sacct` works and `squeue` soon forgets finished jobs. Needs root, and the
# Debian packages in packages.txt. Slurm and the command share a network namespace of their own,
# which has only loopback.
set -euo pipefail
ACCOUNTING=
if [ "${1-}" = --accounting ]; then ACCOUNTING=yes; shift; fi
[ $# -ge 1 ] || { echo "usage: $0 [--accounting] COMMAND..." >&2; exit 2; }
for tool in slurmctld slurmd sbatch munged ip ${ACCOUNTING:+slurmdbd mariadbd}; do
  command -v $tool >/dev/null || { echo "$tool is missing; see the top of $0" >&2; exit 2; }
done
D=$(mktemp -d /tmp/slurm.XXXXXX)  # short, because it holds unix sockets
chmod 755 "$D"
export SLURM_CONF=$D/slurm.conf

# DIR/run/NAME.id holds "pid starttime", so that a reused pid is never signalled.
stamp() { sed 's/.*) //' "/proc/$1/stat" 2>/dev/null | awk '$1 != "Z" {print $20}'; }
pid_of() {
  local p t
  [ -f "$D/run/$1.id" ] && read -r p t <"$D/run/$1.id" && [ -n "$t" ] && [ "$(stamp "$p")" = "$t" ] && echo "$p"
}
gone() { ! pid_of "$1" >/dev/null; }
spawn() {
  local name=$1; shift
  setsid "$@" </dev/null >"$D/log/$name.out" 2>&1 &
  echo "$! $(stamp $!)" >"$D/run/$name.id"
}
await() {
  local end=$((SECONDS + $1)); shift
  until "$@" 2>/dev/null; do [ $SECONDS -lt $end ] || return 1; sleep 0.2; done
}
own_ns() { [ "$(readlink "/proc/$1/ns/net")" != "$(readlink /proc/$$/ns/net)" ]; }
node_idle() { [ "$(timeout 5 $RUN sinfo -h -o %T)" = idle ]; }
queue_empty() { local q; q=$(timeout 5 $RUN squeue -h -o %i) && [ -z "$q" ]; }

stop() {
  local p name
  if p=$(pid_of netns) && ! gone slurmctld; then
    RUN="nsenter --net=/proc/$p/ns/net"
    timeout 5 $RUN squeue -h -o %A | xargs -r timeout 10 $RUN scancel || true
    await 20 queue_empty || echo "warning: jobs are still in the queue" >&2
  fi
  for name in slurmd slurmctld slurmdbd mariadbd munged netns; do
    if p=$(pid_of $name); then
      kill "$p"
      await 10 gone $name || kill -KILL "$p"
    fi
    rm -f "$D/run/$name.id"
  done
}

start_accounting() {
  mkdir "$D/database"
  spawn mariadbd $RUN mariadbd --no-defaults --user=root --skip-grant-tables \
    --datadir="$D/database" --socket="$D/run/database.sock" --bind-address=127.0.0.1
  await 60 test -S "$D/run/database.sock"
  install -m 600 /dev/stdin "$D/slurmdbd.conf" <<CONF
AuthInfo=socket=$D/run/munge.sock
DbdHost=localhost
SlurmUser=root
PidFile=$D/run/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
CONF
  sed -i 's/^MinJobAge=.*/MinJobAge=6/' "$SLURM_CONF"
  cat >>"$SLURM_CONF" <<CONF
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass=$D/run/munge.sock
CONF
  spawn slurmdbd $RUN slurmdbd -D
  await 60 $RUN sacctmgr --immediate add cluster local >/dev/null
}

start() {
  local p host cpus=2
  host=$(hostname -s)
  umask 022
  mkdir -p "$D"/{run,log,state,spool,bin}
  # Snakemake's jobstep plugin drops SLURM_CONF before it calls srun: set it again.
  printf '#!/bin/sh\nSLURM_CONF=%s exec /usr/bin/srun "$@"\n' "$SLURM_CONF" >"$D/bin/srun"
  chmod +x "$D/bin/srun"
  [ -f "$D/munge.key" ] || mungekey -c -k "$D/munge.key"
  cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$D/run/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$D/state
SlurmdSpoolDir=$D/spool
SlurmctldPidFile=$D/run/slurmctld.pid
SlurmdPidFile=$D/run/slurmd.pid
SlurmctldLogFile=$D/log/slurmctld.log
SlurmdLogFile=$D/log/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=500
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
EnforcePartLimits=ALL
ReturnToService=2
KillWait=5
MinJobAge=3600
MailProg=/bin/true
JobCompType=jobcomp/filetxt
JobCompLoc=$D/log/jobcomp.txt
NodeName=$host NodeAddr=127.0.0.1 CPUs=$cpus RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
  trap 'echo "start failed, see $D/log" >&2; tail -n 5 "$D"/log/*.out >&2; stop' EXIT
  spawn netns unshare --net sleep infinity
  p=$(pid_of netns)
  await 5 own_ns "$p"
  pid_of netns >/dev/null
  RUN="nsenter --net=/proc/$p/ns/net"
  $RUN ip link set lo up
  # Slurm's getaddrinfo() fails while 127.0.0.1 is the only IPv4 address.
  $RUN ip addr add 127.0.0.2/8 dev lo
  spawn munged $RUN munged -F --socket="$D/run/munge.sock" --key-file="$D/munge.key" \
    --pid-file="$D/run/munged.pid" --seed-file="$D/run/munged.seed" --origin=127.0.0.1
  await 5 test -S "$D/run/munge.sock"
  [ -z "$ACCOUNTING" ] || start_accounting
  spawn slurmctld $RUN slurmctld -D -c
  spawn slurmd $RUN slurmd -D -N "$host"
  await 15 node_idle
}

start
trap 'stop; rm -rf "$D"' EXIT
PATH=$D/bin:$PATH $RUN "$@"
