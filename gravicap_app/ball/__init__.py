"""Find the balls in a clip and follow them, in two passes over its pictures. All is in working pixels.

`Scout` pools candidates from motion, YOLO and the user's hints, and links them into arcs that fall.
`follow_balls` measures those in every picture, follows each ball into the hands, and keeps what is a ball.
"""

from gravicap_app.ball.csrt import csrt_problem
from gravicap_app.ball.detector import prepare_detector
from gravicap_app.ball.following import follow_balls
from gravicap_app.ball.scout import Scout, Survey

__all__ = ["Scout", "Survey", "csrt_problem", "follow_balls", "prepare_detector"]
