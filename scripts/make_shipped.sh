#!/bin/sh
# Make the shipped heuristics again, from generated instances only: scripts/make_shipped.sh [FOLDER]
# They go to FOLDER/rules. A run that FOLDER already holds is not made again.
#
# It takes about fifty minutes on two cores. On JAX 0.10.2 and an x86-64 CPU, every rule but
# general-2 comes out as it is shipped. Elsewhere a near-tie may flip. general-2 was made at commit
# fdc55d9, where some registers were off at a whole quotient, and it stays as it is.
set -eu
scripts=$(cd "$(dirname "$0")" && pwd)
mkdir -p "${1:-outputs/shipped}"
cd "${1:-outputs/shipped}"

run() {
  folder=$1
  shift
  [ "$1" = tune ] && [ -e "$folder/best.json" ] || jaxpack "$@" "hydra.run.dir=$folder"
}
# These give the two experiments the settings that the shipped rules were made with.
plain='gp.racing=false gp.case_uses=1'
forecast="experiment=forecast $plain gp.generations=12 gp.tune_steps=200 gp.tune_sigma=0.12
  gp.tune_rate=0.08 gp.refit_steps=12"
joint="experiment=joint $plain gp.generations=8 gp.tune_steps=700 gp.tune_sigma=3.0 gp.tune_rate=2.0
  gp.refit_steps=8"
ship() {
  python -c 'import dataclasses, sys, jaxpack
folder, name = sys.argv[1:]
dataclasses.replace(jaxpack.load_heuristic(folder), name=name).save(f"rules/{name}.json")
' "$1" "$2"
}

# Each waste rule is bred from random weights, and then tuned again with finer steps on more cases.
# A rule's origin names the folder that it started from.
finer='gp.generations=0 gp.population=3 gp.tune_sigma=0.08'
six=20,20,20,20,20,20
run s1 train $forecast seed=1
run F2 train $forecast seed=2 'gp.start=[s1]' $finer gp.tune_steps=600 \
  gp.tune_rate=0.06 gp.refit_steps=20 data.instances=64 gp.validation=3000
run F4 train $forecast seed=4 'gp.start=[F2]' $finer gp.tune_sigma=0.06 \
  gp.tune_steps=260 gp.tune_rate=0.03 gp.refit_steps=0 data.instances=120 gp.validation=4000 \
  "data.items=[$six,$six,$six,$six,50,50,50,50,50,50,120,120,120,300,300,1000,1000,1000,1000,1000,1000,3000]"
ship F4 forecast
run E train experiment=forecast-endless seed=1 gp.mutation_rate=0 gp.section_share=0 \
  gp.tune_steps=450 gp.refit_steps=0 gp.validation=3000
run E2 train experiment=forecast-endless seed=2 'gp.start=[E]' $finer \
  gp.tune_steps=300 gp.tune_rate=0.05 gp.refit_steps=0 gp.validation=6000 data.instances=200 \
  "data.items=[$six,$six,$six,$six,$six,$six,30,30,30,30,30,30,50,50,50,50,120,120,120,300,1000,4000]"
ship E2 forecast-endless

# These two are tuned from written starts, against the search for hard instances.
cp "$scripts/starts.py" .
python starts.py
written='gp.generations=0 gp.population=3 gp.refit_steps=0 gp.tune_pairs=16 gp.stress=4 seed=1'
run F5 train $forecast 'gp.start=[start-forecast-2.json]' $written gp.gap_length=32 \
  gp.gap_classes=128 gp.stress_weight=0.0005 gp.tune_steps=360 gp.tune_sigma=0.13 \
  gp.tune_rate=0.04 gp.validation=3000 data.instances=128 \
  'data.shapes=[uniform,uniform,uniform,normal,skewed]' \
  'data.items=[20,50,120,120,120,120,120,120,120,120,120,120,120,120,120,120,120,120,250,250,250,500,1000,1000]' \
  'data.ranges=[[0.0,0.2],[0.0,0.25],[0.0,0.33],[0.0,0.5],[0.0,0.8],[0.0,1.0],[0.05,0.45],[0.1,0.3],[0.1,0.65],[0.1,0.7],[0.12,0.62],[0.12,0.72],[0.15,0.6],[0.15,0.65],[0.15,0.7],[0.2,0.7]]'
# This is the rule before pruning, which would give up a limit to save bins on the usual data.
ship F5/by_length/29.json forecast-2
run G1 train $joint 'gp.start=[start-general-3.json]' $written gp.length=12 \
  gp.gap_length=48 data.instances=96 gp.stress_weight=0.005 gp.tune_steps=400 gp.tune_sigma=4 \
  gp.tune_rate=0.8 gp.validation=4000 fitness=starts.py:fitness \
  'data.shapes=[uniform,normal,skewed,bimodal,bimodal]' \
  'data.items=[100,100,100,100,100,100,100,100,100,100,100,100,250,250,250,250,250,250,1000,2000]' \
  'data.ranges=[[0.2,0.467],[0.2,0.467],[0.267,0.533],[0.133,0.533],[0.133,0.533],[0.067,0.533],[0.17,0.44],[0.2,0.7],[0.0,0.533],[0.0,1.0],[0.0,1.0],[0.0,0.9]]'
ship G1 general-3

# The older rules were bred with no tuning or refits in the same run.
bred='gp.tune_steps=0 gp.refit_steps=0'
for seed in 5 4 2; do
  run "joint$seed" train $joint data=mixture $bred gp.instructions=extended \
    gp.generations=80 gp.gap_length=24 gp.validation=500 gp.section_share=0.05 \
    gp.mutation_rate=0.01 "seed=$seed"
  run "tuned$seed" tune "heuristic=joint$seed" data=mixture "seed=$seed"
done
run fine tune heuristic=tuned5 data=mixture data.capacity=1000 'data.items=[50,120,250]' \
  tune.steps=80 tune.learning_rate=0.15 seed=6
run triplet tune heuristic=tuned5 data=triplet 'data.items=[60,120,249]' data.instances=8 \
  tune.steps=80 tune.learning_rate=0.15 tune.validation=600 seed=7
run online6 train experiment=online $bred 'data.items=[120,250,500,750,1000]' data.instances=4 \
  gp.generations=200 gp.validation=1000 seed=6
run weibull train experiment=online $bred data=weibull data.instances=2 gp.validation=60 seed=1
run online1 train experiment=online $bred data=mixture 'data.items=[20,20,30,50,50,100,200,500,1000]' \
  data.instances=64 gp.generations=50 gp.validation=1000 seed=1
run short tune heuristic=online1 data=mixture 'data.items=[20,20,20,30,50,100,200,500,500,1000]' \
  'tune.add=[match,demand,n_rest,stock,glut,dead,roomy,narrow,misfit,cover]' \
  data.instances=80 tune.steps=100 tune.learning_rate=0.25 tune.sigma=0.5 seed=1
run long tune heuristic=short data=mixture 'data.items=[20,20,20,20,50,200,500,1000,3000]' \
  'tune.add=[log_gap,loss,shut,lone,pair,third]' data.instances=54 \
  tune.steps=100 tune.learning_rate=0.4 tune.sigma=0.8 tune.validation=1500 seed=2

# The form and the round weights of this start were found by trials outside jaxpack, on generated
# uniform instances. The first five instructions make B large where the smallest item is below a
# twentieth of a bin, and dividing by it then cancels the paper's factor o - g.
python -c 'import jaxpack
item = """A=A-400*R3 A=A+15 A=exp(A) A=A*10*(R5-R4) B=A
  A=7*R1 A=A+6*big A=A+25 A=exp(A) A=A/(1+abs(10*B))"""
terms = """+7*rest2 -4*new +2*full +1*match +8*demand -2*stock -7*glut -1*waste +11*dead +5*roomy
  -6*narrow -16*misfit -16*cover -13*extra -7*early +3*need -12*third +18*uneven +3*shut -13*loss
  +17*coarse -11*lone -17*pair -2*no_pair +5*log_gap"""
gap = [f"A=A{term}" for term in terms.split()] + ["A=A/(1+abs(1e9*sand))", "A=A-8*rest"]
jaxpack.Heuristic.from_instructions(item.split(), gap=gap, name="start").save("start.json")'
run second tune heuristic=start.json data=mixture 'data.items=[100,100,100,250,250,1000,2000]' \
  'data.ranges=[[0.2,0.467],[0.267,0.533],[0.133,0.533],[0.067,0.533],[0.17,0.44],[0.23,0.5],[0.1,0.4],[0.2,0.7]]' \
  data.instances=64 tune.steps=120 tune.learning_rate=0.15 tune.sigma=0.6 seed=1

ship tuned5 general
ship second general-2
ship fine variant-1
ship triplet variant-2
ship tuned4 variant-3
ship tuned2 variant-4
ship long online-general
ship online6 online-or
ship weibull online-weibull
