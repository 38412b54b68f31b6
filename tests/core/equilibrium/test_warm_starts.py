"""A solve that starts from an equilibrium changes none of that one's figures, and says so if its routes are gone."""

import numpy as np
import pytest

from wardrop.core.equilibrium.answer import HandedOverError, Model
from wardrop.core.equilibrium.bush.compiling import triangle
from wardrop.core.equilibrium.context import Context
from wardrop.core.equilibrium.monitor import Monitor
from wardrop.core.equilibrium.solve import solve_equilibrium, solve_near
from wardrop.core.model.user_class import UserClass
from wardrop.core.model.workers import Workers
from wardrop.core.spec.options import Options


@pytest.fixture
def context():
    options = Options(gap=1e-11)
    with Workers() as workers:
        yield Context(options, workers, Monitor(options))


@pytest.mark.parametrize("solve", [solve_equilibrium, solve_near])
def test_the_start_keeps_its_figures_and_the_answer_is_that_of_a_cold_start(context, solve):
    network, demand = triangle()
    start = solve_equilibrium(Model(network, [UserClass(demand)]), context)
    (cars,) = start.classes
    figures = [cars.flow, cars.trips, cars.costs, start.load, start.time]
    copies = [values.copy() for values in figures]

    tolled = Model(network, [UserClass(demand).with_toll(np.arange(6.0))])
    warm = solve(tolled, context.begin("warm"), start)
    cold = solve_equilibrium(tolled, context.begin("cold"))

    assert np.abs(warm.flow - start.flow).max() > 0.01
    assert warm.flow == pytest.approx(cold.flow, abs=1e-7)
    for values, copy in zip(figures, copies):
        np.testing.assert_array_equal(values, copy)


def test_routes_that_were_handed_over_cannot_be_used_again(context):
    network, demand = triangle()
    model = Model(network, [UserClass(demand)])
    start = solve_equilibrium(model, context)
    solve_near(model, context.begin("from a copy"), start)
    solve_equilibrium(model, context.begin("taking over"), start)
    with pytest.raises(HandedOverError):
        solve_near(model, context.begin("too late"), start)
