"""Programs: the instruction set, its interpreter, formulas and saved heuristics."""
