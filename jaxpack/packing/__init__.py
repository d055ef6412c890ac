"""From a user's request to a checked plan."""
