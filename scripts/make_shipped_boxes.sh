#!/bin/sh
# Make the shipped rules for boxes as they arrive again, from generated streams only:
# scripts/make_shipped_boxes.sh [FOLDER]. It takes about a quarter of an hour on two cores, and a
# run that FOLDER already holds is not made again. The rules go to FOLDER/rules.
set -eu
mkdir -p "${1:-outputs/shipped}"
cd "${1:-outputs/shipped}"

train() {
  folder=$1
  shift
  [ -e "$folder/by_length.csv" ] ||
    jaxpack train experiment=online-boxes data=online-boxes gp.refit_steps=0 "$@" \
      "hydra.run.dir=$folder"
}

# Fine sizes take four times as long to stack, so they join only once the weights are roughly right.
train coarse 'data.classes=[pallets,pct]' 'data.buffer=[1,1,1,1,5]' data.instances=32 \
  gp.tune_steps=240 gp.validation=1000
train fine 'data.classes=[pallets,pct,pct_continuous,rs]' 'data.buffer=[1,1,1,1,1,1,1,1,1,5]' \
  data.instances=20 gp.start=coarse gp.population=3 gp.generations=0 gp.tune_steps=120 \
  gp.validation=2000
# These are the six registers that pruning kept longest in trial runs.
train short 'data.classes=[pallets,pct]' data.instances=24 gp.gap_length=6 gp.mutation_rate=0 \
  gp.section_share=0 'gp.registers=[contact,hollow,level,roof,forecast,deck]' gp.tune_steps=160 \
  gp.tune_pairs=8 gp.tune_sigma=0.12 gp.validation=1500

python -c 'import dataclasses, jaxpack
for name, source in ("surface", "fine"), ("surface-short", "short/by_length/6.json"):
    dataclasses.replace(jaxpack.load_heuristic(source), name=name).save(f"rules/{name}.json")
'
