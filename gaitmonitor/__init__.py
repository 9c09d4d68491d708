"""The service as a whole: settings, URLs, the stack behind `serve`, and the demo."""
