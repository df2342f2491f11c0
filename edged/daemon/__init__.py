"""The resident service: ticks, and the stages that each tick passes through."""
