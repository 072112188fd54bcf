"""A track circuit as lumped resistors and inductors, solved by ngspice."""

import subprocess

import numpy as np

from tests.support import outside_tool

SECTION_M = 20


def ladder(circuit, axle_m, hz, impedance, *, shunts_m=(), feed_ohms=2.0):
    """Netlist lines from the node `emf` to a 0.06 Ω axle, whose current is i(vaxle)."""
    km = SECTION_M / 1000
    ohms, henries = impedance.real * km, impedance.imag / (2 * np.pi * hz) * km
    lines = []

    def section(name, left, right):
        lines.append(f"r{name} {left} m{name} {ohms}")
        lines.append(f"l{name} m{name} {right} {henries}")
        lines.append(f"ra{name} {left} 0 {2 * circuit.ballast / km}")
        lines.append(f"rb{name} {right} 0 {2 * circuit.ballast / km}")

    for place in range(axle_m, circuit.end_m, SECTION_M):
        left = f"n{place}"
        if place == circuit.break_m:
            lines.append(f"rbreak {left} beyond 10k")
            left = "beyond"
        section(place, left, f"n{place + SECTION_M}")
    for turnout in circuit.turnouts:
        if turnout.at_m >= axle_m:
            node = f"n{turnout.at_m}"
            for along in range(0, turnout.branch_m, SECTION_M):
                name = f"t{turnout.at_m}x{along}"
                section(name, node, name)
                node = name
    lines += [f"rtrain{place} n{place} 0 0.06" for place in shunts_m]
    return [
        *lines,
        f"rfeed emf n{circuit.end_m} {feed_ohms}",
        f"raxle n{axle_m} axle 0.06",
        "vaxle axle 0 0",
    ]


def solve(folder, netlist, *commands):
    """The columns that ngspice writes for the axle's current."""
    control = [".control", "set numdgt=12", *commands, "wrdata out.txt i(vaxle)", "quit", ".endc"]
    (folder / "line.cir").write_text("\n".join(["line", *netlist, *control, ".end", ""]))
    command = [outside_tool("ngspice"), "-b", "line.cir"]
    (folder / ".spiceinit").write_text("set num_threads=1\n")  # Idle threads spin.
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)
    return np.loadtxt(folder / "out.txt").T
