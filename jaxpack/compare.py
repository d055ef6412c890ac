"""`python -m jaxpack.compare`."""

from jaxpack.commands.app import run

if __name__ == "__main__":
    run("compare")
