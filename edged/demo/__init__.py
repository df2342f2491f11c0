"""`edged demo`: the simulator, a broker and the real daemon, on loopback."""
