"""The files of a plan. Each kind of bin has one module that draws it."""
