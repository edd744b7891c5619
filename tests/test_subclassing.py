"""Users' own parts, in Python and in Cython."""

import itertools
import pickle

import numpy as np
import pytest

import rbfield as rb
from tests import oracles
from tests.cases import RENEWALS
from tests.compiling import compiled
from tests.parts import Arch, OrnsteinUhlenbeck, Uniform, Wave, draw

SITES = np.array([0.3, 1.0, 0.6])


def subclass(base, **methods):
    return type("Mine", (base,), methods)


def run(workers=1, **parts):
    composer = rb.Composer(**{"field": rb.BrownianMotion(), **parts})
    if "basis" in parts:
        return [path(0.3) for path in composer.tes(0.1).sample(40, 1, workers=workers)]
    return composer.algorithm_m(SITES).sample(3000, 1, workers=workers)


@pytest.mark.parametrize("base", [rb.BrownianMotion, rb.FractionalBrownianMotion])
def test_an_overridden_covariance_is_honoured(base):
    field, sites = subclass(base, covariance=OrnsteinUhlenbeck.covariance)(0.7), np.arange(500)
    m = draw(field, sites / 100, 3000)[:, ::25]
    oracles.agrees(oracles.brown_resnick(m, 1 - np.exp(-oracles.power_gamma(sites[::25], 100, 1))))
    assert field.series() is None


def test_an_overridden_sampler_is_honoured():
    calls = []

    class Counted(rb.BrownianMotion):
        def sample(self, sites, size, rng):
            calls.append(size)
            assert (sites[:, 0] == SITES).all()
            return super().sample(sites, size, rng)

    m = draw(Counted(), SITES, 5000)
    oracles.agrees(oracles.brown_resnick(m, oracles.power_gamma(SITES, 2, 1)))
    assert np.mean(calls) > 20


def test_overridden_steps_are_not_taken_for_poisson():
    renewal = subclass(rb.ExponentialRenewal, sample=Uniform.sample, cdf=Uniform.cdf)()
    assert renewal.poisson_rate() is None and renewal.tilted(1) is None
    assert np.array_equal(run(renewal=renewal), run(renewal=Uniform()))


def test_an_overridden_profile_or_wavelet_is_honoured():
    model = subclass(rb.PowerVariogram, profile=lambda self, h: 1 - np.exp(-5 * h))(1, 1)
    m = draw(rb.VariogramField(model, method="fft"), np.arange(9) / 9, 5000)
    oracles.agrees(oracles.brown_resnick(m, 1 - np.exp(-oracles.power_gamma(range(9), 1.8, 1))))
    basis = subclass(rb.SchauderBasis, wavelet=Arch.wavelet)(0.8, 0.5)
    assert run(basis=basis, workers=2) == run(basis=Arch(0.8, 0.5))


def fails_later(base, method):
    """A part whose method works during the set-up, and then raises."""
    armed = []

    def late(self, *arguments):
        if armed:
            raise armed[0]
        return getattr(base, method)(self, *arguments)

    return subclass(base, **{method: late})(), armed


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("name", "base"), [("field", Wave), ("renewal", Uniform), ("scheme", rb.ScreenedScan)]
)
def test_an_exception_arrives_intact(name, base, workers):
    part, armed = fails_later(base, "sample")
    sampler = rb.Composer(**{"field": rb.BrownianMotion(), name: part}).algorithm_m(SITES)
    before = sampler.sample(5, 1)
    armed.append(LookupError("mine"))
    with pytest.raises(LookupError) as caught:
        sampler.sample(5000, 1, workers=workers)
    assert caught.value is armed.pop() and caught.traceback[-1].name == "late"
    assert np.array_equal(sampler.sample(5, 1), before)


def spoiled_later(value):
    calls = itertools.count()
    return lambda self, size, rng: np.append(
        rng.uniform(0, 2, size - 1), value if next(calls) > 3 else 1
    )


@pytest.mark.parametrize(
    ("name", "base", "methods", "error", "words"),
    [
        ("field", rb.GaussianField, {}, TypeError, "Mine must define the method covariance"),
        ("field", Wave, {"covariance": lambda *_: np.eye(7)}, ValueError, "covariance.*shape"),
        ("field", Wave, {"covariance": lambda _, s, t: s * t.T * np.nan}, ValueError, "NaN"),
        ("field", Wave, {"covariance": lambda _, s, t: s + 0 * t.T}, ValueError, "symmetric"),
        ("field", Wave, {"sample": lambda *_: np.zeros(3)}, ValueError, "Mine.sample.*shape"),
        ("field", Wave, {"sample": lambda *_: None}, TypeError, "Mine.sample"),
        ("renewal", rb.RenewalProcess, {"cdf": Uniform.cdf}, TypeError, "method sample"),
        ("renewal", rb.RenewalProcess, {"sample": Uniform.sample}, TypeError, "method cdf"),
        ("renewal", Uniform, {"sample": spoiled_later(0)}, ValueError, "must be positive"),
        ("renewal", Uniform, {"sample": spoiled_later(np.nan)}, ValueError, "NaN"),
        ("renewal", Uniform, {"sample": lambda *_: [1.0]}, ValueError, "shape"),
        ("renewal", Uniform, {"cdf": lambda _, x: np.clip(x, 0, 1)}, ValueError, "different laws"),
        ("scheme", rb.RecordScheme, {}, TypeError, "method sample"),
        ("scheme", rb.RecordScheme, {"sample": lambda *_: [0]}, ValueError, "shape"),
        ("scheme", rb.RecordScheme, {"sample": lambda _, t: t.arrival(0)}, ValueError, "n must"),
        ("scheme", rb.RecordScheme, {"sample": lambda _, t: t.covariance(3)}, ValueError, "site"),
        ("basis", Arch, {"wavelet": lambda _, u: 2 * u}, ValueError, r"within \[-1, 1\]"),
        ("basis", Arch, {"wavelet": lambda _, u: 0.5}, ValueError, "wavelet.*shape"),
    ],
)
def test_a_faulty_part_is_named(name, base, methods, error, words):
    with pytest.raises(error, match=words):
        run(workers=2, **{name: subclass(base, **methods)()})


class Lazy(OrnsteinUhlenbeck):
    __slots__ = ("extra",)

    def __init__(self, extra):
        self.extra = extra


def test_a_part_pickles_with_its_attributes():
    assert pickle.loads(pickle.dumps(Lazy(3))).extra == 3
    for renewal, _ in RENEWALS.values():
        copy = pickle.loads(pickle.dumps(renewal))
        assert (copy._checked_sample(9, 1) == renewal._checked_sample(9, 1)).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda z: 1.05 * z, "mean square"),
        (lambda z: z + 0.05, "has mean 0.0"),
        (np.sign, "not Gaussian"),
        (lambda z: z[:, ::-1], "mean square"),
        (lambda z: np.repeat(z[::2], 2, axis=0), "from one copy to the next"),
    ],
)
def test_check_field(change, words):
    rb.testing.check_field(Wave(), SITES)
    wrong = subclass(Wave, sample=lambda *arguments: change(Wave.sample(*arguments)))()
    with pytest.raises(AssertionError, match=words):
        rb.testing.check_field(wrong, SITES)


@pytest.mark.parametrize(
    "methods",
    [
        {"sample": lambda _, size, rng: rng.uniform(0, 2.03, size)},
        {"mean": lambda _: 1.1},
        {"log_laplace": lambda _, theta: -theta},
        {"poisson_rate": lambda _: 1.0},
        {"tilted": lambda _, theta: Uniform()},
    ],
    ids=lambda methods: next(iter(methods)),
)
def test_check_renewal(methods):
    with pytest.raises(AssertionError, match=f"Mine.{next(iter(methods))}"):
        rb.testing.check_renewal(subclass(Uniform, **methods)())


OUTSIDE = """
import numpy as np
from rbfield._ext.kernels cimport rb_uniform
from rbfield._ext.renewal cimport RenewalProcess
from rbfield._ext.stream cimport Stream

cdef class FastUniform(RenewalProcess):
    def cdf(self, x):
        return np.clip(np.asarray(x) / 2, 0, 1)

    cdef int fill(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil:
        for i in range(count):
            out[i] = 2 * rb_uniform(&stream.state)
        return 0
"""


def test_a_cython_subclass_compiles_against_the_pxd_files(tmp_path):
    renewal = compiled("outside", OUTSIDE, tmp_path).FastUniform()
    m = run(renewal=renewal, workers=2)
    oracles.agrees(oracles.product_formula(m[:, 1], 1, -0.5, RENEWALS["Python uniform"][1], 4000))
