"""What `edged status` shows, and how it reaches the daemon. It loads no numerical library."""
