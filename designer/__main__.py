import os
import sys

# `python -m` puts the current folder first, where a results folder such as `coverage` would pass for a library.
if not sys.flags.safe_path and sys.path[0] == os.getcwd():
    del sys.path[0]

from designer.cli.main import main

main()
