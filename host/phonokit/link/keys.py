"""The Bluetooth keys that this computer holds: one file for each device, which only its user may read."""

from pathlib import Path

from platformdirs import user_config_path

from phonokit.files import replacing
from phonokit_core import checksummed
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import proofs


def path_of(device_id: bytes) -> Path:
    return user_config_path("phonokit") / "keys" / device_id[: proofs.ID_SIZE].hex()


def find(device_id: bytes) -> bytes | None:
    path = path_of(device_id)
    if not path.is_file():
        return None
    try:
        return checksummed.unpack(checksummed.IDENTITY, path.read_bytes())[proofs.ID_SIZE :]
    except (OSError, PhonokitError) as error:
        raise PhonokitError(f"The key in {path} cannot be read. Plug the device in, and run phonokit pair.") from error


def store(identity: bytes) -> Path:
    """`identity` is the id and then the key."""
    path = path_of(identity)
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise PhonokitError(f"{path.parent} cannot be made: {error.strerror}. Give yourself access to it.") from error
    with replacing(path) as file:
        Path(file.name).chmod(0o600)
        file.write(checksummed.pack(checksummed.IDENTITY, identity))
    return path
