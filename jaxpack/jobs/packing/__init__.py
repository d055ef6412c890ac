"""From users' items to a checked plan."""
