"""One campaign from start to end, in this process."""

from collections.abc import Callable

from tgalife.acquisition.campaign import CampaignRunner
from tgalife.acquisition.control import Control
from tgalife.acquisition.methods import run_rows
from tgalife.acquisition.session import Session
from tgalife.acquisition.station import Station
from tgalife.config.campaign import Campaign
from tgalife.config.lab import Lab
from tgalife.storage.campaigns import Row, add_campaign, get_campaign, runs_of
from tgalife.storage.recorder import Recorder
from tgalife.storage.store import Store, StoreUnavailable

_CATCH_UP_S = 120.0


def run_campaign(
    lab: Lab,
    store: Store,
    station: Station,
    campaign: Campaign,
    source_text: str,
    attend: Callable[[Control, Callable[[], object]], object] = lambda control, work: work(),
) -> Row:
    """Returns the campaign as stored. `attend` runs the work, and may watch and steer it."""
    with Recorder(store, lab.state_folder, station.name) as recorder:
        campaign_id = add_campaign(
            store,
            run_rows(campaign, station.config),
            name=campaign.name,
            instrument=station.name,
            definition=campaign.model_dump(mode="json", exclude_none=True),
            source_text=source_text,
        )
        control = Control(station.name, recorder)
        runner = CampaignRunner(
            Session(station, control), get_campaign(store, campaign_id), runs_of(store, campaign_id)
        )
        attend(control, runner.carry_out)
        if not recorder.flush(_CATCH_UP_S):
            raise StoreUnavailable(
                f"{recorder.store_error}. The readings are kept in {recorder.path}, and reach the "
                "store at the next start."
            )
    return get_campaign(store, campaign_id)
