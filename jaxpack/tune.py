"""`python -m jaxpack.tune`."""

from jaxpack.commands.app import run

if __name__ == "__main__":
    run("tune")
