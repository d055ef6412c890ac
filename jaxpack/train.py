"""`python -m jaxpack.train`."""

from jaxpack.commands.app import run

if __name__ == "__main__":
    run("train")
