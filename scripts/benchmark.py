"""Time each path beside its peer, and write docs/performance.md.

    pip install -e ".[bench]"
    python scripts/benchmark.py [SECTION ...] [--page PAGE]

With no section, it measures all. The others keep their text, and each is written as it ends. A
section is its part of benchmarks/page.md, whose first line names the function for its figures.

It needs a C compiler and an otherwise idle Unix machine. With JAXPACK_DATA set, it uses the
public data sets. With a GPU build of JAX, it times the `vmap` schedule there too.
"""

import argparse
import os
import time
from pathlib import Path

from benchmarks import machine, pages

SECTIONS = pages.sections((Path(__file__).parent / "benchmarks/page.md").read_text("utf-8"))


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--page", type=Path, default=pages.DOCS / "performance.md")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in SECTIONS]:
        parser.error(f"There is no section {unknown[0]}. Choose from: {', '.join(SECTIONS)}.")
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # children need the GPU too
    page = arguments.page
    texts = pages.blocks(page.read_text("utf-8")) if page.exists() else {}
    names = arguments.names or list(SECTIONS)
    elsewhere = "machine" in texts and machine.described() not in texts["machine"]
    if elsewhere and "machine" not in names:
        parser.error(
            "The page is from another machine or version. Measure all of it, or use --page. "
            "To mix them anyway, name the section machine too."
        )
    if elsewhere:
        texts = machine.credited(texts)
    texts["machine"] = SECTIONS["machine"].measure()
    for name in names:
        started = time.perf_counter()
        texts[name] = SECTIONS[name].measure()
        print(f"{texts[name]}\n({name} took {time.perf_counter() - started:.0f} s)\n", flush=True)
        measured = (pages.block(name, texts[name]) for name in SECTIONS if name in texts)
        page.write_text("\n\n".join(measured) + "\n", "utf-8")


if __name__ == "__main__":
    main()
