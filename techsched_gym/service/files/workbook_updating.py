"""Puts new sheets into a user's xlsx workbook, and leaves its other parts byte for byte.

A library that loads a workbook and saves it again drops what it does not model, such as text boxes
and the results of formulas. An xlsx file is a zip archive with an XML part for each sheet, so only
the parts that list the sheets and their styles have to change. They are edited with minidom,
which keeps the prefixes of namespaces, on which Excel relies.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Collection, Sequence
from itertools import count, islice
from xml.dom import minidom
from xml.dom.minidom import Document, Element

from techsched_gym.files.tables.cells import as_text
from techsched_gym.files.tables.grids import MAX_HEADER_ROW
from techsched_gym.files.tables.headers import WantedFields, column_key
from techsched_gym.files.tables.workbooks.sheets import Workbook
from techsched_gym.files.tables.workbooks.xlsx import read_xlsx

_TYPES = "[Content_Types].xml"
_SHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
_FIRST_CUSTOM_FORMAT = 164  # The number formats below it are built in.
# LibreOffice saves each TRUE and FALSE as a formula, which is not the user's.
_FORMULA_OR_DRAWING = re.compile(
    rb"<(?:\w+:)?(?:f|drawing|legacyDrawing|hyperlink|tablePart)\b[^>]*>(?!(?:TRUE|FALSE)\(\)<)"
)
_BEFORE_CALCULATION = ("sheets", "functionGroups", "externalReferences", "definedNames")


def update_workbook(old: bytes, new: bytes, known_by: Sequence[str]) -> tuple[bytes, list[str]]:
    """Returns the `old` workbook with the sheets of the `new` one, which openpyxl wrote.

    Each replaces the sheet that has the columns `known_by`, or without those the sheet of its name.
    If there is none, it is added. The second result lists the replaced sheets that held more than
    such a table, such as formulas, comments or cells without a header.
    """
    old_cells, new_cells = read_xlsx(old), read_xlsx(new)
    book, source, with_losses = _Package(old), _Package(new), []
    styles = book.add_styles(source)
    for title, source_part in source.sheet_parts().items():
        fitting = [
            name
            for name in old_cells.sheets
            if (_has_columns(old_cells, name, known_by) if known_by else name == title)
        ]
        if fitting:
            name = title if title in fitting else fitting[0]
            part = book.sheet_parts()[name]
            is_plain = _is_only_a_table(old_cells, name, _header(new_cells, title).values())
            if len(fitting) > 1 or not is_plain or _FORMULA_OR_DRAWING.search(book.parts[part]):
                with_losses.append(name)
        else:
            part = book.add_sheet(title)
        book.set_sheet(part, source.parts[source_part].decode(), styles)
    book.ask_for_recalculation()
    return book.as_bytes(), with_losses


def _has_columns(book: Workbook, sheet: str, fields: Sequence[str]) -> bool:
    wanted, rows = WantedFields(fields, recognised=fields), book.sheets[sheet]()
    return any(not wanted.missing([*row.values()]) for _, row in islice(rows, MAX_HEADER_ROW))


def _header(book: Workbook, sheet: str) -> dict[int, str]:
    """Returns the keys of the titles in the sheet's first filled row, by column."""
    _, cells = next(book.sheets[sheet](), (0, {}))
    return {column: column_key(as_text(cell)) for column, cell in cells.items()}


def _is_only_a_table(book: Workbook, sheet: str, titles: Collection[str]) -> bool:
    """Returns whether the sheet is empty, or has only columns that mostly have these `titles`."""
    header = _header(book, sheet)
    is_alike = 2 * sum(title in titles for title in header.values()) >= len(header)
    return is_alike and all(row.keys() <= header.keys() for _, row in book.sheets[sheet]())


class _Package:
    """The parts of an xlsx file, by their paths in its archive."""

    def __init__(self, data: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        self._opened: dict[str, Document] = {}
        link = self._links("", "/officeDocument")[0]
        self._opened.clear()  # That part does not change.
        self._main = self._target("", link)
        self._link_namespace = link.getAttribute("Type").rpartition("/")[0]  # strict or not
        self._book = self._root(self._main)

    def _root(self, part: str) -> Element:
        """Returns the root of a part's XML. Changes to it are saved by `as_bytes`."""
        if part not in self._opened:
            self._opened[part] = minidom.parseString(self.parts[part])
        return _children(self._opened[part])[0]

    def _links(self, part: str, kind: str = "") -> list[Element]:
        """Returns the relationships of this kind from a part to others."""
        links = _children(self._root(_links_part(part)))
        return [link for link in links if link.getAttribute("Type").endswith(kind)]

    @staticmethod
    def _target(part: str, link: Element) -> str:
        path = posixpath.join("/", posixpath.dirname(part), link.getAttribute("Target"))
        return posixpath.normpath(path).lstrip("/")

    def _styles(self) -> Element:
        return self._root(self._target(self._main, self._links(self._main, "/styles")[0]))

    def sheet_parts(self) -> dict[str, str]:
        """Returns the part of each sheet, by the sheet's name."""
        links = {link.getAttribute("Id"): link for link in self._links(self._main)}
        return {
            sheet.getAttribute("name"): self._target(
                self._main, links[sheet.getAttributeNS(self._link_namespace, "id")]
            )
            for sheet in _children(_children(self._book, "sheets")[0])
        }

    def add_sheet(self, title: str) -> str:
        """Lists a further sheet, with a number after a title that is taken. Returns its part."""
        sheets, namespace = _children(self._book, "sheets")[0], self._link_namespace
        names = {sheet.getAttribute("name").lower() for sheet in _children(sheets)}
        ids = {link.getAttribute("Id").lower() for link in self._links(self._main)}
        title = _unused(lambda n: f"{title} ({n})" if n > 1 else title, names)
        part = _unused(lambda n: f"xl/worksheets/sheet{n}.xml", {*map(str.lower, self.parts)})
        link = _unused(lambda n: f"rId{n}", ids)
        number = 1 + max(int(sheet.getAttribute("sheetId")) for sheet in _children(sheets))
        sheet = _append(sheets, "sheet", name=title, sheetId=str(number))
        sheet.setAttribute("xmlns:r", namespace)
        sheet.setAttributeNS(namespace, "r:id", link)
        links = self._root(_links_part(self._main))
        _append(links, "Relationship", Id=link, Type=f"{namespace}/worksheet", Target=f"/{part}")
        _append(self._root(_TYPES), "Override", PartName=f"/{part}", ContentType=_SHEET_TYPE)
        return part

    def set_sheet(self, part: str, xml: str, styles: list[int]) -> None:
        """Stores a sheet that openpyxl wrote. `styles` has the index here of each style there."""
        xml = re.sub(r'(<c [^>]*\bs=")(\d+)', lambda m: f"{m[1]}{styles[int(m[2])]}", xml)
        xml = re.sub('xmlns="[^"]*"', f'xmlns="{self._book.namespaceURI}"', xml, count=1)
        # With a second sheet selected, what the user types would go into both.
        self.parts[part] = xml.replace(' tabSelected="1"', "", 1).encode()
        self._remove(_links_part(part))

    def add_styles(self, source: "_Package") -> list[int]:
        """Adds the source's cell styles, and returns the index of each. It copies no fills."""
        ours, theirs = self._styles(), source._styles()
        if not _children(ours, "numFmts"):
            ours.insertBefore(_append(ours, "numFmts"), ours.firstChild)
        formats, number_of = _children(ours, "numFmts")[0], {}
        for wanted in (each for group in _children(theirs, "numFmts") for each in _children(group)):
            code = wanted.getAttribute("formatCode")
            known = {int(f.getAttribute("numFmtId")): f for f in _children(formats)}
            same = [n for n, each in known.items() if each.getAttribute("formatCode") == code]
            number = str(same[0] if same else max([_FIRST_CUSTOM_FORMAT - 1, *known]) + 1)
            number_of[wanted.getAttribute("numFmtId")] = number
            wanted.setAttribute("numFmtId", number)
            _include(formats, wanted)
        if not _children(formats):
            ours.removeChild(formats)
        fonts = _children(_children(theirs, "fonts")[0])
        indices = [0]  # Cells without a style have the workbook's own.
        for style in _children(_children(theirs, "cellXfs")[0])[1:]:
            font = _include(_children(ours, "fonts")[0], fonts[int(style.getAttribute("fontId"))])
            number = style.getAttribute("numFmtId")
            changes = {"fontId": font, "numFmtId": number_of.get(number, number), "borderId": 0}
            for name, value in (changes | {"fillId": 0, "xfId": 0}).items():
                style.setAttribute(name, str(value))
            indices.append(_include(_children(ours, "cellXfs")[0], style))
        return indices

    def ask_for_recalculation(self) -> None:
        """Has a spreadsheet calculate the formulas on opening, as they may use the new cells."""
        for link in self._links(self._main, "/calcChain"):  # It lists cells that may be gone.
            self._remove(self._target(self._main, link))
            self._root(_links_part(self._main)).removeChild(link)
        if not _children(self._book, "calcPr"):
            settings, elements = _append(self._book, "calcPr"), _children(self._book)
            last = max(i for i, e in enumerate(elements) if e.localName in _BEFORE_CALCULATION)
            if elements[last + 1] is not settings:
                self._book.insertBefore(settings, elements[last + 1])
        _children(self._book, "calcPr")[0].setAttribute("fullCalcOnLoad", "1")

    def _remove(self, part: str) -> None:
        self.parts.pop(part, None)
        for entry in _children(types := self._root(_TYPES)):
            if entry.getAttribute("PartName") == f"/{part}":
                types.removeChild(entry)

    def as_bytes(self) -> bytes:
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in self.parts.items():
                edited = self._opened.get(name)
                archive.writestr(name, edited.toxml("UTF-8") if edited else content)
        return data.getvalue()


def _links_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def _unused(numbered: Callable[[int], str], taken: Collection[str]) -> str:
    return next(name for name in map(numbered, count(1)) if name.lower() not in taken)


def _children(parent: Element | Document, tag: str | None = None) -> list[Element]:
    elements = [node for node in parent.childNodes if isinstance(node, Element)]
    return [element for element in elements if tag in (None, element.localName)]


def _append(parent: Element, tag: str, /, **attributes: str) -> Element:
    """Appends an element in the parent's namespace."""
    name = f"{parent.prefix}:{tag}" if parent.prefix else tag
    element = Document().createElementNS(parent.namespaceURI, name)
    element.ownerDocument = parent.ownerDocument
    for key, value in attributes.items():
        element.setAttribute(key, value)
    return parent.appendChild(element)


def _include(parent: Element, wanted: Element) -> int:
    """Returns the index of the child that equals `wanted`, which is added if there is none."""

    def copy(element: Element, into: Element) -> Element:
        made = _append(into, element.tagName, **dict(element.attributes.items()))
        for child in _children(element):
            copy(child, made)
        return made

    added = copy(wanted, parent)
    texts = [child.toxml() for child in _children(parent)]
    if (index := texts.index(texts[-1])) < len(texts) - 1:
        parent.removeChild(added)
    parent.setAttribute("count", str(len(_children(parent))))
    return index
