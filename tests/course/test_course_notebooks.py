import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell

from ebsp.course.exercises import EXERCISES
from ebsp.jobs.notebooks import execute
from ebsp.milp.catalogue import FAMILIES
from ebsp.resources import bundled

COURSE = bundled("notebooks/course")
LESSONS = sorted(COURSE.glob("*.ipynb"))


def outputs_of(source, folder):
    execute(source, folder / "executed.ipynb", {}, cwd=folder)
    cells = nbformat.read(folder / "executed.ipynb", as_version=4).cells
    return [output for cell in cells for output in cell.get("outputs", [])]


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]


def printed(outputs):
    return "".join(output.get("text", "") for output in outputs)


@pytest.fixture(scope="module")
def lessons(tmp_path_factory):
    return [outputs_of(path, tmp_path_factory.mktemp("lesson")) for path in LESSONS]


def test_the_lessons_run_without_warnings(lessons):
    assert len(lessons) == 5
    assert [output for lesson in lessons for output in lesson if output.get("name") == "stderr"] == []


def test_every_family_is_shown_with_its_code_and_a_picture(lessons):
    outputs = [output for lesson in lessons for output in lesson]
    for family in FAMILIES.values():
        at = next(
            n for n, o in enumerate(outputs) if shown([o], "text/markdown") == [family._repr_markdown_()]
        )
        assert shown(outputs[at + 1 : at + 3], "image/png"), family


def test_the_lessons_compute_what_their_text_says(lessons):
    assert "6 trips - 3 arcs = 3 buses" in printed(lessons[0])
    assert "Attempt(status='optimal', buses=4, violations=0)" in shown(lessons[2], "text/plain")
    assert re.search(r"Without batteries: 2\s+LP bound: +2.0\s+Optimum: +3", printed(lessons[3]))
    assert "LP bound 2.500, so at least 3 buses" in printed(lessons[3])
    assert "LP 2.500 with" in printed(lessons[3])
    assert "T = 3 and v = 1, so at least 3 buses" in printed(lessons[4])
    assert re.findall(r"certified lower bound: (\d)", printed(lessons[4])) == ["3", "2", "1"]
    assert "the cover misses the link from trip 'T2'" in printed(lessons[4])


def test_the_explorer_leaves_a_still_picture(lessons):
    at = next(n for n, o in enumerate(lessons[2]) if shown([o], "application/vnd.jupyter.widget-view+json"))
    assert shown([lessons[2][at + 1]], "image/png")


def test_every_exercise_is_set_and_none_is_answered(lessons):
    texts = [text for lesson in lessons for text in shown(lesson, "text/plain")]
    assert re.findall(r"Exercise (\S+): not", "\n".join(texts)) == list(EXERCISES)


def test_every_solution_is_right(tmp_path):
    # One kernel, emptied between the notebooks, saves loading the libraries for each.
    notebooks = [nbformat.read(COURSE / "solutions" / path.name, as_version=4) for path in LESSONS]
    together = nbformat.v4.new_notebook(metadata=notebooks[0].metadata)
    for notebook in notebooks:
        together.cells += [new_code_cell(cell.source) for cell in notebook.cells if cell.cell_type == "code"]
        together.cells.append(new_code_cell("%reset -f"))
    nbformat.write(together, tmp_path / "solutions.ipynb")
    feedback = shown(outputs_of(tmp_path / "solutions.ipynb", tmp_path), "text/plain")
    assert feedback == [f"Exercise {exercise}: right." for exercise in EXERCISES]


@pytest.mark.parametrize(
    "path", [*LESSONS, *sorted(COURSE.glob("solutions/*.ipynb"))], ids=lambda path: path.name
)
def test_links_lead_somewhere(path):
    text = "\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells)
    links = re.findall(r"\]\((\S+\.ipynb)\)", text)
    assert links
    assert [link for link in links if not (path.parent / link).exists()] == []
