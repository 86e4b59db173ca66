"""The services by which the map is asked, named, saved and cleared."""

from collections.abc import Callable
from functools import partial

import numpy as np
from objnav_msgs.srv import ListRooms, Locate, NameRoom, QueryObjects, SaveMap
from rclpy.task import Future
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from objnav.core.errors import InputError, SetupError
from objnav.core.geometry import ORIGIN, Pose
from objnav.core.stamped import Stamped
from objnav.memory.destinations import destination
from objnav.memory.home_map import HomeMap
from objnav.memory.known_objects import list_known, list_matching, next_waiting, query_for
from objnav.memory.map_keeper import LOCATING
from objnav.pipeline.mapping_stage import MappingStage
from objnav_ros.conversions import known, messages
from objnav_ros.nodes.map_storage import MapStorage
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.nodes.verification import Verification
from objnav_ros.transport.channels import Localization


class MapServices:
    """They are offered while the node is active. Those that take long wait without holding the mapping up."""

    def __init__(
        self,
        node: StageNode,
        stage: MappingStage,
        verification: Verification,
        storage: MapStorage,
        newest: Callable[[], Stamped[Localization] | None],
    ) -> None:
        self._node, self._stage, self._verification, self._storage = node, stage, verification, storage
        self._newest = newest
        node.serve(QueryObjects, "where", partial(self._query, is_where=True))
        node.serve(QueryObjects, "objects", partial(self._query, is_where=False))
        node.serve(ListRooms, "rooms", self._list_rooms)
        node.serve(NameRoom, "name_room", self._name_room)
        node.serve(SaveMap, "save_map", self._save)
        node.serve(Trigger, "clear_map", self._clear)
        node.serve(Locate, "mapping/locate", self._locate)

    def _known_map(self) -> tuple[HomeMap, Pose, Header]:
        """The map that answers, its pose in the answer's frame, and the answer's header."""
        keeper, newest = self._stage.keeper, self._newest()
        header = messages.header(newest) if newest else Header()
        if keeper.stored and keeper.state == LOCATING:
            return keeper.stored, ORIGIN, Header(stamp=header.stamp, frame_id=self._node.config.localization.map_frame)
        return keeper.home, keeper.correction.inverse(), header

    async def _query(self, request: QueryObjects.Request, *, is_where: bool) -> QueryObjects.Response:
        query = query_for(self._known_map()[0], request.text) if is_where else None
        # A mere list is not worth the processor time that a search needs: it holds what has been judged so far.
        if is_where or not self._verification.is_searching:
            judged = self._verification.work_off(lambda: next_waiting(self._known_map()[0], query))
            if problem := await judged:
                raise SetupError(problem)
        home, origin, header = self._known_map()
        objects = list_matching(home, query, origin) if query else list_known(home, origin)
        encoded = [known.encode_object(found, with_picture=request.with_pictures) for found in objects]
        return QueryObjects.Response(success=True, header=header, objects=encoded)

    async def _list_rooms(self, request: ListRooms.Request) -> ListRooms.Response:
        home, origin, header = self._known_map()
        rooms = home.rooms().listed(origin) if home.is_mapped else []
        return ListRooms.Response(header=header, rooms=list(map(known.encode_room, rooms)))

    async def _name_room(self, request: NameRoom.Request) -> NameRoom.Response:
        if self._stage.keeper.state == LOCATING:
            raise InputError("the stored map is not changed until the robot has found itself on it")
        self._stage.mapper.name_room(request.room, request.name)
        self._stage.revision += 1
        self._storage.save(self._stage)
        return NameRoom.Response(success=True)

    async def _locate(self, request: Locate.Request) -> Locate.Response:
        return Locate.Response(
            success=True, pose=np.array(destination(self._stage.keeper, request.target, self._node.config))
        )

    async def _save(self, request: SaveMap.Request) -> SaveMap.Response:
        saver, saved, executor = self._storage.saver_for(request.path), Future(), self._node.executor
        writing = saver.save(self._stage.keeper, is_awaited=True)
        writing.add_done_callback(lambda _: saved.set_result(saver.problem))
        writing.add_done_callback(lambda _: executor.wake())
        if problem := await saved:
            raise SetupError(problem)
        if not (files := writing.result()):
            raise InputError("nothing has been mapped yet")
        return SaveMap.Response(success=True, message="saved " + " and ".join(map(str, files)))

    async def _clear(self, request: Trigger.Request) -> Trigger.Response:
        kept = self._storage.clear(self._stage)
        return Trigger.Response(success=True, message="the map is empty" + f"; the old one is now {kept}" * bool(kept))
