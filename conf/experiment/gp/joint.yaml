evolve: joint
instructions: extended
generations: 80
length: 6
gap_length: 24
linear_start: true
fresh_cases: true
validation: 500
tournament: 3
# Most of the work is finding weights, which sections and new instructions disturb.
section_share: 0.05
mutation_rate: 0.01
constant_step: 0.5
