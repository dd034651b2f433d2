"""Count instructions and heap on the emulated Cortex-M4, for the table of each method in docs/reference/speed.md.

python benchmarks/device.py [METHOD...]
"""

import sys

import phonokit

CASES = {
    "track": (("chest", 1000, 1), ("neck", 2205, 1), ("belt", 4000, 1), ("earbud", 1000, 2), ("earbud", 22050, 2)),
    "wavelet": (("belt", 4000, 1),),
    "cwt": (("neck", 2205, 1),),
    "envelope": (("earbud", 1000, 2),),
    "spectral": (("earbud", 1000, 2),),
    "nlms": (("vest", 2000, 2),),
    "ecg": (("vest", 2000, 1),),
    "sounds": (("chest", 4000, 1),),
    "screening": (("chest", 2000, 1),),
}
ROLES = {"nlms": "heart,noise", "ecg": "ecg"}
BUILDS = ("armv7emsp", "armv6m")


def measure(architecture: str, method: str, profile: str, rate: int, channels: int) -> phonokit.Verification:
    wearer = phonokit.simulate_wearer(
        30 if method in ("wavelet", "cwt") else 15 if rate < 8000 and method != "nlms" else 5,
        100,
        profile=profile,
        rate=rate,
        channels=channels,
        snr_db=0,
    )
    with phonokit.open_device("sim:cortex-m4", architecture=architecture) as device:
        result = phonokit.verify(
            wearer.sound, device, rate=rate, profile=profile, method=method, channels=ROLES.get(method)
        )
    if not result.identical:
        sys.exit(f"{method}, {profile} at {rate} Hz differs on {architecture}: {result.mismatch}")
    return result


def main(methods: list[str]) -> None:
    print("| method | profile | sensor | million instructions a second | the same, viper alone | live heap, KB |")
    for method in methods:
        for profile, rate, channels in CASES[method]:
            results = [measure(architecture, method, profile, rate, channels) for architecture in BUILDS]
            millions = " | ".join(f"{(result.instructions_per_s or 0) / 1e6:.1f}" for result in results)
            heap_kb = (results[0].heap_bytes or 0) / 1024
            print(f"| {method} | {profile} | {channels} x {rate:,} Hz | {millions} | {heap_kb:.0f} |", flush=True)


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= CASES.keys():
        sys.exit(f"Name any of the methods {', '.join(CASES)}; or none, for all.")
    main(sys.argv[1:] or list(CASES))
