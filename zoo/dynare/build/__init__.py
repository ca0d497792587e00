"""From an executed file to an Economy, and to the `pm.Model` of its `estimation` command."""

from zoo.dynare.build.estimation import mod_file_model, mod_file_samples

__all__ = ["mod_file_model", "mod_file_samples"]
