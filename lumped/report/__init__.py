"""What a result comes to, for people.

`builder` makes a `summary.Summary` of a result, and `verdicts` words it. `terminal`, `as_json` and `page`
only lay it out. Only `page` and `sn_fit` load matplotlib.
"""
