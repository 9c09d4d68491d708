"""The numerics of walk tests: smoothness, gait bouts and pace."""
