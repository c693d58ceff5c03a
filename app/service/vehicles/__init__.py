"""The register: the vehicles that exist, as the operator records them."""
