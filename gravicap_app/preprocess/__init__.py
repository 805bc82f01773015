"""From `Tracks` to `Observations`: one stabilised camera, real time, no outliers, and smoothed people."""

from gravicap_app.preprocess.observations import preprocess, with_rims

__all__ = ["preprocess", "with_rims"]
