"""A module for each part of the admin's menu."""
