"""Files that users bring, read as people really save them.

From bytes to a table: `text` or `workbook`, then `header` and `sheet`, whose cells `dates` and
`numbers` parse. Settings go through `toml`.

An import: `gathering` walks the paths, `registry` finds each file's format among `readers/`, and
that turns a `source.Source` into `source.Contents`, with `columns/` to say what a column means.

Storm weather has `soundings/`, `level2` and `grib`.
"""
