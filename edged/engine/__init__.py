"""From sources to corrected sensors and composites. Pure: the same live and on files."""
