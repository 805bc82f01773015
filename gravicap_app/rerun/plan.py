"""One clip's tracking into a folder that may hold an earlier result."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gravicap_app import request
from gravicap_app.data.errors import InputError
from gravicap_app.data.options import SolveOptions
from gravicap_app.data.record import Notice
from gravicap_app.data.tracks import Tracks
from gravicap_app.rerun.digests import file_digest
from gravicap_app.rerun.notices import kept_and_dropped, stored_flags
from gravicap_app.rerun.options import carried_options, given_names
from gravicap_app.rerun.same_clip import earlier_tracks, is_same_clip, may_be_same_clip


class Rerun:
    """A run's `options`, checked before any tracking: those `given`, with what stays of the result in `folder`."""

    def __init__(
        self,
        folder: Path | None,
        clip: Path,
        given: Mapping[str, Any],
        image_size: tuple[int, int],
        changed: Collection[str] | None,
    ) -> None:
        """A caller that gives the `changed` options knows that the folder's result was of this clip."""
        self._given, self._digest, self._earlier = given, file_digest(clip), earlier_tracks(folder)
        if self._earlier and changed is not None and not self._earlier.clip_digest:
            self._earlier = self._earlier.model_copy(update={"clip_digest": self._digest})
        self._taken_from: Tracks | None = None
        if self._earlier and may_be_same_clip(self._earlier, self._digest, clip.name.encode(errors="replace").decode()):
            moved = self._earlier.options.stretched(self._earlier.image_size, image_size)  # for another --aspect
            self._taken_from = self._earlier.model_copy(update={"options": moved})
            with self.explaining():
                self.options = carried_options(self._taken_from, given, image_size, changed)
        else:
            self.options = self._own_options(image_size)

    @property
    def is_same_clip(self) -> bool:
        """Whether the folder's earlier result is of this clip. That is sure only after `settle`."""
        return self._taken_from is not None

    def settle(self, tracks: Tracks) -> tuple[Tracks, list[Notice]]:
        """The new tracks as they are to be stored, and what the user is to be told of the earlier result's options."""
        tracks = tracks.model_copy(update={"clip_digest": self._digest, "run_options": given_names(self._given)})
        if self._taken_from and not is_same_clip(self._taken_from, tracks):
            self._taken_from = None
            tracks = tracks.model_copy(update={"options": self._own_options(tracks.image_size)})
        earlier = self._taken_from or self._earlier
        return tracks, kept_and_dropped(earlier, tracks, same_clip=earlier is self._taken_from) if earlier else []

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Add the stored options to an `InputError` of the block, as its cause may be one that was not typed now."""
        try:
            yield
        except InputError as error:
            if self._taken_from and (flags := stored_flags(self._taken_from)):
                raise InputError(f"{error} The earlier result holds {flags}; --forget starts afresh.") from None
            raise

    def _own_options(self, image_size: tuple[int, int]) -> SolveOptions:
        return request.solve_options(self._given, image_size)
