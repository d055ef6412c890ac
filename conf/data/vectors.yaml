# Items that each need several resources: every generated class.
kind: vectors
