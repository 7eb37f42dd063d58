"""Real solvers for the studies: two circuits in ngspice, and ignition and a flame in Cantera.

All were set up before the surrogate was tuned, and took no part in the tuning. The slow ones keep
their runs in _solvers/, so that each is made only once.
"""

import shutil
import subprocess
import warnings
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import lsir_nb as ls

KEPT = Path(__file__).resolve().parents[1] / "_solvers"
SIZE = 1400  # up to 400 to fit, and 1,000 to test

# A two-stage CMOS operational amplifier with Miller compensation. The huge inductor closes the
# loop at the operating point and opens it for signals.
NETLIST = """amplifier
.model n nmos level=1 vto={vtn} kp={kpn} lambda={lambdan} gamma=0.4 cgso=3e-10 cgdo=3e-10 tox=1e-8
.model p pmos level=1 vto=-{vtp} kp={kpp} lambda={lambdap} gamma=0.5 cgso=3e-10 cgdo=3e-10 tox=1e-8
vdd vdd 0 {supply}
vin plus 0 dc 1.6 ac 1
ibias vdd bias {current}
m8 bias bias 0 0 n w={w8} l={l8}
m5 tail bias 0 0 n w={w5} l={l5}
m1 mirror minus tail 0 n w={w1} l={l1}
m2 first plus tail 0 n w={w1} l={l1}
m3 mirror mirror vdd vdd p w={w3} l={l3}
m4 first mirror vdd vdd p w={w3} l={l3}
m6 out first vdd vdd p w={w6} l={l6}
m7 out bias 0 0 n w={w7} l={l7}
rz first zero {rz}
cc zero out {cc}
cl out 0 {cl}
rl out plus2 {rl}
vmid plus2 0 1.6
lloop out minus 1e9
cloop minus 0 1
.control
op
let power = -i(vdd) * {supply}
wrdata power.txt power
ac dec 10 10 10g
wrdata response.txt db(v(out)) cph(v(out))
quit
.endc
.end
"""
SIZED = {"w1": 20e-6, "w3": 15e-6, "w5": 10e-6, "w6": 90e-6, "w7": 30e-6, "w8": 10e-6}
SIZED |= {f"l{name[1]}": 1e-6 for name in SIZED}
SIZED |= {"current": 20e-6, "rz": 1500, "cc": 2e-12, "cl": 5e-12, "rl": 1e6}
TOLERANCED = {"vtn": 0.6, "vtp": 0.7, "kpn": 110e-6, "kpp": 45e-6, "lambdan": 0.04, "lambdap": 0.05}
AMPLIFIER = ls.Inputs(
    {name: stats.loguniform(value / 2, value * 2) for name, value in SIZED.items()}
    | {name: (0.9 * value, 1.1 * value) for name, value in (TOLERANCED | {"supply": 3.3}).items()}
)


def amplifier(x):
    """Gain in dB, unity-gain bandwidth, phase margin, power, and the gain at 91 frequencies."""
    with TemporaryDirectory() as folder:
        netlist = Path(folder, "amplifier.cir")
        netlist.write_text(NETLIST.format(**dict(zip(AMPLIFIER.names, x.tolist()))))
        subprocess.run(["ngspice", "-b", netlist.name], cwd=folder, capture_output=True, check=True)
        power = np.loadtxt(Path(folder, "power.txt"))[1]
        frequency, gain, _, phase = np.loadtxt(Path(folder, "response.txt")).T
    around = np.argmax(gain < 0) - np.arange(2)
    bandwidth = np.exp(np.interp(0, gain[around], np.log(frequency[around])))
    margin = 180 + np.degrees(np.interp(0, gain[around], phase[around]))
    return np.r_[gain[0], bandwidth, margin, power, gain]


def has_ngspice():
    return bool(shutil.which("ngspice"))


# A half-wave rectifier with an inductor and a smoothing capacitor, over its first three cycles.
TRANSIENT = """rectifier
.model d d is=1e-9 n=1.5 rs=0.1
vin source 0 sin(0 {amplitude} 1k)
rs source coil {resistance}
l1 coil anode {inductance}
rp coil anode 2k
d1 anode out d
c1 out 0 {capacitance}
rl out 0 {load}
.options method=gear maxord=1 trtol=1000
.control
tran {step} 3m 0 {step} uic
wrdata out.txt v(out)
quit
.endc
.end
"""
RECTIFIER = ls.Inputs(
    {
        "amplitude": (2, 6),
        "resistance": (1, 20),
        "inductance": (5e-4, 8e-3),
        "capacitance": (2e-6, 2e-5),
        "load": (50, 500),
    }
)


def rectifier(X, steps=1000):
    """The mean output voltage, by backward Euler with about so many steps in a cycle."""
    found = []
    with TemporaryDirectory() as folder:
        for x in X.tolist():
            netlist = TRANSIENT.format(**dict(zip(RECTIFIER.names, x)), step=1e-3 / steps)
            Path(folder, "r.cir").write_text(netlist)
            subprocess.run(["ngspice", "-b", "r.cir"], cwd=folder, capture_output=True, check=True)
            time, voltage = np.loadtxt(Path(folder, "out.txt")).T
            found.append(np.trapezoid(voltage, time) / 3e-3)
    return np.array(found)


# Each of the 325 rates of GRI-Mech 3.0 is uncertain by a factor of two.
MECHANISM = ls.Inputs({f"k{i + 1}": stats.loguniform(0.5, 2) for i in range(325)})


@cache
def _gas():
    import cantera

    return cantera.Solution("gri30.yaml")


def ignition(x):
    """For methane in air at 1,400 K: the ignition delay, and the fraction of NO 0.1 ms later."""
    import cantera

    gas = _gas()
    for reaction, factor in enumerate(x):
        gas.set_multiplier(factor, reaction)
    gas.TPX = 1400, cantera.one_atm, "CH4:1, O2:2, N2:7.52"
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network, history = cantera.ReactorNet([reactor]), [(1400, 0)]
    network.rtol, network.atol = 1e-7, 1e-13
    while history[-1][0] < 1800:
        time = network.step()
        history.append((reactor.T, time))
    delay = np.interp(1800, *np.transpose(history[-2:]))
    network.advance(delay + 1e-4)
    return np.array([delay, gas["NO"].X[0]])


def _runs(inputs, model, outputs):
    KEPT.mkdir(exist_ok=True)
    store = KEPT / f"{model.__name__}.runs"
    runs = inputs.monte_carlo(SIZE).evaluate(model, vectorized=False, store=store)
    return ls.Runs(runs.X, runs.y, names=runs.names, outputs=outputs)


@cache
def amplifier_runs():
    """Runs of the amplifier; None if ngspice is not installed."""
    if not has_ngspice():
        return None
    curve = [f"response[{i}]" for i in range(91)]
    return _runs(AMPLIFIER, amplifier, ["gain", "bandwidth", "margin", "power", *curve])


@cache
def ignition_runs():
    return _runs(MECHANISM, ignition, ["delay", "NO"])


BURNER = ls.Inputs(
    {
        "fuel": ls.Categorical(["CH4", "C3H8", "H2", "CH3OH"]),
        "diluent": ls.Categorical(["N2", "AR", "CO2"]),
        "equivalence ratio": (0.6, 1.2),
        "dilution": (3, 5),
        "temperature": (300, 700),
        "pressure": (1, 20),
    }
)


def flame_temperature(X):
    """The adiabatic flame temperature at equilibrium. The categories are given by position."""
    gas, found = _gas(), []
    for fuel, diluent, ratio, dilution, temperature, pressure in X:
        oxidiser = {"O2": 1, BURNER.levels["diluent"][int(diluent)]: dilution}
        gas.set_equivalence_ratio(ratio, BURNER.levels["fuel"][int(fuel)], oxidiser)
        gas.TP = temperature, 1e5 * pressure
        with warnings.catch_warnings(action="ignore"):  # a few pass the data's 3,000 K, by 20 K
            gas.equilibrate("HP")
        found.append(gas.T)
    return np.array(found)


# A pulse along twenty sections of resistor and capacitor, each of which leaks through a diode.
SECTION = """r{i} n{i} n{j} {r}
c{i} n{j} 0 {c}
d{i} n{j} m{i} d
rd{i} m{i} 0 {leak}
"""
LADDER = ls.Inputs(
    {
        f"{part}{i}": stats.loguniform(value / 2, value * 2)
        for i in range(20)
        for part, value in (("r", 100), ("c", 1e-8), ("leak", 2e4))
    }
)


def ladder(x):
    """The peak voltage at the far end."""
    parts = enumerate(x.reshape(-1, 3).tolist())
    sections = (SECTION.format(i=i, j=i + 1, r=r, c=c, leak=leak) for i, (r, c, leak) in parts)
    netlist = (
        "ladder\n.model d d is=1e-12\nvin n0 0 pulse(0 5 0 1u 1u 100u)\n"
        + "".join(sections)
        + ".control\ntran 2u 500u\nwrdata out.txt v(n20)\nquit\n.endc\n.end\n"
    )
    with TemporaryDirectory() as folder:
        Path(folder, "l.cir").write_text(netlist)
        subprocess.run(["ngspice", "-b", "l.cir"], cwd=folder, capture_output=True, check=True)
        return np.loadtxt(Path(folder, "out.txt"))[:, 1].max()


@cache
def ladder_runs():
    """Runs of the ladder; None if ngspice is not installed."""
    return _runs(LADDER, ladder, ["peak"]) if has_ngspice() else None
