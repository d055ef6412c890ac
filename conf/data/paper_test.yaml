# The paper's 20 test conditions.
kind: paper_test
