"""The explorer: a sweep as one HTML page that works offline. Its scripts are in `assets/`."""

from kinetic.explorer.page import explorer_page

__all__ = ["explorer_page"]
