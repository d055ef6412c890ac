"""From a user's tables and settings to an order, which holds a checked request."""
