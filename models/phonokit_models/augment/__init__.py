"""Augmentation: turn a chest recording into what a belt, a neck sensor or an earbud might hear.

Everything works on 1 kHz sound and draws only from the generator that it is given, so a seed repeats a clip.

- `rhythm` cuts a stretch from a record, or rebuilds its cycles at another rate or rhythm.
- `body` filters as tissue does, varies the person, and adds the pulse wave.
- `noises` synthesises what else a microphone hears.
- `impostors` makes sounds that keep time, as a heart does: music, clocks, machines.
- `faults` clips, drops and coarsens as a sensor does.
- `scenes` combines them, per site.
- `findings` serves the classifiers, at 4 kHz.
"""
