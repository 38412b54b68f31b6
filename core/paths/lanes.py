"""Sixteen numbers that kernels treat as one, so that the processor works on them with its vector instructions.

numba does not vectorise loops as short as these, and they would take five times as long. LLVM turns the operations
here into whatever instructions a processor has, and each lane gets the same result as a plain number would.
"""

from __future__ import annotations

from typing import Any, Callable

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16


class _LanesType(types.Type):
    """numba's type for `LANES` numbers of one `kind`."""

    def __init__(self, kind: types.Type) -> None:
        self.kind = kind
        super().__init__(f"Lanes({kind})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.kind).get_value_type(), LANES))


def _operation(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function for kernels from one that is given its arguments' types, and returns a signature and code."""
    return intrinsic(function)


def _address(context: Any, builder: Any, table_type: Any, table: Any, row: Any) -> Any:
    """Return a pointer to a row of a table that has a column for each lane."""
    cells = context.make_array(table_type)(context, builder, table).data
    rows = builder.bitcast(cells, context.get_value_type(_LanesType(table_type.dtype)).as_pointer())
    return builder.gep(rows, [row])


@_operation
def read(_: Any, table: Any, row: Any) -> Any:
    """Return a row of a contiguous table that has a column for each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, *arguments), align=1)

    return _LanesType(table.dtype)(table, types.intp), generate


@_operation
def write(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    """Set a row of a contiguous table that has a column for each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, table, *arguments[:2]), align=1)

    return types.void(table, types.intp, _LanesType(table.dtype)), generate


@_operation
def every(_: Any, number: Any) -> Any:
    """Return lanes that all hold one number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = cgutils.get_null_value(context.get_value_type(signature.return_type))
        for lane in range(LANES):
            lanes = builder.insert_element(lanes, arguments[0], ir.IntType(32)(lane))
        return lanes

    return _LanesType(number)(number), generate


@_operation
def add(_: Any, left: Any, right: Any) -> Any:
    """Return the sums of floats, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return left(left, left), generate


@_operation
def multiply(_: Any, left: Any, right: Any) -> Any:
    """Return the products of floats, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return left(left, left), generate


@_operation
def minimum(_: Any, left: Any, right: Any) -> Any:
    """Return the lesser floats, lane by lane. None may be NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Storing what `where_less` gives would make a masked store, which some processors do ten times slower.
        vector = arguments[0].type
        name = f"llvm.minnum.v{LANES}f{left.kind.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector, vector]), name)
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return left(left, left), generate


@_operation
def where_less(_: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    """Return ``chosen if left < right else otherwise``, lane by lane. `left` and `right` are floats."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return chosen(left, left, chosen, chosen), generate
