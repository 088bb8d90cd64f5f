"""Users' files in, CSV out. `app.files.read` is the way in; `docs/files.md` has the rules.

`containers` opens a file as rows of text, through `text`, `packed` or `vendor_json`. `layout` finds
the header among them, and `roles` gives each column its field from one of the `shapes`. `table`
gathers the columns, and converts them with `numbers` and `times`. `events`, `readings`, `lives` or
`register` then makes records, and `doubts` holds those against the columns that were not read.
Our own JSON needs none of that, and goes through `own_json`.
"""

import os

# Polars reads this as it loads. By default it holds freed memory for 1.5 s, and so all through the
# storing of what was read.
os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:50,muzzy_decay_ms:0")
