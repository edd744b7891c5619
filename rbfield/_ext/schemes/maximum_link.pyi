from rbfield._ext.schemes.link import Link

class MaximumLink(Link):
    def __init__(self, count: float, every: bool) -> None: ...
