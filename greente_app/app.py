"""The Ryu and os-ken application: `ryu-manager greente_app.app`, with any config in `GREENTE_CONFIG`."""

import os
import sys
from functools import partial
from typing import Any

from greente_app.config.flags import FLAGS
from greente_app.model.openflow import Flooded
from greente_app.runtime import hosting
from greente_app.runtime.process import Runtime
from greente_app.southbound import codec, framework
from greente_app.southbound.framework import handler, ofp_event
from planner.errors import GreenTEError

ANSWERS = [
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPErrorMsg,
    ofp_event.EventOFPFlowStatsReply,
    ofp_event.EventOFPGroupDescStatsReply,
    ofp_event.EventOFPGroupStatsReply,
    ofp_event.EventOFPPortDescStatsReply,
    ofp_event.EventOFPPortStatus,
]


class GreenTE(framework.App):
    OFP_VERSIONS = (framework.ofproto.OFP_VERSION,)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        try:
            self._runtime = Runtime(
                os.environ.get("GREENTE_CONFIG") or None,
                kwargs.get("flags") or hosting.given_flags(FLAGS),
                wake_ports=os.environ.get("GREENTE_WAKE_PORTS") == "1",
            )
        except GreenTEError as error:  # ryu-manager would print a traceback
            print(f"greente: {error}", file=sys.stderr)
            sys.exit(error.exit_code)
        self._connections = self._runtime.connections

    def start(self) -> Any:
        super().start()
        return hosting.spawn_main(self._runtime.run)

    @handler.set_ev_cls(ofp_event.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER])
    def state_changed(self, event: Any) -> None:
        if event.state == handler.MAIN_DISPATCHER:
            self._connections.opened(event.datapath)
        else:
            self._connections.closed(event.datapath)

    @handler.set_ev_cls(ANSWERS, handler.MAIN_DISPATCHER)
    def answered(self, event: Any) -> None:
        self._connections.heard(event.msg.datapath, codec.decode(event.msg))

    @handler.set_ev_cls(ofp_event.EventOFPPacketIn, handler.MAIN_DISPATCHER)
    def packet_in(self, event: Any) -> None:
        message, port = event.msg, event.msg.match["in_port"]
        # By table too: packets for unknown hosts must not crowd out the probes of the cable they came by.
        tell = partial(self._connections.heard, message.datapath)
        if self._runtime.admits((message.datapath.id, port, message.table_id), lambda: tell(Flooded(port))):
            metadata = message.match.get("metadata", 0)
            if notice := self._connections.frames.read(port, message.table_id, message.data, metadata):
                tell(notice)
