"""The extensions that build the site, and the script that writes the gallery."""
