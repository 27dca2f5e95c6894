"""Plans the power supply of an island with PyPSA and levelcut, and plots what is built and stored.

    python examples/python/planning.py [PICTURE.png]

The weather and the costs are made up. It needs `pip install "levelcut[pypsa]"`, which brings matplotlib.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pypsa

from levelcut.linopy import optimize


def island() -> pypsa.Network:
    """A year in steps of three hours, with every capacity still to be chosen."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", "2030-12-31 21:00", freq="3h"))
    network.snapshot_weightings.loc[:, :] = 3.0
    hours = 3.0 * np.arange(len(network.snapshots))
    winter, noon = np.cos(2 * np.pi * hours / 8760), -np.cos(2 * np.pi * hours / 24)
    gusts = np.convolve(np.random.default_rng(1).normal(size=len(hours)), np.hanning(24) / 3, "same")
    sun = np.clip(0.75 * noon - 0.2 * winter, 0, 1)
    wind = np.clip(0.3 + 0.1 * winter + 0.22 * gusts, 0, 1)

    add, sized = network.add, {"p_nom_extendable": True}
    add("Carrier", ["electricity", "hydrogen"])
    add("Carrier", "gas", co2_emissions=0.2)
    add("Bus", ["grid", "hydrogen"], carrier=["electricity", "hydrogen"])
    add("Load", "town", bus="grid", p_set=100 + 20 * winter + 15 * noon)
    add("Generator", "sun", bus="grid", p_max_pu=sun, capital_cost=45e3, **sized)
    add("Generator", "wind", bus="grid", p_max_pu=wind, capital_cost=120e3, **sized)
    add("Generator", "gas", bus="grid", carrier="gas", efficiency=0.4, marginal_cost=80, capital_cost=45e3, **sized)
    battery = {"max_hours": 6, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    add("StorageUnit", "battery", bus="grid", capital_cost=80e3, **battery, **sized)
    add("Store", "cavern", bus="hydrogen", e_nom_extendable=True, e_cyclic=True, capital_cost=120)
    add("Link", "electrolyser", bus0="grid", bus1="hydrogen", efficiency=0.7, capital_cost=60e3, **sized)
    add("Link", "turbine", bus0="hydrogen", bus1="grid", efficiency=0.5, capital_cost=30e3, **sized)
    add("GlobalConstraint", "emissions", carrier_attribute="co2_emissions", sense="<=", constant=10e3)
    return network


def plot(network: pypsa.Network, path: str) -> None:
    figure, axes = plt.subplot_mosaic([["built", "cavern"], ["built", "battery"]], figsize=(10, 4.5), layout="tight")
    built = pd.concat([network.generators.p_nom_opt, network.storage_units.p_nom_opt, network.links.p_nom_opt])
    built[::-1].plot.barh(ax=axes["built"], title="Capacity built", xlabel="MW", ylabel="")
    cavern = network.stores_t.e["cavern"] / 1e3
    cavern.plot(ax=axes["cavern"], title="Hydrogen in the cavern", xlabel="", ylabel="GWh")
    battery = network.storage_units_t.state_of_charge.loc["2030-06-01":"2030-06-14", "battery"]
    battery.plot(ax=axes["battery"], title="Battery, two weeks of June", xlabel="", ylabel="MWh")
    figure.savefig(path, dpi=90)


def main() -> None:
    network = island()
    result = optimize(network, include_objective_constant=False)
    print(f"{result.status} in {result.iterations} steps over {result.blocks} periods, gap {result.gap:.0e}")
    print(f"cost {network.objective / 1e6:.2f} million a year")
    print(f"mean price {network.buses_t.marginal_price['grid'].mean():.1f} a MWh")
    print(f"carbon price {-network.global_constraints.mu['emissions']:.1f} a tonne")
    plot(network, sys.argv[1] if len(sys.argv) > 1 else "planning.png")


if __name__ == "__main__":
    main()
