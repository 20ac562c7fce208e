"""A TCP link between two ports of this machine, which can be slow or go silent."""

import asyncio
import contextlib
import threading


class Link:
    """Listens on loopback, and passes everything on to `target_port` after `delay` seconds in each direction."""

    def __init__(self, target_port: int, delay: float = 0) -> None:
        self.target_port = target_port
        self.delay = delay
        self.is_cut = False
        # A connection from before the last cut stays silent for ever, as after a firewall has forgotten it.
        self.cuts = 0
        self.connections: set[asyncio.StreamWriter] = set()
        self.loop = asyncio.new_event_loop()
        self.server = self.loop.run_until_complete(asyncio.start_server(self.join, "127.0.0.1", 0))
        self.port: int = self.server.sockets[0].getsockname()[1]
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self.thread.start()

    def cut(self) -> None:
        """Neither side is told."""
        self.is_cut = True
        self.cuts += 1

    def mend(self) -> None:
        self.is_cut = False

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self.end_all(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()

    async def end_all(self) -> None:
        self.server.close()
        for connection in list(self.connections):
            connection.transport.abort()
        await asyncio.gather(*(asyncio.all_tasks() - {asyncio.current_task()}), return_exceptions=True)

    async def join(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        self.connections.add(to_client)
        born = self.cuts
        if self.is_cut:
            with contextlib.suppress(OSError):
                await from_client.read()
            return
        try:
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self.target_port)
        except OSError:
            to_client.close()
            return
        self.connections.add(to_server)
        await asyncio.gather(self.carry(from_client, to_server, born), self.carry(from_server, to_client, born))

    async def carry(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter, born: int) -> None:
        def pass_on(data: bytes) -> None:
            if self.cuts != born or sink.is_closing():
                return
            if data:
                sink.write(data)
            else:
                sink.close()

        data, due = b"start", 0.0
        while data:
            try:
                data = await source.read(1 << 18)
            except OSError:
                data = b""
            # Timers of one instant fire in no fixed order, so each is later than the one before.
            due = max(self.loop.time() + self.delay, due + 1e-6)
            self.loop.call_at(due, pass_on, data)
