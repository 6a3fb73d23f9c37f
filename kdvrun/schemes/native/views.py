"""How a kernel sees its workspace: as a pointer into the table of `abi.words`.

Numba passes a tuple by value, field by field, which for a few dozen arrays makes every call slow
to compile and to run. A view has the tuple's attributes but is one word, and a field is read
where it is used.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model
from numba.np.arrayobj import populate_array

from kdvrun.schemes.native.abi import words

_WORD = ir.IntType(64)


class View(types.Type):
    """The Numba type of a workspace, or of a NamedTuple inside one."""

    def __init__(self, workspace: Any) -> None:
        self.fields: dict[str, tuple[int, Any]] = {}
        """For each field, the place of its first word and its type."""
        offset = 0
        for name, value in workspace._asdict().items():
            kind = View(value) if isinstance(value, tuple) else numba.typeof(value)
            self.fields[name] = offset, kind
            offset += len(list(words(value)))
        self._layout = tuple(self.fields.items())
        super().__init__(type(workspace).__name__)

    @property
    def key(self) -> Any:
        return self.name, self._layout


@register_model(View)
class _ViewModel(models.PrimitiveModel):
    """Tells Numba that a view is a pointer to words."""

    def __init__(self, manager: Any, view: View) -> None:
        super().__init__(manager, view, _WORD.as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells Numba the type of each attribute of a view."""

    key = View

    def generic_resolve(self, view: View, name: str) -> Any:  # type: ignore[override]
        return view.fields[name][1] if name in view.fields else None


@lower_getattr_generic(View)
def _read_field(context: Any, builder: Any, view: View, table: Any, name: str) -> Any:
    """Emit the code that reads an attribute of a view: an inner view, a number or an array."""
    offset, kind = view.fields[name]

    def word(slot: int, word_type: Any) -> Any:
        address = builder.gep(table, [_WORD(offset + slot)])
        value = builder.load(builder.bitcast(address, word_type.as_pointer()))
        # No kernel writes to the table, so the load may leave its loop.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, View):
        return builder.gep(table, [_WORD(offset)])
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    shape = [word(1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for extent in reversed(shape[1:]):  # C order
        strides.insert(0, builder.mul(strides[0], extent))
    populate_array(array, word(0, array.data.type), shape, strides, strides[-1], meminfo=None)
    return array._getvalue()
