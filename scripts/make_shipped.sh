#!/bin/sh
# Make the shipped heuristics again, from generated instances only: scripts/make_shipped.sh [FOLDER]
# On JAX 0.10.2 and an x86-64 CPU this gives the same programs. Elsewhere a near-tie may flip.
# A run that FOLDER already holds is not made again.
set -eu
shipped=$(cd "$(dirname "$0")/../jaxpack/programs/shipped" && pwd)
mkdir -p "${1:-outputs/shipped}"
cd "${1:-outputs/shipped}"

run() {
  folder=$1
  shift
  [ "$1" = tune ] && [ -e "$folder/best.json" ] || jaxpack "$@" "hydra.run.dir=$folder"
}
ship() {
  python -c 'import dataclasses, sys, jaxpack
folder, name, shipped = sys.argv[1:]
dataclasses.replace(jaxpack.load_heuristic(folder), name=name).save(f"{shipped}/{name}.json")
' "$1" "$2" "$shipped"
}

for seed in 5 4 2; do
  run "joint$seed" train experiment=joint "seed=$seed"
  run "tuned$seed" tune "heuristic=joint$seed" data=mixture "seed=$seed"
done
run fine tune heuristic=tuned5 data=mixture data.capacity=1000 'data.items=[50,120,250]' \
  tune.steps=80 tune.learning_rate=0.15 seed=6
run triplet tune heuristic=tuned5 data=triplet 'data.items=[60,120,249]' data.instances=8 \
  tune.steps=80 tune.learning_rate=0.15 tune.validation=600 seed=7
run online6 train experiment=online 'data.items=[120,250,500,750,1000]' data.instances=4 \
  gp.generations=200 gp.validation=1000 seed=6
run weibull train experiment=online data=weibull data.instances=2 gp.validation=60 seed=1
run online1 train experiment=online data=mixture 'data.items=[20,20,30,50,50,100,200,500,1000]' \
  data.instances=64 gp.generations=50 gp.validation=1000 seed=1
run short tune heuristic=online1 data=mixture 'data.items=[20,20,20,30,50,100,200,500,500,1000]' \
  'tune.add=[match,demand,n_rest,stock,glut,dead,roomy,narrow,misfit,cover]' \
  data.instances=80 tune.steps=100 tune.learning_rate=0.25 tune.sigma=0.5 seed=1

ship tuned5 general
ship fine variant-1
ship triplet variant-2
ship tuned4 variant-3
ship tuned2 variant-4
ship short online-general
ship online6 online-or
ship weibull online-weibull
