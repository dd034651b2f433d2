"""Analyses a folder of recordings, and writes tables for statistics: python study.py RECORDINGS RESULTS"""

import sys

import phonokit

if __name__ == "__main__":
    recordings, folder = sys.argv[1:]
    results = list(phonokit.analyze_all([recordings], profile="belt"))
    for result in results:
        if isinstance(result, phonokit.Failure):
            print(result.error)
        else:
            print(f"{result.file}: {result.summary.bpm} bpm, with {result.missing_share:.0%} of it missing")
    phonokit.write_tables(results, folder)
