"""`python -m jaxpack.pack`."""

from jaxpack.commands.app import run

if __name__ == "__main__":
    run("pack")
