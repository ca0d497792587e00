"""Dynare's model files, in and out, and their `estimation` command.

`reading` takes a file through three stages. Each returns a value, and none changes an earlier one's:

    parse     text -> ModelFile                       macros, declarations and statements
    execute   ModelFile -> ExecutedFile               the statements and MATLAB code, up to `estimation`
    build     ExecutedFile -> Economy or pm.Model     equations, steady state, covariances, data

`steady;` needs a built model in the middle of the execution. `execute.SteadyStateSolver` is the seam for that.
`export` goes the other way, from an Economy to text.
"""

from zoo.dynare.reading import mod_file_model, mod_file_samples

__all__ = ["mod_file_model", "mod_file_samples"]
