"""The dependence between sites, estimated from their pairs. It knows contracts, and no family."""
