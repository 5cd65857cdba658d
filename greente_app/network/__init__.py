"""What the controller knows of switches, cables, hosts and traffic."""
