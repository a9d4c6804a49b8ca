#!/bin/bash
# The tunings behind conf/experiment/gk.yaml: one for each class of size, on generated instances.
# Usage: scripts/tune_gk.sh FOLDER [key=value ...]. Repeating the command resumes it.
set -eu
folder=$1
extra=("${@:2}")
mkdir -p "$folder"
cat >"$folder/start.yaml" <<START
solver: aco
alpha: 1.5
deposit: iteration_best
epsilon: 0
restart_after: 400
START

tune() { # the class, its shapes as items-constraints, and further keys
    for use in train test; do
        mkdir -p "$folder/$1_$use"
        for shape in $2; do
            path=$folder/$1_$use/$((seed += 1)).dat
            [ -e "$path" ] || aco-ray generate gk "$path" \
                --items "${shape%-*}" --constraints "${shape#*-}" --seed "$seed"
        done
    done
    aco-ray tune "instance=$folder/$1_train" "test=$folder/$1_test" "out=$folder/$1" gamma=32 \
        'alpha=interval(0.6,2.4)' 'rho=tag(log,interval(0.02,0.5))' "${@:3}" "${extra[@]}"
}

# A run of the experiment's length takes up to a quarter of an hour, so these are shorter.
seed=2000
short=("solver=$folder/start.yaml" parallel_ants=16 budget=100 'beta=interval(0,96)')
tune large "500-25 1500-50" "${short[@]}" iterations=400
tune small "100-25 150-50 200-25 200-50" "${short[@]}" iterations=2000 \
    'restart_after=int(interval(50,500))'

# The smallest can afford all the ants and more runs. They start from the last winner.
seed=3000
tune tiny "100-15 100-25 100-15 100-25" "solver=$folder/small/best.yaml" parallel_ants=64 \
    budget=300 iterations=3000 'beta=interval(0,64)' 'restart_after=int(interval(30,500))'
