"""From a request in several dimensions to a checked plan."""
