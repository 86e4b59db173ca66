"""Known objects and rooms, as messages and back."""

from array import array

from geometry_msgs.msg import Vector3
from objnav_msgs import msg

from objnav.memory.known_objects import KnownObject
from objnav.memory.room_names import NamedRoom
from objnav_ros.conversions.messages import point


def size_of(found: KnownObject) -> Vector3:
    x, y, z = found.size
    return Vector3(x=x, y=y, z=z)


def encode_object(found: KnownObject, *, with_picture: bool) -> msg.KnownObject:
    return msg.KnownObject(
        id=found.id,
        label=found.label,
        position=point(*found.position),
        size=size_of(found),
        confidence=float(found.confidence),
        room=found.room or "",
        floor=found.floor,
        picture=array("B", found.jpeg if with_picture else b""),
    )


def decode_object(message: msg.KnownObject) -> KnownObject:
    position, size = ((each.x, each.y, each.z) for each in (message.position, message.size))
    return KnownObject(
        message.id, message.label, position, size, message.confidence, message.room or None, message.floor,
        jpeg=bytes(message.picture),
    )  # fmt: skip


def encode_room(room: NamedRoom) -> msg.Room:
    return msg.Room(name=room.name, position=point(*room.position), area=float(room.area))


def decode_room(message: msg.Room) -> NamedRoom:
    return NamedRoom(message.name, (message.position.x, message.position.y), message.area)
