"""Calibrate, characterise and fit sensors from recorded data. Nothing here runs in the daemon."""
