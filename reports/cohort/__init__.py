"""Results across patients. `table` and `wording` need no database."""
