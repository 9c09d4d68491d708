"""`sign_in` has the pages before signing in, and `account` those after."""
