"""Runs commands in the images that .ci/image built, by buildah, as a container engine would.

They get the image's files, variables and user. They share this machine's network and processes.
"""

import json
import subprocess
from collections.abc import Iterable, Mapping
from functools import cache


def in_image(
    image: str,
    command: Iterable[str],
    variables: Mapping[str, str],
    volumes: Iterable[str],
    flags: Iterable[str] = (),
) -> list[str]:
    """Return the command line that runs a command in the image, with no capabilities."""
    return [
        *("buildah", "run", "--cap-drop", "ALL", *flags),
        *(f"--env={name}={value}" for name, value in variables.items()),
        *(f"--volume={volume}" for volume in volumes),
        *(_container(image), "--", *command),
    ]


def user_of(image: str) -> str:
    """Return the user that the image runs its commands as."""
    return json.loads(_buildah("inspect", "--type", "image", image))["OCIv1"]["config"]["User"]


def copy_out(image: str, folder: str, target: str) -> None:
    """Copy a folder of the image with its owner and mode, as an engine fills a new volume."""
    subprocess.run(["cp", "-a", _buildah("mount", _container(image)) + folder, target], check=True)


@cache
def _container(image: str) -> str:
    # One for each image, as making a container copies all of its files.
    return _buildah("from", "--quiet", "--pull-never", image)


def _buildah(*arguments: str) -> str:
    return subprocess.check_output(["buildah", *arguments], text=True).strip()
