#!/usr/bin/env bash
# Remake the shipped instances, in instances/ or in the folder given.
set -euo pipefail
cd "${1:-$(dirname "$0")/../instances}"

aco-ray generate chubeas demo/demo1.dat --items 30 --constraints 5 --seed 1 --prove --force
aco-ray generate chubeas demo/demo2.dat --items 40 --constraints 5 --tightness 0.25 --seed 2 --prove --force
aco-ray generate chubeas demo/demo3.dat --items 60 --constraints 3 --tightness 0.75 --seed 3 --prove --force
aco-ray generate chubeas demo/demo4.dat --items 100 --constraints 2 --seed 4 --prove --force
aco-ray generate gk demo/demo5.dat --items 30 --constraints 5 --seed 5 --prove --force
aco-ray generate gk demo/demo6.dat --items 80 --constraints 3 --seed 6 --prove --force
aco-ray generate fab fab300 --seed 0 --force
