"""Write tutorial.ipynb from tutorial.md, and draw the tutorial's pictures."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import jupytext

DOCS = Path(__file__).parent

page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
# In a notebook the cells show their own output and pictures.
page = re.sub(r"```text\n.*?```\n|!\[[^\n]*\n|<!--[^\n]*\n", "", page, flags=re.DOTALL)
page = re.sub(r"^(figure\.savefig.*)", r"\1\nfigure", page, flags=re.MULTILINE)
page = page.replace("```sh", "```text")  # commands for the terminal are no cell
notebook = jupytext.reads(page, fmt="md")
notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
for number, cell in enumerate(notebook.cells):
    cell.id, cell.metadata = f"cell-{number}", {}
jupytext.write(notebook, DOCS / "tutorial.ipynb")

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    exec("\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code"), {})
    for picture in Path().glob("*.png"):
        shutil.copy(picture, DOCS / "images" / f"tutorial-{picture.name}")
