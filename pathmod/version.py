"""The release number, read by the build as well."""

__version__ = "0.2.0"
