"""Tells libampt the answers of ampt_due and ampt_needs for the ordinary steps to come."""

from typing import Any

from ampt import Perturber


def publish_outlook(lib: Any, handle: int, perturber: Perturber) -> None:
    start, end, due, names = perturber._outlook()
    lib.store_outlook(handle, start, end, due, " ".join(names).encode())
