"""Many independent runs: on local cores or a Dask cluster, and resumed if interrupted."""
