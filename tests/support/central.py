"""A phone on the virtual radio."""

from bumble.device import Peer
from bumble.hci import Address

from phonokit_hil.radio.air import PERIPHERAL


async def as_an_app(air, work):
    connection = await (await air.device()).connect(Address(PERIPHERAL))
    await (peer := Peer(connection)).discover_all()
    try:
        return await work(peer)
    finally:
        await connection.disconnect()
