"""A simulated TGA that runs hundreds of times faster than the host that talks to it."""

from tgalife.simulators.line_tga import LineTgaDevice


class FastTga(LineTgaDevice):
    """A command acts as of the last question, or a busy host's half second would be minutes."""

    def respond(self, request):
        if b"?" in request:
            return super().respond(request)
        with self.bench.lock:
            return self.answer(request)
