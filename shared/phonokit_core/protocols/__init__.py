"""What a plan, a kernel set and a method offer, as types. Import it only under `TYPE_CHECKING`: no board has it."""
# ruff: noqa: F401

from phonokit_core.protocols.kernels import Buffer, Canceller, Kernel, Kernels, Values, WindowBuffer
from phonokit_core.protocols.methods import Events, Method, StageTracer, Tracer
from phonokit_core.protocols.plans import Layer, Parameters, Part, Plan, Table
