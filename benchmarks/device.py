"""Count `track`'s instructions and heap on the emulated Cortex-M4, and print the table of docs/verify.md.

python benchmarks/device.py
"""

import sys

import phonokit

CASES = (("chest", 1000, 1), ("neck", 2205, 1), ("belt", 4000, 1), ("earbud", 1000, 2), ("earbud", 22050, 2))
BUILDS = ("armv7emsp", "armv6m")


def measure(architecture: str, profile: str, rate: int, channels: int) -> phonokit.Verification:
    wearer = phonokit.simulate_wearer(
        30 if rate < 8000 else 10, 100, profile=profile, rate=rate, channels=channels, snr_db=0
    )
    with phonokit.open_device("sim:cortex-m4", architecture=architecture) as device:
        result = phonokit.verify(wearer.sound, device, rate=rate, profile=profile)
    if not result.identical:
        sys.exit(f"{profile} at {rate} Hz differs on {architecture}: {result.mismatch}")
    return result


def main() -> None:
    print("| profile | sensor | million instructions a second | the same, viper alone | live heap, KB |")
    for profile, rate, channels in CASES:
        results = [measure(architecture, profile, rate, channels) for architecture in BUILDS]
        millions = " | ".join(f"{(result.instructions_per_s or 0) / 1e6:.1f}" for result in results)
        print(f"| {profile} | {channels} x {rate:,} Hz | {millions} | {(results[0].heap_bytes or 0) / 1024:.0f} |")


if __name__ == "__main__":
    main()
