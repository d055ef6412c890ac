"""The reports of sheets, containers and machines."""
