"""Users' own receivers: defining them, calling them with checks, and sending them to workers."""
