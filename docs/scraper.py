"""Shows the gallery a figure that is a cell's last value, as a notebook would show it."""

from matplotlib.figure import Figure
from sphinx_gallery.scrapers import figure_rst


def last_figure(block, variables, settings):
    """Save the figure of `Results.plot`, which pyplot knows nothing of."""
    values = variables["example_globals"]
    if not isinstance(values.get("___"), Figure):
        return ""
    path = next(variables["image_path_iterator"])
    values["___"].savefig(path, dpi=170)
    return figure_rst([path], settings["src_dir"])
