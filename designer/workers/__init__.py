"""Where an evaluation runs: in this process, in subprocesses, or on a Dask cluster."""
