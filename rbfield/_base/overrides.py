"""Tell when a subclass has replaced a method that a fast path stands for."""


def _depth(part: object, name: str) -> int:
    """How far up the inheritance chain `name` is defined; -1 is the instance itself."""
    if name in getattr(part, "__dict__", ()):
        return -1
    chain = type(part).__mro__
    for depth, owner in enumerate(chain):
        if name in owner.__dict__:
            return depth
    return len(chain)


def overridden(part: object, name: str, base: type) -> bool:
    """Whether `part` takes the method `name` from somewhere below `base`."""
    return _depth(part, name) < type(part).__mro__.index(base)


def still_holds(part: object, shortcut: str, *definitions: str) -> bool:
    """Whether `shortcut` exists and none of `definitions` was overridden after it."""
    depth = _depth(part, shortcut)
    return hasattr(part, shortcut) and all(depth <= _depth(part, name) for name in definitions)
