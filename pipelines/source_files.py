"""The first step of a run: load new and changed files."""

from orbitrel.ingest.loading.ledger import Ledger
from orbitrel.ingest.loading.loader import Loader, Outcome
from orbitrel.ingest.loading.retraction import retract
from orbitrel.ingest.sources.deliveries import list_deliveries
from orbitrel.ingest.tables.profiles import Profile
from orbitrel.pipelines.request import Request
from orbitrel.settings import Settings
from orbitrel.warehouse.snapshot import Snapshot


def load_files(
    snapshot: Snapshot, request: Request, settings: Settings, profiles: dict[str, Profile]
) -> list[Outcome]:
    """The ledger knows how each file was last read, and so what to skip."""
    ledger = Ledger(snapshot, profiles, settings.reading)
    loader = Loader(snapshot, ledger, profiles, settings.reading, request.today, request.say)
    outcomes = loader.load(list_deliveries(request.project, request.files, settings))
    for given in request.retract:
        withdrawn = retract(given, ledger, request.project)
        names = {outcome.name for outcome in withdrawn}
        outcomes = [outcome for outcome in outcomes if outcome.name not in names] + withdrawn
    return outcomes
