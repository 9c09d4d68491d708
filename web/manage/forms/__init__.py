"""The admin's forms. Each cleans to the arguments of the action that it leads to."""
