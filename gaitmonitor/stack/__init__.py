"""The processes behind `serve`, and what stands in for servers that are not installed."""
