"""Write `legs.osim`: a pelvis and two legs of no one's size, named and jointed as in OpenSim's usual models.

It is a program of its own because OpenSim writes a log where it runs, and brings its own ezc3d and BLAS.
"""

import opensim
from opensim import Vec3

model, zero = opensim.Model(), Vec3(0)


def added(name, joint_kind, parent, at_m):
    body = opensim.Body(name, 1, zero, opensim.Inertia(1))
    joint = joint_kind(f"to_{name}", parent, at_m, zero, body, zero, zero)
    model.addBody(body)
    model.addJoint(joint)
    return body, joint


pelvis, _ = added("pelvis", opensim.FreeJoint, model.getGround(), zero)
for side, outward in (("r", 1), ("l", -1)):
    femur, _ = added(f"femur_{side}", opensim.BallJoint, pelvis, Vec3(0, 0, 0.06 * outward))
    tibia, knee = added(f"tibia_{side}", opensim.PinJoint, femur, Vec3(0, -0.3, 0))
    added(f"talus_{side}", opensim.WeldJoint, tibia, Vec3(0, -0.55, 0))
    knee.updCoordinate().setName(f"knee_angle_{side}")
    knee.updCoordinate().setDefaultValue(-0.5)
model.finalizeConnections()
model.printToXML("legs.osim")
