#!/bin/bash
# The tunings behind conf/solver/aco_large_knapsack.yaml and aco_fab.yaml, on generated instances.
# Usage: scripts/tune_solvers.sh FOLDER [key=value ...]. Repeating the command resumes it.
set -eu
folder=$1
shift

generate() { # the set, the name, and then the words for aco-ray generate
    local path=$folder/$1/$2
    mkdir -p "$folder/$1"
    [ -e "$path" ] || aco-ray generate "$3" "$path" "${@:4}"
}
seed=1000
for use in train test; do
    for shape in gk-200-25-0.5 gk-400-15-0.5 chubeas-250-5-0.75 chubeas-250-30-0.5 chubeas-500-10-0.25; do
        IFS=- read -r style items constraints tightness <<<"$shape"
        generate "knapsacks_$use" "$shape.dat" "$style" --items "$items" \
            --constraints "$constraints" --tightness "$tightness" --seed $((seed += 1))
    done
    for shape in 300-32 300-40 400-40 500-50; do
        IFS=- read -r lots orders <<<"$shape"
        generate "fabs_$use" "$shape" fab --lots "$lots" --orders "$orders" --seed $((seed += 1))
    done
done

tune() {
    aco-ray tune "instance=$folder/$1_train" "test=$folder/$1_test" "out=$folder/$1" \
        iterations=300 parallel_ants=8 'alpha=interval(0.5,2.5)' 'q0=interval(0,0.6)' \
        epsilon=0,0.001,0.003,0.01 'rho=tag(log,interval(0.02,0.5))' restart_after=100,200,400 \
        deposit=iteration_best,best_so_far "${@:2}"
}
tune knapsacks budget=200 'gamma=tag(log,interval(4,64))' "$@"
tune fabs budget=300 'gamma=tag(log,interval(1,32))' "$@"
