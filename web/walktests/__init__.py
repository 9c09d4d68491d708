"""The pages of a patient's walk tests."""
