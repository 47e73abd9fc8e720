title: Ring docking, ODE scheme
extends: [docking/ode.yaml, base.yaml]
