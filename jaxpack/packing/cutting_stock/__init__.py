"""Several stock lengths, limited supplies or a cap on items: the search for the least cost."""
