# The version of an install from source. scripts/wheels puts in that of a release.
__version__ = "0.3.0.dev0"
