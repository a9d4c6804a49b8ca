#!/usr/bin/env bash
# A Ray cluster for the length of one Slurm job, and a sweep on it. With aco-ray on the PATH:
#
#   sbatch --nodes=8 --cpus-per-task=32 slurm.sbatch experiment=fab_grid out=outputs/fab
#
# If the job runs out of time, submit it again: the sweep resumes.
#
#SBATCH --job-name=aco-ray
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN
export RAY_TMPDIR=/tmp/aco$SLURM_JOB_ID # short, for socket paths, and apart from other jobs

ip_of() {
  local address
  address=$(scontrol show node "$1" | grep -oP 'NodeAddr=\K\S+')
  getent ahostsv4 "$address" | awk 'NR == 1 { print $1 }'
}

head_ip=$(ip_of "$SLURMD_NODENAME")
port=$((20000 + SLURM_JOB_ID % 10000)) # above Ray's worker ports, below the ephemeral ones
start=(ray start --block --num-cpus="$SLURM_CPUS_PER_TASK") # Ray would count the whole machine

trap 'jobs -pr | xargs -r kill' EXIT
"${start[@]}" --head --node-ip-address="$head_ip" --port="$port" --include-dashboard=false &
head=$!
until (: <"/dev/tcp/$head_ip/$port") 2>/dev/null; do
  kill -0 "$head" # ends the job if the head could not start
  sleep 1
done

# A step for each worker, so that losing one leaves the others alone.
for node in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
  if [ "$node" != "$SLURMD_NODENAME" ]; then
    srun --nodes=1 --ntasks=1 --nodelist="$node" --cpus-per-task="$SLURM_CPUS_PER_TASK" \
      "${start[@]}" --address="$head_ip:$port" --node-ip-address="$(ip_of "$node")" &
  fi
done

aco-ray -m ray.address="$head_ip:$port" ray.timeout=120 "$@"
