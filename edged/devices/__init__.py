"""Devices as data: profiles, the planning of reads, and decoding. Nothing here does Modbus I/O."""
