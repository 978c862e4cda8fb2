"""The two centers in Ciw, without sharing: its servers belong to one node and cannot take another's queue."""

import ciw
import numpy as np

from xmodel import NoSharing, XModel


def mean_queues(model: XModel, _: NoSharing, warmup: float, end: float, replications: int) -> np.ndarray:
    """Mean queues by [replication, class], by Little's law."""
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate) for rate in model.arrival],
        service_distributions=[ciw.dists.Exponential(model.service[i][i]) for i in (0, 1)],
        reneging_time_distributions=[ciw.dists.Exponential(rate) for rate in model.abandonment],
        number_of_servers=list(model.agents),
        routing=[[0.0, 0.0], [0.0, 0.0]],
    )
    waited = np.zeros((replications, 2))
    for seed in range(replications):
        ciw.seed(seed)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(end)
        for record in simulation.get_all_records():
            if record.exit_date > warmup:
                waited[seed, record.node - 1] += record.waiting_time
    return waited / (end - warmup)
