"""Which form of the heavy loops a MicroPython board has. `flash` chooses it, from `variants`."""


def form() -> str:
    return "viper"
