evolve: joint
instructions: all
generations: 6
length: 6
gap_length: 32
linear_start: true
fresh_cases: true
validation: 400
tournament: 3
# Most of the work is finding weights, which sections and new instructions disturb.
section_share: 0.0
mutation_rate: 0.002
constant_step: 0.5
# Only the ratios of a gap program's weights count. They grow until steps this large are fine ones.
tune_steps: 290
tune_sigma: 2.0
tune_rate: 1.5
refit_steps: 8
racing: true
case_uses: 4
