"""Lets these tests start a hub as the browser tests do."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "browser"))
