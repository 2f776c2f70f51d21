#!/usr/bin/env bash
# Run the demo through a one-node Slurm on loopback, and compare its tables with those of a local run.
# It needs root, and Debian's slurm-wlm and munge. Everything it starts and writes is gone when it ends.
set -euo pipefail
cd "$(dirname "$0")/../.."
make --silent .venv/development
export PATH="$PWD/.venv/bin:$PATH"

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$work"' EXIT

export SLURM_CONF=$work/slurm.conf
cat > "$SLURM_CONF" <<CONF
ClusterName=loopback
SlurmctldHost=$(hostname -s)(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=8000
PartitionName=all Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
echo "CgroupPlugin=cgroup/v1" > "$work/cgroup.conf"
mkdir "$work/state" "$work/spool" "$work/bin"
# Snakemake's job-step plugin drops SLURM_CONF before it calls srun.
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" > "$work/bin/srun"
chmod +x "$work/bin/srun"
PATH=$work/bin:$PATH
mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munged.pid" --seed-file "$work/munge.seed" > "$work/daemons.log" 2>&1 &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
    "$daemon" -D >> "$work/daemons.log" 2>&1 &
    daemons+=($!)
done
for _ in $(seq 30); do
    [ "$(timeout 5 sinfo --noheader --format %T 2>/dev/null)" = idle ] && ready=yes && break
    sleep 1
done
[ -n "${ready:-}" ] || { tail -n 20 "$work/daemons.log"; echo "Slurm did not start."; exit 1; }

for place in cluster local; do
    mkdir "$work/$place"
    cp -r config.yaml resources "$work/$place"
done
# This Slurm keeps no accounts, so the state of jobs comes from squeue.
glintpipe run "$work/cluster" --profile slurm --cores "$(nproc)" --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 5 \
    || { find "$work" -path '*/slurm_logs/*.log' -o -name daemons.log | xargs tail -n 20; exit 1; }
jobs=$(squeue --noheader --states completed | wc -l)
[ "$jobs" -gt 0 ]
glintpipe run "$work/local"
diff --recursive "$work/cluster/results/tables" "$work/local/results/tables"
echo "The tables of $jobs Slurm jobs are the local run's, byte for byte."
