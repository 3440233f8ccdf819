"""An episode for the browser's viewer: its takes, and the page or notebook cell that shows them."""

from collections.abc import Sequence
from pathlib import Path

from markupsafe import escape

from tcas_env.engine.rollout import Episode
from tcas_env.engine.simulation import Simulation
from tcas_env.render.reel import Reel, reel_of
from tcas_env.render.take import Take
from tcas_env.render.track import Track
from tcas_env.reports.templates import page_of


def episode_reel(episode: Episode, takes: Sequence[Take], notes: Sequence[str] = ()) -> Reel:
    world = episode.world
    simulation = Simulation(world.without_tcas(), 1)
    labels = simulation.start(simulation.rows, episode.seed, episode.number).labels
    about = [
        Path(world.source.name).name,
        *([] if labels is None else [str(labels[0])]),
        f"seed {episode.seed}",
        f"{world.model.config.game} game",
    ]
    unaided = Track(episode.without_tcas(), world.model.config)
    notes = list(dict.fromkeys([*notes, *(note for take in takes for note in take.notes)]))
    return reel_of(takes, unaided, f"Episode {episode.number}", " · ".join(about), notes)


def viewer_page(reel: Reel, speed: float = 10) -> str:
    """A self-contained page that plays `speed` simulated seconds per second."""
    return page_of("reports/replay.html.jinja", reel=reel, speed=speed)


def notebook_cell(reel: Reel) -> str:
    """The page in a frame, which keeps its styles and keys apart from the notebook's."""
    look = "width: 100%; height: 860px; border: 0; resize: vertical"
    return (
        f'<iframe title="{escape(reel["title"])}" sandbox="allow-scripts" style="{look}" '
        f'srcdoc="{escape(viewer_page(reel))}"></iframe>'
    )
