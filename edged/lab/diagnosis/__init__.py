"""Find a station's faults in its own data: clock, alignment, level, drift, dew and shade."""
