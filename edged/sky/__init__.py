"""The sky table: pvlib computes it ahead of time, and numpy reads it for each sample."""
