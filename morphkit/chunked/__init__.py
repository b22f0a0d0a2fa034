"""Dask: overlap and exchange between chunks. Only `arrays` can be imported without Dask."""
