"""Checks that stand in a host's place: they use its compilers, its MPI and its launcher."""

import re
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path

from ampt._tools.doctor._finding import (
    LIBAMPT,
    PACKAGE,
    REINSTALL,
    Finding,
    Grade,
    attempt,
    linked_libraries,
    probe,
)
from ampt._tools.doctor._installation import unseen_by_hosts

_REBUILD = f"Set MPICC to the host's mpicc, and rebuild ampt. {REINSTALL}"
_MPI_LIBRARY = re.compile(r"libmpi(ch)?\.so")


def mpi_and_embedding(
    folder: Path, mpicc: list[str], launcher: list[str] | None
) -> Iterator[Finding]:
    own = _short_name(probe("library_mpi", LIBAMPT).output)
    agreement = [_mpi4py(own), *([] if launcher else _default_launcher(own))]
    yield from agreement
    if unseen := unseen_by_hosts():
        yield unseen
        return
    if not shutil.which(mpicc[0]):
        yield Finding(
            Grade.NOTE,
            "embedding",
            f"Not checked: there is no {mpicc[0]} to build a trial host with.",
            "Name the host's C compiler with --mpicc.",
        )
        return
    host = folder / "host"
    library = LIBAMPT.parent
    flags = [f"-I{PACKAGE / 'include'}", f"-L{library}", f"-Wl,-rpath,{library}", "-lampt"]
    build = attempt([*mpicc, Path(__file__).with_name("host.c"), *flags, "-o", host])
    if build.failure:
        text = f"{shlex.join(mpicc)} cannot build a host.\n{build.failure}"
        yield Finding(Grade.FAULT, "embedding", text, _REBUILD)
        return
    agreement.append(_compiler(own, mpicc, host))
    yield agreement[-1]
    if all(finding.grade is not Grade.FAULT for finding in agreement):
        yield _embedding(host, launcher or [])


def _short_name(version: str) -> str:
    """'Open MPI v4.1.4' or 'MPICH 4.0.2', from the long text that a library gives of itself."""
    first_clause = re.split(r"[,\n]", version.strip())[0]
    return " ".join(first_clause.replace("Version:", "").split())


def _are_incompatible(one: str, other: str) -> bool:
    """Whether one is surely of Open MPI's family, and the other of MPICH's."""
    families = ("Open MPI|OpenRTE|Spectrum", "MPICH|MVAPICH|Intel|HYDRA")
    pairs = ((one, other), (other, one))
    return any(re.search(families[0], a) and re.search(families[1], b) for a, b in pairs)


def _mpi4py(own: str) -> Finding:
    outcome = probe("mpi4py_mpi", LIBAMPT)
    if not outcome.failure and not _are_incompatible(own, outcome.output):
        return Finding(Grade.OK, "mpi4py", f"uses libampt's MPI, {own}")
    return Finding(
        Grade.FAULT,
        "mpi4py",
        f"It does not use libampt's MPI, {own}.\n"
        + (outcome.failure or f"It was built for {outcome.output}."),
        "Unset MPI4PY_MPIABI and MPI4PY_LIBMPI. If that is not it, build mpi4py with the host's "
        "mpicc: pip install --force-reinstall --no-binary mpi4py mpi4py",
    )


def _default_launcher(own: str) -> Iterator[Finding]:
    version = _short_name(attempt(["mpirun", "--version"]).output)
    if _are_incompatible(own, version):
        yield Finding(
            Grade.FAULT,
            "launcher",
            f"{shutil.which('mpirun')} is not that of {own}, so each rank would run alone.",
            "Put the host's MPI first on PATH, or name its launcher with --launcher.",
        )


def _compiler(own: str, mpicc: list[str], host: Path) -> Finding:
    outcome = attempt([host])
    theirs = _short_name(outcome.output) or outcome.failure
    if theirs == own:
        return Finding(Grade.OK, "mpicc", f"{shlex.join(mpicc)} uses libampt's MPI")
    text = f"{shlex.join(mpicc)} gives a host {theirs}, but libampt was built for {own}."
    is_fault = outcome.failure or _are_incompatible(own, theirs)
    return Finding(Grade.FAULT if is_fault else Grade.NOTE, "mpicc", text, _REBUILD)


def _embedding(host: Path, launcher: list[str]) -> Finding:
    settings = host.with_name("INPUT_AMPT")
    settings.write_text("&ampt quiet = .true. /\n")
    outcome = attempt([*launcher, host, settings, host.with_name("restart.nc")])
    sizes = re.findall(r"started on (\d+)", outcome.output)
    if outcome.failure or not sizes:
        refusal = re.search(r"ampt_(init|save|finalize): .*", outcome.output)
        return Finding(
            Grade.FAULT,
            "embedding",
            f"A trial host failed.\n{refusal[0] if refusal else outcome.failure}",
            "A host's Python ignores PYTHONPATH and ~/.local: install all packages beside ampt, "
            "and check AMPT_PYTHON. If it could not save, check the folder's disk too."
            if refusal
            else "If MPI itself did not start, give --launcher a command that works here.",
        )
    if len(sizes) > 1:
        return Finding(
            Grade.FAULT,
            "launcher",
            f"{shlex.join(launcher)} started {len(sizes)} separate jobs instead of one.",
            "Use the launcher of the host's MPI. With srun, try --mpi=pmix.",
        )
    ranks = "1 rank" if sizes == ["1"] else f"{sizes[0]} ranks"
    return Finding(Grade.OK, "embedding", f"a compiled host started ampt on {ranks}, and saved")


def fortran_module(folder: Path, mpifort: list[str]) -> Finding:
    from_source = "Compile the file that `ampt config --fortran-source` names with the host."
    if not (PACKAGE / "include" / "ampt.mod").exists():
        return Finding(Grade.NOTE, "Fortran", "ampt was built without its module.", from_source)
    if not shutil.which(mpifort[0]):
        text = f"Not checked: there is no {mpifort[0]}."
        return Finding(Grade.NOTE, "Fortran", text, "Name the host's compiler with --mpifort.")
    (folder / "user.f90").write_text("use ampt\nend\n")
    if attempt([*mpifort, f"-I{PACKAGE / 'include'}", "-c", "user.f90"], folder).failure:
        text = f"{shlex.join(mpifort)} cannot use ampt.mod, which serves one compiler only."
        return Finding(Grade.NOTE, "Fortran", text, from_source)
    return Finding(Grade.OK, "Fortran", f"{shlex.join(mpifort)} can use the module")


def model(executable: Path) -> Finding:
    def fault(text: str, remedy: str) -> Finding:
        return Finding(Grade.FAULT, "model", f"{executable} {text}", remedy)

    relink = "Link it again with the flags from `ampt config --libs`, and check LD_LIBRARY_PATH."
    if not executable.is_file():
        return fault("is not a file.", "Give the path of the model's executable.")
    libraries = linked_libraries(executable)
    if LIBAMPT.name not in libraries:
        return fault("is not linked with libampt.", relink)
    lost = [name for name, path in libraries.items() if path is None]
    if lost:
        remedy = relink if LIBAMPT.name in lost else "Load the modules that it was built with."
        return fault(f"needs {', '.join(lost)}, which the loader cannot find.", remedy)
    if libraries[LIBAMPT.name] != LIBAMPT.resolve():
        return fault(f"loads another installation: {libraries[LIBAMPT.name]}.", relink)
    mpis = [name for name in libraries if _MPI_LIBRARY.match(name)]
    if len(mpis) > 1:
        return fault(f"loads two MPI libraries: {' and '.join(mpis)}.", _REBUILD)
    return Finding(Grade.OK, "model", f"{executable} loads this libampt")
