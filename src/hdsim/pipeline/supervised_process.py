"""The process that `supervisor.py` starts. It is given a folder with an order, and leaves an answer."""

import faulthandler
import mmap
import pickle
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path

from hdsim.core.position import POSITION, SHARED_BYTES
from hdsim.pipeline.process import end_with_children, keep_freed_memory
from hdsim.pipeline.supervisor import ANSWER, MEMORY, ORDER, STACK, STACK_SIGNAL, Answer, Order

_SECONDS_BETWEEN_LOOKS = 0.2


def main(folder: Path) -> None:
    """Answer the order in a folder."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends this process at once, with no traceback.
    keep_freed_memory()
    with (folder / STACK).open("w") as stack:
        faulthandler.enable(stack, all_threads=False)
        if STACK_SIGNAL is not None:
            faulthandler.register(STACK_SIGNAL, stack, all_threads=False)
        order = pickle.loads((folder / ORDER).read_bytes())
        threading.Thread(target=_end_without, args=[order.supervisor], daemon=True).start()
        with (folder / MEMORY).open("r+b") as file:
            POSITION.share(mmap.mmap(file.fileno(), SHARED_BYTES), order.stops)

        unfinished = folder / f"{ANSWER}.tmp"
        unfinished.write_bytes(pickle.dumps(_answer(order)))
        unfinished.replace(folder / ANSWER)
        faulthandler.disable()


def _answer(order: Order) -> Answer:
    """Call the function. A user's mistake needs only its message, and any other error its traceback."""
    try:
        return Answer(order.function(*order.arguments))
    except (ValueError, OSError, MemoryError) as error:
        return Answer(None, str(error))
    except Exception:
        return Answer(None, traceback.format_exc())


def _end_without(supervisor_id: int) -> None:
    """Wait until the supervisor has gone, as when it is killed, and then end this process too."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        supervisor = psutil.Process(supervisor_id)
        while supervisor.is_running() and supervisor.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    end_with_children()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
