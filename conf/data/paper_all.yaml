# All 32 rows of Table IV.
kind: paper_all
