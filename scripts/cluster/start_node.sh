#!/usr/bin/env bash
# Make this machine a node of a Ray cluster, until Ctrl-C. Further options go to `ray start`.
#
#   start_node.sh 10.0.0.1 head             # the head, on port 6379
#   start_node.sh 10.0.0.2 10.0.0.1:6379    # a worker
#
# All nodes need the same token, in RAY_AUTH_TOKEN or ~/.ray/auth_token.
# `ray get-auth-token --generate` makes one.
set -euo pipefail

if [ $# -lt 2 ]; then
  echo "usage: $0 THIS_MACHINES_IP head|HEAD_IP:PORT [options of ray start]" >&2
  exit 2
fi
ip=$1 head=$2
shift 2

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
if [ "$head" = head ]; then role=--head; else role=--address=$head; fi
exec ray start "$role" --node-ip-address="$ip" --block "$@"
