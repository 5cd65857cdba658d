"""CSV as people really save it: its rows, its figures and its timestamps."""
