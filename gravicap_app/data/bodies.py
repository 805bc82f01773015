"""A player's body apart from any clip: as one clip measures it, and as it is pooled over several."""

from typing import Annotated

from pydantic import Field

from gravicap_app.data.record import Record


class Body(Record):
    """A standing height, and each bone as a share of it."""

    height_m: float = Field(gt=0, le=1e4)
    height_sigma: float = Field(gt=0, description="of the logarithm")
    bone_shares: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)


class PooledBody(Body):
    """What a player's clips together say of their body. `height_sigma` is how far it may be off for one clip."""

    track: int = Field(ge=1, description="number of the player's track in this clip, from 1")
