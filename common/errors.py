class InputError(ValueError):
    """Something a person or a device supplied is wrong. The message names the cause for them."""
