"""Writes a study's findings as a self-contained HTML page, with its figures and tables as files."""

import base64
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

from techsched_gym.benchmark.statistics import Estimate
from techsched_gym.files.tables.writing import write_table
from techsched_gym.presentation.page import write_page
from techsched_gym.presentation.style import save_figure
from techsched_gym.studies.base import Claim, Exhibit, Findings

THESIS = (
    "Xi Chen, Multi-period dynamic technician routing and scheduling problems with "
    "experience-based service times and stochastic customers, PhD thesis, University of Iowa, 2016."
)
VERDICTS = (
    "Our result agrees if its 95% interval lies inside the range that the claim implies, and "
    "differs if it is wholly outside. It agrees with a single published number if it contains that "
    "number and is at most half as wide as the number is large. Otherwise, or if the run is too "
    "small to give an interval, it is unclear. “Of the order of” is read as within a factor of 3.2."
)
CLAIMS_STYLE = """
.claims td:nth-child(n+3) { white-space: nowrap }
.claims td:last-child { font-weight: 600 }
"""


def claims_table(claims: list[Claim]) -> pd.DataFrame:
    """Returns the claims as a table of formatted text, for people to read."""

    def ours(claim: Claim) -> str:
        mean, low, high = (f"{x:.{0 if claim.unit == 'day' else 2}f}" for x in claim.ours)
        value = f"day {mean}" if claim.unit == "day" else mean + claim.unit
        return value if np.isnan(claim.ours.low) else f"{value} [{low}, {high}]"

    rows = [(claim.text, claim.thesis, ours(claim), claim.verdict) for claim in claims]
    return pd.DataFrame(rows, columns=["Claim", "Thesis", "Ours [95% interval]", "Verdict"])


def claim_records(claims: list[Claim]) -> pd.DataFrame:
    """Returns the claims as a table with numeric columns, for CSV and JSON output."""
    records = [(c.text, c.thesis, *c.ours, c.unit.strip(), c.verdict) for c in claims]
    return pd.DataFrame(records, columns=["claim", "thesis", *Estimate._fields, "unit", "verdict"])


def _write_exhibit(exhibit: Exhibit, folder: Path) -> str:
    """Saves a table as CSV or a figure as PNG, and returns the HTML that shows it."""
    name, caption, content = exhibit
    if isinstance(content, pd.DataFrame):
        write_table(content, folder / f"{name}.csv")
        body = content.to_html(index=False, border=0)
    else:
        save_figure(content, folder / f"{name}.png")
        encoded = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
        body = f'<img alt="{escape(caption)}" src="data:image/png;base64,{encoded}">'
    return f"<figure><figcaption>{escape(caption)}</figcaption>{body}</figure>"


def write_report(findings: Findings, folder: Path) -> Path:
    """Writes `report.html` and its CSV and PNG files into the folder, and returns its path."""
    for name, table in (findings.data | {"claims": claim_records(findings.claims)}).items():
        write_table(table, folder / f"{name}.csv")
    claims = claims_table(findings.claims).to_html(index=False, border=0, classes="claims")
    body = [
        claims if findings.claims else "",
        "<h2>Method</h2>",
        *(f"<p>{escape(paragraph)}</p>" for paragraph in (*findings.method, VERDICTS)),
        "<h2>Results</h2><p>Bands and whiskers are 95% intervals.</p>",
        *(_write_exhibit(exhibit, folder) for exhibit in findings.exhibits),
        f"<p>{escape(THESIS)}</p>",
    ]
    write_page(folder / "report.html", findings.title, body, CLAIMS_STYLE)
    return folder / "report.html"
