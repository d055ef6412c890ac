"""Reading and writing users' files: formats, headings, numbers and units."""
