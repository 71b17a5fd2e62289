"""Where the work is done: on threads or on a Dask cluster, with checkpoints to resume from."""
