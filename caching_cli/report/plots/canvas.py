"""A figure that needs no pyplot."""

import io

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure


class Sheet(Figure):
    """A notebook shows matplotlib's own figures only once pyplot has chosen its backend."""

    @classmethod
    def blank(cls) -> "Sheet":
        """An empty one, on which text can be measured."""
        FigureCanvasAgg(sheet := cls())
        return sheet

    def _repr_png_(self) -> bytes:
        self.savefig(data := io.BytesIO(), format="png")
        return data.getvalue()
