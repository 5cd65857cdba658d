"""A `Decision` to rules, a staged transition and power orders."""
