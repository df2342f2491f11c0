"""Summarise samples over the recording interval. No clock and no disk in here."""
