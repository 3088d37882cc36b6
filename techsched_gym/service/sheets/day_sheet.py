"""Writes the day sheet: an HTML page for the dispatcher, with a section for each technician.

In print, the dispatcher's overview comes first, and then a page for each technician to take along.
A technician's own sheet has their section and their route, and nothing about the rest of the day.
"""

import math
from collections.abc import Iterator, Mapping
from html import escape

from techsched_gym.files.atomic import PathLike
from techsched_gym.presentation.page import write_page
from techsched_gym.service.sheets.person_style import colour
from techsched_gym.service.sheets.route_map import route_map
from techsched_gym.service.sheets.sheet_contents import DaySheet, Details, Listing, Person

MAX_TICKS = 7  # More labels than this do not fit on a phone.
FULL_DAY = 10  # A person with more jobs than this is printed smaller, to stay on one page.
STYLE = """
body { overflow-wrap: anywhere; print-color-adjust: exact; -webkit-print-color-adjust: exact }
h1 { margin-bottom: 0 } .date { margin-bottom: .8rem; font-size: 1.15rem }
.person .date, .own .person h3 { display: none }
h2 { margin: 2rem 0 .5rem; font-size: 1.25rem; break-after: avoid }
h3 { margin: 0; font-size: 1.1rem } p { margin: .2rem 0 } h2 + p { break-after: avoid }
.figures { display: flex; flex-wrap: wrap; gap: .4rem 2rem; margin: 0 0 .5rem }
.figures dd { margin: 0; font-size: 1.4rem; font-weight: 600 }
.figures dt, .quiet, .ticks, .key { color: #555; font-size: .88rem }
.alert, .note { color: #a32a00; font-weight: 600 }
.person { margin: 1.4rem 0; padding-left: .7rem; border-left: 5px solid var(--own);
          break-inside: avoid }
table { width: 100% } th { overflow-wrap: normal }
th, td { padding: .25rem .8rem .25rem 0; vertical-align: top; border: 0 }
tbody, .titles { border-bottom: 1px solid #ccc; break-inside: avoid }
.heading td { padding: 0; font-size: 1rem } td.job, td.start { font-weight: 600 }
.details td { padding-top: 0 } .label { color: #555 }
.details span + span::before { content: " · " }
a { color: #0645ad } .details a { white-space: nowrap }
nav { display: flex; flex-wrap: wrap; gap: .4rem; margin: .6rem 0 }
nav a { padding: .4rem .7rem; border-left: 5px solid var(--own); background: #f4f4f4 }
.start, .takes, .stop, .due { white-space: nowrap }
.job { min-width: 4em } .type { min-width: 7em } .window { min-width: 8em }
.timeline, .ticks { position: relative; height: 1.6rem; margin: .4rem 1.2rem 0 }
.ticks { margin-top: 0 }
.timeline div, .ticks div { position: absolute; top: 0; height: 100%; box-sizing: border-box }
.ticks div { transform: translateX(-50%); white-space: nowrap }
.timeline .shift { background: #eee }
.timeline .over { background: repeating-linear-gradient(45deg, #f3b9a5 0 4px, white 4px 8px) }
.timeline .drive { top: 42%; height: 16%; background: #444 }
.timeline .work { top: 10%; height: 80%; background: var(--own); color: white; overflow: hidden;
                  border-right: 2px solid white; font-size: .8rem; text-align: center;
                  white-space: nowrap; container-type: inline-size }
@container (max-width: 1.3em) { .work .two-digits { display: none } }
.timeline .pause { background: repeating-linear-gradient(90deg, #999 0 1px, white 1px 5px) }
tr.break td { color: #555; font-style: italic; background: #f4f4f4 }
.map { margin: 0; break-inside: avoid } .map > svg { width: 100%; max-width: 46rem;
       border: 1px solid #ddd; box-sizing: border-box }
.map text { font-size: 14px; text-anchor: middle; dominant-baseline: central }
.map g text { fill: white; font-size: 12px }
.map .home { font-weight: 600; stroke: white; stroke-width: 3; paint-order: stroke }
.missed { stroke: #a32a00; stroke-width: 3 }
.key span { display: inline-block; margin-right: 1rem }
@media screen { #rest { display: flex; flex-direction: column-reverse } }
@media screen and (max-width: 40rem) {
  table, thead, tbody, .heading, .heading td { display: block } .titles { display: none }
  tbody { padding: .35rem 0 } tbody tr { display: flex; flex-wrap: wrap }
  td { padding: 0 .7rem 0 0 } td:empty { display: none }
  .details span { display: block } .details span + span::before { content: none }
  .details a { display: inline-block; padding: .25rem 0; white-space: normal }
  .job, .type, .window { min-width: 0 } td.stop { font-weight: 600 }
  td[data-title]::before { content: attr(data-title) ": "; color: #555; font-weight: 400 }
  .note, .why, tr.break td { flex-basis: 100% }
}
@media print {
  html { font-size: 12px } body { font-size: 1rem; margin: 0; max-width: none; padding: 0 }
  table { line-height: 1.25 } th, td { padding-top: .2rem; padding-bottom: .15rem }
  .full tbody { font-size: 10px; line-height: 1.2 }
  #people .person { break-before: page } .person { break-inside: auto; margin: 0 }
  .person h3, .own .person h3 { display: inline; font-size: 1.6rem; margin-right: 1rem }
  .person .date { display: inline } .map > svg { max-height: 9cm }
  a { color: inherit; text-decoration: none }
  nav, .to-map, #people > h2, #people > p, .own > :not(.person), h1:has(+ .own) { display: none }
}
@page { margin: 12mm }
"""
# On a phone, a table has no header and each cell shows its column's title. These columns are clear
# without one.
UNLABELLED_COLUMNS = ("Stop", "Start", "Job", "Type", "Note", "Why", "Who", "Change")
KEY = "Grey is the shift, a line is travel, bars are a break, and stripes are overtime."


def write_day_sheet(sheet: DaySheet, path: PathLike) -> None:
    write_page(path, "Day sheet", _body(sheet), STYLE)


def write_own_sheet(sheet: DaySheet, name: str, path: PathLike, signature: str) -> None:
    """Writes one person's sheet, which ends with the HTML in `signature`."""
    date = _date(sheet)
    if person := next((person for person in sheet.people if person.name == name), None):
        section = _person_section(person, "jobs", date, _TimeAxis(sheet))
        body = f'<div class="own">{date}{section}<p class="quiet">{KEY}</p>'
        body += f"{route_map([person], [])}</div>"
    else:
        body = f"{date}<p>No jobs: not working on this day.</p>"
    write_page(path, name, [body, signature], STYLE)


def _date(sheet: DaySheet) -> str:
    return f'<p class="date">{escape(sheet.date)}</p>'


def _body(sheet: DaySheet) -> Iterator[str]:
    """Yields the HTML of the page's body, from top to bottom."""
    date, people = _date(sheet), {f"person-{i}": one for i, one in enumerate(sheet.people, 1)}
    figures = (f"<div><dd>{x}</dd><dt>{name}</dt></div>" for name, x in sheet.figures().items())
    yield f'{date}<dl class="figures">{"".join(figures)}</dl>'
    links = (
        f'<a href="#{anchor}" style="--own:{colour(person.name)}">{escape(person.name)}</a>'
        for anchor, person in people.items()
    )
    yield f'<nav aria-label="People">{"".join(links)}</nav>'
    if sheet.away:
        yield f'<p class="quiet">Not working today: {escape(", ".join(sheet.away))}</p>'
    if changes := sheet.changes():
        yield '<section id="changes"><h2>What changed</h2>'
        yield f"{_table(changes) or '<p>Nothing.</p>'}</section>"
    if unassigned := _table(sheet.unassigned()):
        yield '<section id="left-over"><h2 class="alert">Unassigned</h2>'
        yield f"{unassigned}</section>"
    if drawn := route_map(sheet.people, sheet.unvisited):
        yield f"<h2>Routes</h2>{drawn}"

    # On a screen the people's sections come next. In print they come last, each on its own page.
    yield '<div id="rest"><section id="overview">'
    if waiting := _table(sheet.waiting()):
        yield f'<section id="can-wait"><h2>Can wait</h2>{waiting}</section>'
    yield '<section id="cover"><h2>Types that rest on one person</h2>'
    yield _table(sheet.coverage()) or "<p>None: each is shared by at least two people.</p>"
    yield '</section><section id="training"><h2>Whom to train next</h2>'
    yield _table(sheet.training()) or "<p>Nobody stands out.</p>"
    yield "</section>"
    if sheet.notes:
        yield "<h2>Notes</h2>"
        yield from (f'<p class="quiet">{escape(note)}</p>' for note in sheet.notes)
    yield '</section><section id="people"><h2>Who does what</h2>'
    if sheet.people:
        axis = _TimeAxis(sheet)
        yield f'<p class="quiet">{KEY}</p>'
        yield from (_person_section(one, anchor, date, axis) for anchor, one in people.items())
    yield "</section></div>"


def _table(listing: Listing, breaks: Mapping[int, str] | None = None, heading: str = "") -> str:
    """Returns an HTML table without its empty columns, or an empty string if it has nothing.

    `breaks` has the text of a row to put across the table, by the number of rows before it. The
    HTML in `heading` goes into the table's head, which a browser prints again on each page.
    """
    shown = [i for i in range(len(listing.header)) if any(row[i] for row in listing.rows)]

    def cell(title: str, text: str) -> str:
        label = "" if title in UNLABELLED_COLUMNS else f' data-title="{title}"'
        return f'<td class="{title.lower().replace(" ", "-")}"{label}>{escape(text)}</td>'

    def across(kind: str, html: str) -> str:
        return f'<tr class="{kind}"><td colspan="{len(shown) or 1}">{html}</td></tr>' * bool(html)

    titles = "".join(f"<th>{listing.header[i]}</th>" for i in shown)
    rows = ("".join(cell(listing.header[i], row[i]) for i in shown) for row in listing.rows)
    groups = [f"<tr>{row}</tr>" for row in rows]  # Each group stays on one page.
    for place, details in enumerate(listing.details):
        groups[place] += across("details", _details(details))
    for place, text in sorted((breaks or {}).items(), reverse=True):
        groups.insert(place, across("break", text))
    if not (groups or heading):
        return ""
    head = across("heading", heading) + f'<tr class="titles">{titles}</tr>' * bool(titles)
    body = "".join(f"<tbody>{group}</tbody>" for group in groups)
    return f"<table><thead>{head}</thead>{body}</table>"


def _details(details: Details) -> str:
    """Returns the HTML of a job's details. `bdi` keeps right-to-left text within its own cell."""
    cells = []
    for title, pieces in details.cells:
        html = "".join(
            f'<a href="{escape(link)}" dir="ltr">{escape(text)}</a>' if link else escape(text)
            for text, link in pieces
        )
        cells.append(f'<span><bdi class="label">{escape(title)}</bdi>: <bdi>{html}</bdi></span>')
    link = f'<a href="{escape(details.map_link)}" target="_blank" rel="noreferrer">Map</a>'
    return "".join(cells) + f'<span class="to-map">{link}</span>' * bool(details.map_link)


class _TimeAxis:
    """The time axis that all the timelines share, from the first start to the last finish."""

    def __init__(self, sheet: DaySheet) -> None:
        self._first = min(person.shift_start for person in sheet.people)
        last = max(max(person.shift_end, person.finish) for person in sheet.people)
        self._span = (last - self._first) or 1.0
        least = self._span / (MAX_TICKS - 1)
        if sheet.hour:
            step = sheet.hour * math.ceil(least / sheet.hour)
        else:
            power = 10 ** math.floor(math.log10(least))
            step = next(m * power for m in (1, 2, 5, 10) if m * power >= least)
        multiples = range(math.ceil(self._first / step), math.floor(last / step) + 1)
        self.ticks = "".join(
            f'<div style="left:{self._percent(m * step)}%">{sheet.moment(m * step)}</div>'
            for m in multiples
        )

    def _percent(self, time: float) -> float:
        """Returns a time's position as a percentage of the axis."""
        return round(100 * (time - self._first) / self._span, 2)

    def bar(self, kind: str, start: float, end: float, text: str = "") -> str:
        """Returns the HTML of a bar of the CSS class `kind`, or nothing if it has no length."""
        if end - start <= 1e-9 * self._span:
            return ""
        place = f"left:{self._percent(start)}%;width:{100 * (end - start) / self._span:.2f}%"
        return f'<div class="{kind}" style="{place}">{text}</div>'


def _person_section(person: Person, anchor: str, date: str, axis: _TimeAxis) -> str:
    """Returns the HTML for one technician: a summary, a timeline and a table of jobs and breaks."""
    bars = [
        axis.bar("shift", person.shift_start, person.shift_end),
        axis.bar("over", person.shift_end, person.finish),
        axis.bar("drive", person.leaves_for_home, person.finish),
    ]
    for stop, job in enumerate(person.jobs, 1):
        bars.append(axis.bar("drive", job.departs, job.arrives))
        number = f'<span class="two-digits">{stop}</span>' if stop > 9 else str(stop)
        bars.append(axis.bar("work", job.starts, job.ends, number))
    breaks: dict[int, list[str]] = {}
    for pause in person.breaks:
        bars.append(axis.bar("pause", pause.starts, pause.ends))
        jobs_before = sum(job.starts < pause.starts for job in person.jobs)
        breaks.setdefault(jobs_before, []).append(pause.text)
    rows = [[str(stop), *job.cells.values()] for stop, job in enumerate(person.jobs, 1)]
    header = ["Stop", *(person.jobs[0].cells if rows else ())]
    jobs = Listing(header, rows, [job.details for job in person.jobs])
    overtime = f' · <span class="alert">{person.overtime}</span>' if person.overtime else ""
    heading = (
        f"<h3>{escape(person.name)}</h3> {date}<p>{person.summary}{overtime}</p>"
        f'<div class="timeline" aria-hidden="true">{"".join(bars)}</div>'
        f'<div class="ticks" aria-hidden="true">{axis.ticks}</div>'
    )
    table = _table(jobs, {place: " · ".join(texts) for place, texts in breaks.items()}, heading)
    kind, style = "person" + " full" * (len(rows) > FULL_DAY), f"--own:{colour(person.name)}"
    return f'<section class="{kind}" id="{anchor}" style="{style}">{table}</section>'
