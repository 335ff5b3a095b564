"""Compiles the kernels, and the p4est binding where MPI and p4est are installed.

NUMA_ARCH    `native` (the default), `portable`, or any value of the compiler's -march
NUMA_P4EST   `auto` (the default), `yes` to fail without p4est, `no` to leave it out
MPICC        the MPI compiler wrapper that p4est was built with
P4EST_DIR    p4est's prefix, if the compiler does not find it
"""

import os
import platform
import shlex
import subprocess
import sysconfig
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

COMPILER = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
RUNTIME = "numa._cython_runtime"  # Cython's own support code, compiled once for all modules
HEADERS = sorted(Path("numa").glob("*/*/*.h"))
X86_FEATURES = "sse4.1 sse4.2 popcnt avx avx2 fma bmi bmi2 avx512f avx512dq avx512vl avx512bw avx512vbmi"
OPTIMISE = [
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-fno-wrapv",
    "-fno-tree-vectorize",  # the loops are written on vectors already
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",  # so literal sizes specialise `cdef inline` functions
]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}


def output_of(*command: str, source: str = "") -> str | None:
    try:
        return subprocess.run(command, input=source, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None


def architecture() -> list[str]:
    choice = os.environ.get("NUMA_ARCH", "native")
    # Other processors have their vector unit in the baseline.
    if choice == "portable" or (choice == "native" and platform.machine() != "x86_64"):
        return []
    return [f"-march={choice}"]


def required_features(flags: list[str]) -> str:
    macros = output_of(*COMPILER, *flags, "-dM", "-E", "-")
    if macros is None:
        raise SystemExit(f"`{shlex.join(COMPILER + flags)}` does not work; install a C compiler, or change NUMA_ARCH")
    used = [name for name in X86_FEATURES.split() if f"__{name.upper().replace('.', '_')}__ " in macros]
    return " ".join(f"FEATURE({name})" for name in used)


def p4est_flags() -> tuple[list[str], list[str]] | None:
    """The flags that compile and link against MPI and p4est, if a small program proves them."""
    wanted = os.environ.get("NUMA_P4EST", "auto")
    wrapper = None if wanted == "no" else output_of(os.environ.get("MPICC", "mpicc"), "-show")
    if wrapper:
        flags = shlex.split(wrapper)[1:]
        if prefix := os.environ.get("P4EST_DIR"):
            flags += [f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
        include = [flag for flag in flags if flag.startswith("-I")]
        link = ["-lp4est", "-lsc", *(flag for flag in flags if flag not in include)]
        program = "#include <p4est.h>\n#ifndef P4EST_ENABLE_MPI\n#error\n#endif\nint main() { p4est_init(0, 0); }"
        with tempfile.TemporaryDirectory() as folder:
            if output_of(*COMPILER, *include, "-xc", "-", "-o", f"{folder}/probe", *link, source=program) is not None:
                return include, link
    if wanted == "yes":
        raise SystemExit("MPI and p4est were not found; install them, or set MPICC and P4EST_DIR")
    return None


def extension(name: str, compile_flags: list[str], link_flags: list[str] | None = None) -> Extension:
    return Extension(
        name,
        [name.replace(".", "/") + ".pyx"],
        include_dirs=sorted({str(header.parent) for header in HEADERS}),
        depends=[str(header) for header in HEADERS],
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
    )


def extensions() -> list[Extension]:
    target = architecture()
    modules = [
        Extension(RUNTIME, ["numa/_cython_runtime.c"], extra_compile_args=["-O2", "-g0"]),
        extension("numa.cython_kernels.core.cpu", ["-g0", f"-DREQUIRED_FEATURES={required_features(target)}"]),
    ]
    for package in ("cython_kernels", "physics"):
        sources = sorted(path for path in Path("numa", package).rglob("*.pyx") if path.stem != "cpu")
        modules += [extension(".".join(path.with_suffix("").parts), OPTIMISE + target) for path in sources]
    if flags := p4est_flags():
        for name, dimension in (("quadtrees", 2), ("octrees", 3)):
            modules.append(
                extension(f"numa.amr.forest.{name}", ["-g0", f"-DFOREST_DIMENSION={dimension}", *flags[0]], flags[1])
            )
    return modules


if __name__ == "__main__":
    jobs = min(os.cpu_count() or 1, 8)
    modules = cythonize(
        extensions(),
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=RUNTIME,
        nthreads=jobs,
    )
    setup(ext_modules=modules, options={"build_ext": {"parallel": jobs}})
