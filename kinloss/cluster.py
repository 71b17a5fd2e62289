"""Running on a Dask cluster."""

from kinloss.running.cluster import Cluster

__all__ = ["Cluster"]
