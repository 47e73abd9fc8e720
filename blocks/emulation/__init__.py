"""The parts of an emulation scheme: simulators, reference and controllers."""
