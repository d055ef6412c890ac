"""`python -m jaxpack.check`."""

from jaxpack.commands.app import run

if __name__ == "__main__":
    run("check")
