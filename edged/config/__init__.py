"""The station file: its models, and the messages for its mistakes."""
