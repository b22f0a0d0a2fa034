"""A sequence of operators, written as text."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, overload

from numpy.typing import ArrayLike

from morphkit.base.types import Array
from morphkit.calling.door import as_image
from morphkit.io import Picture, read
from morphkit.io.picture import filled
from morphkit.pipeline.steps import Step, parse_step, step_named
from morphkit.pipeline.syntax import phrases


class Pipeline:
    """Operators in a row, written as text and callable on an image.

    Steps are parted by ``|``. A step is a function's name, its arguments, then ``key=value`` options. An
    element is ``shape:arg[,arg]`` or rows such as ``010/111/010``. A second image is a file's name, or
    ``input`` for the image that the pipeline is given. ``threshold`` takes a number or a method's name, and
    ``grey`` turns colour to luminance. The whole text is checked at once, and is never evaluated as code.

    Colour, channels and time go plane by plane. A Z stack does so with a 2-D element, and is otherwise a
    volume. A plain array's axes are guessed as `morphkit.io.Picture` does; pass a Picture to name them.

    Parameters
    ----------
    text : str
        The steps.
    load : callable, optional
        Gives the array for a second image's name. By default it reads the file of that name.

    Examples
    --------
    >>> clean = mk.Pipeline("threshold 4 | area_opening 2")
    >>> clean([[9, 0, 7, 8]]).astype(int).tolist()
    [[0, 0, 1, 1]]
    """

    def __init__(self, text: str, *, load: Callable[[str], ArrayLike] | None = None) -> None:
        found = phrases(text, lambda word: step_named(word) is not None)
        self._steps = [parse_step(n, phrase, load or _from_file) for n, phrase in enumerate(found, start=1)]

    @property
    def steps(self) -> tuple[str, ...]:
        """The text of each step."""
        return tuple(step.text for step in self._steps)

    @overload
    def __call__(self, image: Picture) -> Picture: ...

    @overload
    def __call__(self, image: ArrayLike) -> Array: ...

    def __call__(self, image: Any) -> Any:
        """The result: a Picture for a Picture, a lazy Dask array for a chunked array, and else an array."""
        result = None
        for result in stages(self, image):  # noqa: B007  (only the last is kept)
            pass
        assert result is not None
        return result if isinstance(image, Picture) else result.array

    def __str__(self) -> str:
        return " | ".join(self.steps)

    def __repr__(self) -> str:
        return f"Pipeline({str(self)!r})"


def stages(
    pipeline: Pipeline,
    image: Any,
    settle: Callable[[Step, Picture], Picture] | None = None,
    known: Sequence[Picture] = (),
) -> Iterator[Picture]:
    """The picture after each step that follows those whose results are `known`.

    `settle` may swap a result for an equal one, such as a stored copy.
    """
    original = image if isinstance(image, Picture) else Picture(as_image(image))
    picture = known[-1] if known else original
    for step in pipeline._steps[len(known) :]:
        picture = step(picture, original)
        picture = settle(step, picture) if settle else picture
        yield picture


def _from_file(name: str) -> Array:
    return filled(read(name))
