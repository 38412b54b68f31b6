"""The manual that comes with the plugin."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage, QTextBlock, QTextCursor, QTextDocument
from qgis.PyQt.QtWidgets import QDialog, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from ..common import ROOT, tr
from .widgets import side_by_side

_PICTURE_WIDTH = 760


class _Browser(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.page = ROOT / "README.md"
        self.setOpenLinks(False)

    def loadResource(self, kind: int, name: QUrl) -> object:
        picture = QImage(str(self.page.parent / name.path()))
        if picture.width() > _PICTURE_WIDTH:
            picture = picture.scaledToWidth(_PICTURE_WIDTH, Qt.TransformationMode.SmoothTransformation)
        return picture


class HelpDialog(QDialog):
    """Shows the manual's pages, and follows their links."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Wardrop Help"))
        self.resize(_PICTURE_WIDTH + 70, 640)
        self.browser = _Browser()
        self._trail: list[Path] = []
        self.back_button = QPushButton(tr("Back"))
        contents = QPushButton(tr("Contents"))
        layout = QVBoxLayout(self)
        layout.addWidget(side_by_side(self.back_button, contents, QWidget(), stretched=(2,)))
        layout.addWidget(self.browser)
        self.browser.anchorClicked.connect(self._follow)
        self.back_button.clicked.connect(self._go_back)
        contents.clicked.connect(lambda: self.open_page(ROOT / "README.md", "manual"))
        self.open_page(ROOT / "docs" / "qgis.md", "the-panel")

    def open_page(self, page: Path, heading: str = "") -> None:
        """Show a page, from a heading that is spelt as in a link."""
        self._trail.append(page)
        self.browser.page = page
        text = re.sub(r"<!--.*?-->", "", page.read_text("utf-8"))
        # Qt reads Markdown from 5.14 on.
        show = self.browser.setMarkdown if hasattr(self.browser, "setMarkdown") else self.browser.setPlainText
        show(text)
        self.back_button.setEnabled(len(self._trail) > 1)
        if block := _heading(self.browser.document(), heading):
            self.browser.moveCursor(QTextCursor.MoveOperation.End)
            self.browser.setTextCursor(QTextCursor(block))

    def _follow(self, link: QUrl) -> None:
        if link.isRelative():
            self.open_page(
                (self.browser.page.parent / (link.path() or self.browser.page.name)).resolve(), link.fragment()
            )
        else:
            QDesktopServices.openUrl(link)

    def _go_back(self) -> None:
        del self._trail[-1]
        self.open_page(self._trail.pop())


def _heading(document: QTextDocument, spelling: str) -> QTextBlock | None:
    blocks = (document.findBlockByNumber(number) for number in range(document.blockCount() if spelling else 0))
    return next((block for block in blocks if "-".join(re.findall(r"\w+", block.text().lower())) == spelling), None)
