"""From a table's cells to a request: the role of each column, and a review of the plan."""
