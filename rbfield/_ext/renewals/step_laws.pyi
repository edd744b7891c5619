from rbfield._ext.renewal import RenewalProcess

class GammaRenewal(RenewalProcess):
    shape: float
    rate: float
    def __init__(self, shape: float, rate: float) -> None: ...

class ExponentialRenewal(GammaRenewal):
    def __init__(self, rate: float = 1) -> None: ...

class DeterministicRenewal(RenewalProcess):
    step: float
    def __init__(self, step: float) -> None: ...

class DerivedRenewal(RenewalProcess):
    base: RenewalProcess

class TruncatedRenewal(DerivedRenewal):
    cap: float
    def __init__(self, base: RenewalProcess, cap: float) -> None: ...

class TiltedRenewal(DerivedRenewal):
    theta: float
    def __init__(self, base: RenewalProcess, theta: float) -> None: ...
