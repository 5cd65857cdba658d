"""Serves the API in a process of its own until its input ends, so that eventlet can patch it as Ryu does.

Arguments: threads or eventlet, a folder for the database, and the API's config as JSON. Prints the port.
"""

import json
import sys
from pathlib import Path


def main(kind, folder, settings):
    if kind == "eventlet":
        import eventlet

        eventlet.monkey_patch()
    import select

    from greente_app.config import ApiConfig
    from greente_app.web.server import start_api
    from tests.controller.web.support import diamond_bench

    config = ApiConfig(port=0, **json.loads(settings))
    server = start_api(diamond_bench(Path(folder)).service, config, green=kind == "eventlet")
    print(server.port, flush=True)
    select.select([sys.stdin], [], [])
    server.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
