"""`python -m jaxpack.score`."""

from jaxpack.commands.app import run

if __name__ == "__main__":
    run("score")
