"""Every page and the REST API, a folder for each part of the menu."""
