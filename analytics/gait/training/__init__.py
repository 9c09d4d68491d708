"""Training the classifier from labelled recordings."""
