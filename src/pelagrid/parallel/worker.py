"""What a worker process runs: it answers requests on its standard input until that closes."""

import gc
import os
import pickle

from pelagrid.parallel.tasks import packed

LOAD, RUN = "load", "run"


def serve() -> None:
    """Answer `LOAD` with "" or what went wrong, and `RUN` with a packed outcome."""
    requests, replies = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a library prints must not get among the replies.
    os.dup2(2, 1)
    # Tasks make few cycles, and each search for them walks every library's objects.
    gc.set_threshold(200_000)
    while requests.peek(1):
        request, content = pickle.load(requests)
        reply: str | bytes
        if request == LOAD:
            try:
                function, reply = pickle.loads(content), ""
            except Exception as error:
                reply = f"{type(error).__name__}: {error}"
        else:
            reply = packed(function, content)
        pickle.dump(reply, replies)
        replies.flush()
