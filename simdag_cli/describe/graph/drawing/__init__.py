"""Pictures of a graph: layout, routing and rendering."""

from simdag_cli.describe.graph.drawing.rendering import PICTURE_FORMATS, PictureFormat, figure_of, render

__all__ = ["PICTURE_FORMATS", "PictureFormat", "figure_of", "render"]
