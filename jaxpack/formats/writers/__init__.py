"""Writers of CSV, JSON, Excel, Parquet and Arrow files."""
