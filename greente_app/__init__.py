"""The GreenTE controller and its command line."""
