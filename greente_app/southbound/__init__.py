"""The way to the equipment: OpenFlow for either framework, and the power drivers."""
