"""Statistics for clustered data: litters in toxicology, families in genetics."""

from corrbin._version import __version__
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.unwrap import unwrap

__all__ = ["CBData", "CMData", "__version__", "unwrap"]
