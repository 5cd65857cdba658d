"""What a plan is worth: its figures, its risk, and how both change with the policy."""
