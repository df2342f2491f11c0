"""The SQLite file that is both the station's history and its only queue."""
