"""Pure functions on arrays: numpy only, with no clock, file or socket."""
