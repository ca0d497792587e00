"""The stored formats: a posterior with its model, and the folder of a race."""

from zoo.storage.descriptions import describe
from zoo.storage.posteriors import load
from zoo.storage.race_folder import Window, holds_race, load_window, open_or_start, read_manifest, save_window

__all__ = ["Window", "describe", "holds_race", "load", "load_window", "open_or_start", "read_manifest", "save_window"]
