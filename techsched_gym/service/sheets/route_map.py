"""Draws a day sheet's routes as inline SVG. It has no map tiles, which would need a network."""

from collections.abc import Sequence
from html import escape

from techsched_gym.service.sheets.person_style import colour, dashes
from techsched_gym.service.sheets.sheet_contents import Person, Point

WIDTH, MAX_HEIGHT, MARGIN = 640, 480, 24
MAX_NUMBERED_STOPS = 80  # With more stops than this, they are dots without numbers.


def _stroke(person: Person) -> str:
    """Returns the SVG attributes for the line of this person's route."""
    line = f'stroke="{colour(person.name)}" stroke-dasharray="{dashes(person.name)}"'
    return f'fill="none" stroke-width="2" {line}'


class _Canvas:
    """A drawing area that fits the given points, with north up and one scale on both axes."""

    def __init__(self, points: Sequence[Point]) -> None:
        east, north = zip(*points, strict=True)
        across, up = max(east) - min(east), max(north) - min(north)
        self._scale = 1 / (max(across / (WIDTH - 2 * MARGIN), up / (MAX_HEIGHT - 2 * MARGIN)) or 1)
        self._middle, self._top = (max(east) + min(east)) / 2, max(north)
        self.height = round(up * self._scale) + 2 * MARGIN

    def at(self, point: Point) -> tuple[float, float]:
        """Returns the point's SVG coordinates."""
        x = WIDTH / 2 + (point.east - self._middle) * self._scale
        return round(x, 1), round(MARGIN + (self._top - point.north) * self._scale, 1)


def route_map(people: Sequence[Person], unvisited: Sequence[Point]) -> str:
    """Returns the map and its legend as HTML, or an empty string if no job has a location."""
    stops = [job.place for person in people for job in person.jobs if job.place]
    if not stops:
        return ""
    homes = [person.home for person in people if person.home and person.jobs]
    canvas, numbered = _Canvas([*stops, *homes, *unvisited]), len(stops) <= MAX_NUMBERED_STOPS
    named = numbered and len(set(homes)) == len(homes)  # At a shared depot, names would overlap.
    lines, marks, legend = [], [], []
    for person in people:
        if not person.jobs:
            continue
        path = [p for p in (person.home, *(job.place for job in person.jobs), person.home) if p]
        points = " ".join("{},{}".format(*canvas.at(point)) for point in path)
        lines.append(f'<polyline points="{points}" {_stroke(person)}/>')
        marks += _marks(canvas, person, colour(person.name), numbered, named)
        sample = f'<svg width="26" height="10"><path d="M0 5H26" {_stroke(person)}/></svg>'
        legend.append(f"<span>{sample} {escape(person.name)}</span>")
    for x, y in map(canvas.at, unvisited):
        marks.append(f'<path d="M{x - 6} {y - 6}l12 12m0-12l-12 12" class="missed"/>')
    legend.append("<span>□ start and end</span>" + "<span>✕ unassigned</span>" * bool(unvisited))
    return (
        f'<figure class="map"><svg viewBox="0 0 {WIDTH} {canvas.height}" role="img" '
        f'aria-label="Map of the routes">{"".join(lines + marks)}</svg>'
        f'<p class="key">{" ".join(legend)}</p></figure>'
    )


def _marks(canvas: _Canvas, person: Person, fill: str, numbered: bool, named: bool) -> list[str]:
    """Returns the SVG markers for a person's stops, and for their home, which may be `named`."""
    marks = []
    if person.home:
        x, y = canvas.at(person.home)
        marks.append(
            f'<rect x="{x - 6}" y="{y - 6}" width="12" height="12" fill="white" stroke="{fill}" '
            'stroke-width="2.5"/>'
        )
        if named:
            name = escape(f"{person.name:.12}")
            marks.append(f'<text class="home" x="{x}" y="{y - 15}" fill="{fill}">{name}</text>')
    initial = person.name[0] if person.name[0].isalpha() else ""  # Two colours can be alike.
    for stop, job in enumerate(person.jobs, 1):
        if job.place:
            x, y = canvas.at(job.place)
            title = escape(f"{person.name}: {job.cells['Job']}, {job.cells['Type']}")
            number = f'<text x="{x}" y="{y}">{initial}{stop}</text>' * numbered
            marks.append(
                f'<g><title>{title}</title><circle cx="{x}" cy="{y}" r="{12 if numbered else 4}" '
                f'fill="{fill}" stroke="white"/>{number}</g>'
            )
    return marks
