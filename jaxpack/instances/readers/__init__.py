"""Users' files, read in one place for every command."""
