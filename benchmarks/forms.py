"""Time each form from the kernel's start until it is ready, and the planner's button in an orchard.

python benchmarks/forms.py
"""

import time
from pathlib import Path

import nbformat
from jupyter_client.manager import start_new_kernel

FORMS = Path(__file__).parents[1] / "notebooks" / "forms"
ORCHARD = """
corners = b"lon,lat\\n1.5,47.8\\n1.501,47.8006\\n1.5,47.8015\\n1.4987,47.801"
form.request.uploads["shape"].take("corners.csv", corners)
form.pages.fill({"planted": True, "row_spacing": "4", "plant_spacing": "1.5"})
form.pages.set("pilot", "0 3 1 7 2 0 0 12 4 1 0 2 5 0 1 9 0 3 2 1")
"""


def measure(path: Path) -> None:
    """Run a form's cells in a new kernel. The browser's time to show them is not included."""

    def run(code: str) -> None:
        reply = client.execute_interactive(code, timeout=300, output_hook=lambda _: None)
        if reply["content"]["status"] != "ok":
            raise RuntimeError(f"{path.name}: {reply['content']['evalue']}")

    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    start = time.perf_counter()
    kernel, client = start_new_kernel()
    try:
        for cell in cells:
            run(cell)
        print(f"{path.stem}: ready in {time.perf_counter() - start:.1f} s")
        if path.stem == "planner":
            run(ORCHARD)
            start = time.perf_counter()
            run("form.button.click(); assert form.plan is not None, form.message.value")
            print(f"{path.stem}: a plan, its sheet and its files in {time.perf_counter() - start:.1f} s")
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)


if __name__ == "__main__":
    for notebook in sorted(FORMS.glob("*.ipynb")):
        measure(notebook)
