"""How a result looks.

A result describes itself as a `Document`, which is plain data. The renderers (`terminal`, `page`,
`latex` and `figure`) take only that, so every result has the same look.
"""
