import pytest

from faultwatch_models.engine.jit import Kernel


@pytest.fixture(params=["_interpret", "_load"], ids=["interpreted", "compiled"], scope="module")
def both_kernels(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "for_steps", lambda kernel, steps: getattr(kernel, request.param))
        yield
