"""One module for each outside format. They report what a file states, and assume nothing."""
