"""Programs for those who work on kinetic. They are no part of the package."""
