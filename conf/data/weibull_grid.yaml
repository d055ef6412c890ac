# FunSearch's Weibull sizes, in bins of 100 to 500, with 1,000, 5,000 and 10,000 items.
kind: weibull_grid
shapes: weibull
