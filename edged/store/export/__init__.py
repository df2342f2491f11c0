"""Samples and records as tables of text."""
