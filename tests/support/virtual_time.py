"""An event loop over real sockets and terminals whose clock jumps whenever it would wait.

Time-outs and minutes of back-off then cost nothing, and a loaded machine changes no result.
"""

import asyncio
import functools
import selectors


class _Selector(selectors.PollSelector):
    """poll, unlike epoll, makes a pseudo-terminal deliver what was written to it."""

    now = 1000.0

    def select(self, timeout=None):
        events = super().select(0)
        if not events and timeout != 0:
            assert timeout is not None, "nothing can ever happen"
            self.now += timeout
        return events


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.clock = _Selector()
        super().__init__(self.clock)

    def time(self):
        return self.clock.now

    def run_in_executor(self, executor, function, *arguments):
        """At once, since the clock would run away from a thread."""
        future = self.create_future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


def in_virtual_time(test):
    """Run an async test on a `VirtualLoop`. An exception in a callback or a task fails it."""

    @functools.wraps(test)
    def run(*arguments, **keywords):
        lost = []
        with asyncio.Runner(loop_factory=VirtualLoop) as runner:
            runner.get_loop().set_exception_handler(lambda _, context: lost.append(context))
            runner.run(test(*arguments, **keywords))
        assert not lost

    return run
