"""What the analyses share: element matrices, kinematics, factorisation, the OpenSees model."""
