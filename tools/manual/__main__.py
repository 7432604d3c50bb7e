"""`python -m tools.manual [PAGE ...]`: renew the output and the pictures of the manual's pages."""

import sys
import tempfile
from pathlib import Path

from tools.manual.pages import PAGES, ROOT, replace_blocks
from tools.manual.reader import follow

for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
    print(page.relative_to(ROOT), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        replace_blocks(page, follow(page, Path(folder), draws_pictures=True))
