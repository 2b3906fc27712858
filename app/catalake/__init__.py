"""Catalake, a metadata lake for libraries and research institutions.

Its public interfaces are the `catalake` command, the HTTP routes and the crosswalk files.
The modules of this package are internal.
"""

__all__ = ["__version__"]
__version__ = "0.1.0"
