"""Pictures of data beside a model, which both `rbfield.plot` and the results of fits draw."""
