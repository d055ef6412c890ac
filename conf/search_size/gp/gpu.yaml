population: 1000
tune_pairs: 64
refit_pairs: 64
