"""The inputs that belong to one kind of lattice. Each is built when it is first needed."""

import io
from collections.abc import Callable
from typing import Any, Protocol

import panel_material_ui as pmui
import param

from ....points.components import MAX_COMPONENT
from ....points.lattice import Lattice
from ....points.sampler import Sampler
from ....support import limits
from ...runtime.scheduler import Request
from ...state import State
from ...typed.field import TypedField, WholeNumberField
from ...widgets import Text, column
from .extender import ample_dimension
from .requests import BRIDGE_WEIGHTS, cbc_request, korobov_request, reading_request, typed_weights
from .upload import Upload

_TYPED: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (8, 10)}
FIELD: dict[str, Any] = _TYPED | {"size": "small"}
BUTTON: dict[str, Any] = FIELD | {"variant": "outlined", "margin": (4, 10)}
_CONSTRUCTIONS = {
    "Brownian bridge": "bridge",
    "Plain increments": "increments",
    "Principal components": "pca",
}


class Owner(Protocol):
    """What a form needs from the controls around it."""

    state: State

    def use(self, make: Callable[[], Sampler]) -> None: ...
    def work(self, doing: str, ask: Callable[[], Request]) -> None: ...
    def stop(self, error: str = "") -> None: ...
    def dimension(self) -> int: ...


class Form:
    """`choose` is called when the visitor picks this kind, `follow` when the state holds one."""

    def __init__(self, owner: Owner) -> None:
        self.owner = owner
        self.layout = column(*self.widgets())

    def widgets(self) -> list[Any]:
        raise NotImplementedError

    def choose(self) -> None:
        pass

    def follow(self, sampler: Any) -> None:
        pass

    def made(self, lattice: Lattice) -> None:
        """Hears of the end of background work, before the state does."""

    def failed(self, problem: str) -> None:
        self.owner.stop(problem)


def _weights_field(label: str) -> TypedField:
    def read(text: str) -> str:
        typed_weights(text, 1)
        return text

    hint = "A formula in j, a number or a list"
    return TypedField(read, label=label, value=BRIDGE_WEIGHTS, hint=hint, **_TYPED)


class KorobovForm(Form):
    def widgets(self) -> list[Any]:
        self.multiplier = WholeNumberField(
            label="Multiplier a", value=75, step=2, start=1, end=limits.MAX_PARTICLES, **_TYPED
        )
        self.multiplier.on_entry(lambda _value: self.choose())
        self.weights = _weights_field("Product weights for the search")
        self.search = pmui.Button(label="Find the best multiplier", on_click=self._find, **BUTTON)
        return [self.multiplier, self.weights, self.search]

    def choose(self) -> None:
        self.owner.use(lambda: Lattice(korobov=self.multiplier.value))

    def follow(self, sampler: Lattice) -> None:
        self.multiplier.value = sampler.korobov

    def _find(self, _event: object) -> None:
        sizes = self.owner.state.particles, self.owner.dimension()
        self.owner.work("Searching", lambda: korobov_request(*sizes, self.weights.checked()))


class RandomForm(Form):
    def widgets(self) -> list[Any]:
        self.seed = WholeNumberField(
            label="Seed of the vector", value=0, start=0, end=MAX_COMPONENT, **_TYPED
        )
        self.seed.on_entry(lambda _value: self.choose())
        return [self.seed]

    def choose(self) -> None:
        self.owner.use(lambda: Lattice(random_seed=self.seed.value))

    def follow(self, sampler: Lattice) -> None:
        self.seed.value = sampler.random_seed


class TypedForm(Form):
    def widgets(self) -> list[Any]:
        self._shown: list[int] = []
        self.text = TypedField(
            label="Components",
            hint="A list, or a file's text",
            rows=3,
            max_length=limits.MAX_FILE_BYTES,
            **_TYPED,
        )
        self.text.on_entry(self._read)
        self.apply = pmui.Button(label="Use these components", **BUTTON)
        self.apply.on_click(lambda _event: self.text.enter(self.text.text))
        return [self.text, self.apply]

    def choose(self) -> None:
        if self.text.text:
            self.text.enter(self.text.text)
            return
        # Start from the components in use, which invites changing one.
        sampler = self.owner.state.sampler
        vector = (sampler if isinstance(sampler, Lattice) else Lattice()).vector
        self.owner.use(lambda: Lattice(vector[: self.owner.dimension()]))

    def follow(self, sampler: Lattice) -> None:
        if sampler.vector.tolist() != self._shown:
            self._shown = sampler.vector.tolist()
            self.text.value = ", ".join(map(str, self._shown))

    def made(self, lattice: Lattice) -> None:
        self._shown = lattice.vector.tolist()  # The box stays as it was typed.

    def failed(self, problem: str) -> None:
        self.owner.stop()
        # A long text is read in the background, so the field has accepted it already.
        typed, self.text.value = self.text.text, ", ".join(map(str, self._shown))
        self.text.param.update(text=typed, problem=problem)

    def _read(self, text: str) -> None:
        self.owner.work("Reading", lambda: reading_request(text.encode(errors="replace"), None))


class FileForm(Form):
    def widgets(self) -> list[Any]:
        self.upload = Upload(label="Upload a vector", uploaded_label="Upload another", **BUTTON)
        self.upload.param.watch(lambda event: self.owner.stop(event.new), "refusal")
        self.upload.param.watch(self._read, "value")
        self._last: Lattice | None = None
        formats = "LDData, LatNet Builder, one or two columns, CSV or .npy; up to 5 MB."
        return [self.upload, Text(formats, "note")]

    def choose(self) -> None:
        if last := self._last:
            self.owner.use(lambda: last)

    def follow(self, sampler: Lattice) -> None:
        self._last = sampler

    def _read(self, _event: object) -> None:
        data, name = self.upload.value, self.upload.filename
        if data is not None:
            self.upload.clear()  # frees the bytes, and lets the same file be sent again
            self.owner.work("Reading", lambda: reading_request(data, str(name or "upload")))


class CbcForm(Form):
    def widgets(self) -> list[Any]:
        sizes = {f"{2**m:,}": 2**m for m in range(3, limits.MAX_PARTICLES.bit_length())}
        enough = max(4096, 1 << (self.owner.state.particles - 1).bit_length())
        self.size = pmui.Select(label="For points", options=sizes, value=enough, **FIELD)
        self.components = WholeNumberField(
            label="Components",
            value=ample_dimension(self.owner.state),
            start=1,
            end=limits.MAX_DIMENSION,
            **_TYPED,
        )
        self.embedded = pmui.Switch(label="And all smaller sizes", value=True, size="small")
        self.weights = _weights_field("Product weights")
        self.build = pmui.Button(label="Build", on_click=lambda _event: self.choose(), **BUTTON)
        return [self.size, self.embedded, self.components, self.weights, self.build]

    def choose(self) -> None:
        self.owner.work("Building", self._request)

    def follow(self, sampler: Lattice) -> None:
        self.components.value = min(sampler.vector.size, limits.MAX_DIMENSION)
        if sampler.sizes and sampler.sizes[1] in self.size.values:
            self.size.value = sampler.sizes[1]
        self.embedded.value = " up to " in sampler.origin

    def _request(self) -> Request:
        count, weights = self.components.checked(), self.weights.checked()
        return cbc_request(self.size.value, count, weights, self.embedded.value)


class MoreForm(Form):
    """What every kind has, and few visitors need."""

    def widgets(self) -> list[Any]:
        self.construction = pmui.Select(label="Path construction", options=_CONSTRUCTIONS, **FIELD)
        param.bind(self._construct, self.construction, watch=True)
        self.download = pmui.FileDownload(
            label="Download vector (LDData)", filename="lattice.txt", callback=self._file, **FIELD
        )
        self.download.variant = "outlined"  # the constructor would warn of a clash with its default
        return [self.construction, self.download]

    def follow(self, sampler: Sampler) -> None:
        self.construction.value = sampler.construction
        self.download.visible = isinstance(sampler, Lattice)

    def _construct(self, construction: str) -> None:
        state = self.owner.state
        if state.sampler.construction != construction:
            state.sampler = state.sampler.replace(construction=construction)

    def _file(self) -> io.BytesIO:
        return io.BytesIO(self.owner.state.sampler.to_lddata().encode("ascii"))
