import pytest

from rbfield._ext import kernels


@pytest.fixture(params=kernels.instruction_sets())
def instruction_set(request):
    kernels.use_instruction_set(request.param)
    yield request.param
    kernels.use_instruction_set(None)
