"""Bringing a station into service: find its devices, write its file, check it."""
