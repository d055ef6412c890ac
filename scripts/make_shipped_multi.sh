#!/bin/sh
# Make the shipped rules of several dimensions again, from generated instances only:
# scripts/make_shipped_multi.sh [FOLDER]. A run that FOLDER already holds is not made again.
# They go to FOLDER/rules. The shipped ones were made at commit fdc55d9, where some registers were
# off at a whole quotient, so only that commit is sure to give their very constants.
set -eu
mkdir -p "${1:-outputs/shipped}"
cd "${1:-outputs/shipped}"

# Of three seeds, ship the one with the fewest bins on fresh generated instances.
make_rule() {
  problem=$1
  shift
  for seed in 1 2 3; do
    [ -e "$problem$seed/best.json" ] ||
      jaxpack tune "experiment=$problem" "seed=$seed" tune.steps=100 tune.pairs=16 tune.sigma=0.1 \
        tune.learning_rate=0.08 tune.validation=400 tune.validate_every=20 data.instances=4 \
        "$@" "hydra.run.dir=$problem$seed"
  done
  python -c 'import dataclasses, sys, jaxpack
problem = sys.argv[1]
rules = [jaxpack.load_heuristic(f"{problem}{seed}") for seed in (1, 2, 3)]
scores = jaxpack.score_heuristics(rules, jaxpack.Data(kind=problem, instances=200), seed=9)
bins = sum(chunk.bins.sum(axis=1) for chunk in scores)
print(problem, bins)
name = f"general-{problem}"
dataclasses.replace(rules[bins.argmin()], name=name).save(f"rules/{name}.json")
' "$problem"
}

# Ranked triplets reward a trick that costs bins on every other class.
make_rule vectors 'data.items=[60,120]' 'data.resources=[3,5,10]' \
  'data.classes=[class1,class2,class4,class5,class6,class7,class8,lopsided,triplets,machines]'
make_rule rectangles tune.steps=250 tune.sigma=0.15 tune.validation=2000 data.instances=6
make_rule boxes 'data.items=[50,100]' 'data.rotate=[false,false,upright]'
