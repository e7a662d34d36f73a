"""The page's only script, which is the same in every report."""

import base64
import hashlib
from importlib.resources import files

from markupsafe import Markup

SCRIPT = Markup((files("slopeopt.report") / "templates" / "explorer.js").read_text(encoding="utf-8"))

# The source in a Content-Security-Policy's script-src that allows this script and no other.
SCRIPT_HASH = Markup(f"'sha256-{base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()}'")
