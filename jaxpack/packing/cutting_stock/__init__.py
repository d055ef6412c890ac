"""The cutting stock problem, with several stock lengths, limited supplies or `max_items`."""
