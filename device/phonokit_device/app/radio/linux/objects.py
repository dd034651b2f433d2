"""The objects that BlueZ expects of a peripheral. The names of their members are BlueZ's."""

from collections.abc import Callable
from typing import Annotated

from dbus_fast import DBusError, PropertyAccess, Variant
from dbus_fast.annotations import DBusBool, DBusBytes, DBusDict, DBusObjectPath, DBusSignature, DBusStr, DBusUInt32
from dbus_fast.service import ServiceInterface, dbus_method, dbus_property

_Texts = Annotated[list[str], DBusSignature("as")]
_constant = dbus_property(PropertyAccess.READ)


class Service(ServiceInterface):
    def __init__(self, uuid: str) -> None:
        super().__init__("org.bluez.GattService1")
        self._uuid = uuid

    @_constant
    def UUID(self) -> DBusStr:
        return self._uuid

    @_constant
    def Primary(self) -> DBusBool:
        return True


class Characteristic(ServiceInterface):
    """`written` gets the data, the path of the device that wrote it, and the MTU."""

    def __init__(
        self, uuid: str, service: str, flags: list[str], value: bytes, written: Callable[[bytes, str, int], None]
    ) -> None:
        super().__init__("org.bluez.GattCharacteristic1")
        self._uuid, self._service, self._flags, self._value, self._written = uuid, service, flags, value, written

    def notify(self, value: bytes) -> None:
        if "read" in self._flags:
            self._value = value
        self.emit_properties_changed({"Value": value})

    @_constant
    def UUID(self) -> DBusStr:
        return self._uuid

    @_constant
    def Service(self) -> DBusObjectPath:
        return self._service

    @_constant
    def Flags(self) -> _Texts:
        return self._flags

    @_constant
    def Value(self) -> DBusBytes:
        return self._value

    @dbus_method()
    def ReadValue(self, options: DBusDict) -> DBusBytes:
        return self._value[options["offset"].value if "offset" in options else 0 :]

    @dbus_method()
    def WriteValue(self, value: DBusBytes, options: DBusDict) -> None:
        if "write" in self._flags and "device" in options:
            self._written(bytes(value), options["device"].value, options["mtu"].value if "mtu" in options else 23)

    @dbus_method()
    def StartNotify(self) -> None:
        """BlueZ keeps the subscribers."""

    @dbus_method()
    def StopNotify(self) -> None:
        """As above."""


class Advertisement(ServiceInterface):
    """`released` is called when BlueZ has dropped it."""

    def __init__(
        self, name: str, services: list[str], data_uuid: str, data: bytes, released: Callable[[], None]
    ) -> None:
        super().__init__("org.bluez.LEAdvertisement1")
        self._released = released
        self._name, self._services, self._data = name, services, {data_uuid: Variant("ay", data)}

    @_constant
    def Type(self) -> DBusStr:
        return "peripheral"

    @_constant
    def Discoverable(self) -> DBusBool:
        return True

    @_constant
    def LocalName(self) -> DBusStr:
        return self._name

    @_constant
    def ServiceUUIDs(self) -> _Texts:
        return self._services

    @_constant
    def ServiceData(self) -> DBusDict:
        return self._data

    @dbus_method()
    def Release(self) -> None:
        self._released()


class Agent(ServiceInterface):
    """Lets anyone pair, which gives them an encrypted link and nothing else."""

    def __init__(self) -> None:
        super().__init__("org.bluez.Agent1")

    @dbus_method()
    def RequestAuthorization(self, device: DBusObjectPath) -> None:
        """To return is to agree."""

    @dbus_method()
    def RequestConfirmation(self, device: DBusObjectPath, passkey: DBusUInt32) -> None:
        """As above."""

    @dbus_method()
    def AuthorizeService(self, device: DBusObjectPath, uuid: DBusStr) -> None:
        raise DBusError("org.bluez.Error.Rejected", "This board offers no other service.")

    @dbus_method()
    def Cancel(self) -> None:
        """No request ever waits."""

    @dbus_method()
    def Release(self) -> None:
        """There is nothing to free."""
