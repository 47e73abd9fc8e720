title: Flexible client, ODE scheme
extends: [docking/ode.yaml, base.yaml]
