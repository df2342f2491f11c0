"""Run the correction engine over a logger file or the store, away from the daemon."""
