"""The decisions: what state is wanted, and how to reach it safely."""
