"""The analytic states of an atmospheric case, for tests that compare them with theory."""

from typing import NamedTuple
from unittest import mock

from numa.cases import CASES
from numa.models.atmosphere.setup import AtmosphereSetup
from numa.models.domain import Domain
from numa.settings.groups import PhysicsSettings
from support import model_of


class CaseSetup(NamedTuple):
    """A case's set-up, with the domain and the physics (scaled on a small planet) for which it was made."""

    setup: AtmosphereSetup
    domain: Domain
    physics: PhysicsSettings


def case_setup(name, **keys):
    """Build the model of a built-in case, and return the set-up that the case gave it."""
    case = CASES[name]
    with mock.patch.object(case, "atmosphere_setup", autospec=True, side_effect=case.atmosphere_setup) as spy:
        model_of(name, **keys)
    instance, domain, physics = spy.call_args.args
    return CaseSetup(instance.atmosphere_setup(domain, physics), domain, physics)
