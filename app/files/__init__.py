"""Users' files in, CSV out. `app.files.read` is the way in; `docs/files.md` has the rules.

A container (`text`, `workbook`, `vendor_json`) yields rows. `layout` finds the header among them
and matches it to one of the `shapes`. `table` gathers each column in compact form. `events` or
`readings` then makes records, once all rows have shown the order of dates and the decimal mark.
Our own JSON needs none of that, and goes through `own_json`.
"""
