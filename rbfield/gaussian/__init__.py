"""Ways to draw Gaussian vectors: a file a route, and one planner."""

from rbfield.gaussian.blurred import BlurredRoute
from rbfield.gaussian.circle import CircleRoute
from rbfield.gaussian.circulant import CirculantRoute
from rbfield.gaussian.dense import DenseRoute
from rbfield.gaussian.increments import IncrementsRoute
from rbfield.gaussian.intrinsic import IntrinsicRoute
from rbfield.gaussian.line import LineRoute
from rbfield.gaussian.mirrored import MirroredRoute
from rbfield.gaussian.region import RegionRoute
from rbfield.gaussian.request import Route
from rbfield.gaussian.scattered import ScatteredRoute
from rbfield.gaussian.slab import SlabRoute
from rbfield.gaussian.split import SplitRoute
from rbfield.gaussian.sums import SumRoute

_DENSE = (DenseRoute, MirroredRoute)
_FFT = (
    CirculantRoute,
    IntrinsicRoute,
    LineRoute,
    SplitRoute,
    BlurredRoute,
    SlabRoute,
    CircleRoute,
    RegionRoute,
    SumRoute,
)
# By a field's `method`.
ROUTES: dict[str, tuple[type[Route], ...]] = {
    "auto": (*_DENSE, IncrementsRoute, *_FFT, ScatteredRoute),
    "dense": _DENSE,
    "fft": _FFT,
}
