"""Read the weather files that users bring, as people really save them.

`registry` finds a file's format among `readers/`. That reader turns a `source.Source` into
`source.Contents`, with `roles`, `columns/` and the user's `mapping` to say what each column means.
`grib` reads weather models' output.
"""
