"""The OpenFlow side: plain messages for the core, and their translation for Ryu or os-ken."""
