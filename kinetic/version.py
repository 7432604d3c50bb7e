"""The versions of the package and of what it stores."""

__version__ = "0.1.0"

# Of stored runs and datasets. Every later release must open all earlier formats.
FORMAT_VERSION = 1
