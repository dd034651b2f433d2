"""How often `sounds` finds premature beats that were spliced into simulated wearers, for its model card.

python benchmarks/premature.py
"""

import numpy as np

import phonokit
from phonokit_models.augment.findings import with_premature_beats
from phonokit_models.training.inference import beats_of

WEARERS, RATE_HZ = 100, 4000


def main() -> None:
    plain, spliced = [], []
    for seed in range(100, 100 + WEARERS):
        rng = np.random.default_rng(seed)
        sound = phonokit.simulate_wearer(14, rng.uniform(55, 120), rate=RATE_HZ, seed=seed, snr_db=20).sound[:, 0]
        plain.append(phonokit.classify(sound, "sounds", rate=RATE_HZ).label)
        if (early := with_premature_beats(rng, sound.astype(float), beats_of(sound, RATE_HZ))) is not None:
            spliced.append(phonokit.classify(early, "sounds", rate=RATE_HZ).label)
    for name, labels in (("without", plain), ("with", spliced)):
        print(f"{name} premature beats: {labels.count('extrasystole')} of {len(labels)} are called extrasystole")


if __name__ == "__main__":
    main()
