"""The `Reconstruction` that Python programs get: the stored record, which can also show and tabulate itself."""

import html
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from gravicap_app.data import reconstruction

NOTEBOOK_HEIGHT_PX = 800


class Reconstruction(reconstruction.Reconstruction):
    """The people, the flights and the floor of one clip, in metres. It has the keys of `reconstruction.json`."""

    @classmethod
    def _of(cls, record: reconstruction.Reconstruction) -> Self:
        return cls.model_construct(record.model_fields_set, **dict(record))

    def table(self, name: str = "throws") -> dict[str, np.ndarray]:
        """The columns of `NAME.csv`, for `pandas.DataFrame`: throws, flights, points, ball, joints or angles."""
        from gravicap_app.export.csv_files import TABLES, columns_of

        if name not in TABLES:
            raise ValueError(f"there is no table {name!r}: choose from {', '.join(TABLES)}")
        return columns_of(self, name)

    def to_open3d(self) -> Any:
        """The scene of `scene.ply`, as an `open3d.geometry.TriangleMesh` with colours and normals."""
        from gravicap_app.export.ply import still_scene
        from gravicap_app.graphics.open3d_bridge import to_open3d

        return to_open3d(still_scene(self)).compute_vertex_normals()

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    __str__ = __repr__

    def _repr_html_(self) -> str:
        """The same lines, and under them the report, for a notebook."""
        from gravicap_app.export.report import Media, report_page

        page = html.escape(report_page(self, Media()).content.decode())
        frame = f'sandbox="allow-scripts" style="width:100%;height:{NOTEBOOK_HEIGHT_PX}px;border:0"'
        return f'<pre>{html.escape(repr(self))}</pre><iframe title="The report" {frame} srcdoc="{page}"></iframe>'

    def _lines(self) -> Iterator[str]:
        from gravicap_app.analysis.answer import answer
        from gravicap_app.analysis.throws import find_throws
        from gravicap_app.analysis.words import counted

        said = answer(self, find_throws(self))
        counts = (counted(len(self.frames), "frame"), counted(len(self.flights), "flight"))
        yield f"Reconstruction of {self.source or 'tracks'}: {', '.join(counts)}, {counted(len(self.people), 'person')}"
        yield from (f"  ! {heading}" for heading, _ in said.alerts[:2])
        if said.headline:
            yield "  " + ": ".join(filter(None, (said.headline, said.lead)))
        yield from (f"  {line}" for line in said.heights[:2])
        if self.warnings:
            yield f"  Warnings: {', '.join(dict.fromkeys(warning.code for warning in self.warnings))}"
