"""What the report's notebooks share: their data, their solves, and how they publish a result."""

import base64
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import DisplayHandle, display
from matplotlib.figure import Figure

from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.core.result import Result
from ebsp.files.atomic import write_text
from ebsp.jobs.store import Job, Store
from ebsp.jobs.warm_pool import WarmPool
from ebsp.pages.report_tags import Tag
from ebsp.paper import datasets, table_formats
from ebsp.paper.assumptions import AssumptionsLike, read_assumptions
from ebsp.paper.report_folder import grade_of
from ebsp.paper.stand_in import NOTICE
from ebsp.plots.theme import save_figure, use_theme

Folder = str | os.PathLike[str] | None


class Experiment:
    """Tables and figures are always shown, and also written if `out` names a report folder."""

    def __init__(
        self,
        data: Folder = None,
        assumptions: AssumptionsLike = None,
        out: Folder = None,
        store: Folder = None,
        resume: bool = False,
    ) -> None:
        self.data = data
        self.assumptions = read_assumptions(assumptions)
        self.out = Path(out) if out else None
        self.store = Store(store, resume) if store else None
        self.all_datasets = datasets.available(data)
        self.datasets = self.all_datasets[: datasets.SETS_IN_PAPER]
        self.stand_in = datasets.is_stand_in(self.datasets[0])
        self.workers = WarmPool()
        self._finding: DisplayHandle | None = None
        if self.out and self.stand_in and grade_of(self.out).real:
            raise InputError(f"{out} holds a report on the real data; give the stand-in another folder")
        use_theme()

    def load(self, dataset: str, scenario: str, **assumption_changes: Any) -> Instance:
        assumptions = self.assumptions.replace(**assumption_changes)
        return datasets.load_dataset(dataset, scenario, data=self.data, assumptions=assumptions)

    def solve(self, jobs: Sequence[Job]) -> list[Result]:
        return self.workers.solve(jobs, self.store)

    def table(self, name: str, frame: pd.DataFrame, caption: str, headline: bool = False) -> None:
        """The caption's first sentence is the title in the report's index."""
        tag, caption = Tag("table", name, _title(caption), headline), self._noted(caption)
        markdown = table_formats.as_markdown(frame, caption)
        if self.out:
            self.write_csv(f"tables/{name}.csv", frame)
            write_text(self.out / f"tables/{name}.md", markdown)
            write_text(self.out / f"tables/{name}.tex", table_formats.as_latex(frame, caption))
        shown = {"text/html": table_formats.as_html(frame, caption), "text/plain": markdown}
        display(shown, metadata=tag.metadata, raw=True)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        if self.stand_in:
            figure.text(0.5, -0.01, NOTICE, ha="center", va="top", fontsize="small", color="darkred")
        with tempfile.TemporaryDirectory() as scratch:
            path = (self.out or Path(scratch)) / f"figures/{name}.png"
            save_figure(figure, path)
            png = base64.b64encode(path.read_bytes()).decode()
        plt.close(figure)
        tag = Tag("figure", name, _title(caption))
        display({"image/png": png, "text/plain": tag.title}, metadata=tag.metadata, raw=True)
        display({"text/html": table_formats.caption_html(caption), "text/plain": caption}, raw=True)

    def finding(self, markdown: str) -> None:
        """State the notebook's finding. A second call rewrites the first, so it can stand at the top."""
        text = f"{markdown}\n\n*{NOTICE}*" if self.stand_in else markdown
        shown = {"text/markdown": text, "text/plain": text}
        options = {"metadata": Tag("finding", headline=True).metadata, "raw": True}
        if self._finding:
            self._finding.update(shown, **options)
        else:
            self._finding = display(shown, display_id=True, **options)

    def write_csv(self, relative_path: str, frame: pd.DataFrame) -> None:
        if self.out:
            noted = frame.assign(note=NOTICE) if self.stand_in else frame
            write_text(self.out / relative_path, noted.round(6).to_csv(index=False, lineterminator="\n"))

    def _noted(self, caption: str) -> str:
        return f"{caption} {NOTICE}" if self.stand_in else caption


def _title(caption: str) -> str:
    return caption.partition(". ")[0].removesuffix(".")
