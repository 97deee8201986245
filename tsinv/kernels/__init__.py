"""Private. Compiled loops: real arrays in, real arrays out."""

from importlib.util import find_spec

if find_spec("tsinv.kernels.workspace") is None:
    raise ImportError(
        "This checkout of tsinv is not built: run `pip install --editable .` in it, or, after "
        "`pip install .`, start Python in another folder."
    )
