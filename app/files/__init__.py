"""Users' files in, CSV out. `app.files.read` is the way in; `docs/files.md` has the rules.

A container (`text`, `workbook`, `vendor_json`) yields rows. `layout` finds the header among them and
matches it to one of the `shapes`. `table` gathers each column in compact form, and `events` or
`readings` makes records of them once every row has had its say on dates and decimal marks.
Our own JSON needs none of that, and goes through `own_json`.
"""
