"""One file a method, each a function from an Economy and data to a plain `pm.Model`."""
