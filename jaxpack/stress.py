"""`python -m jaxpack.stress`."""

from jaxpack.commands.app import run

if __name__ == "__main__":
    run("stress")
