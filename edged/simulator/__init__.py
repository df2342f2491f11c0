"""Simulated sensors under a simulated sky, served over Modbus."""
