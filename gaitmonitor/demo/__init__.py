"""Simulated patients, whose raw samples go through the real intake, classifier and rule."""
