from rbfield._ext.vectors import GaussianVectors

class SumVectors(GaussianVectors):
    def __init__(self, first: GaussianVectors, second: GaussianVectors) -> None: ...
