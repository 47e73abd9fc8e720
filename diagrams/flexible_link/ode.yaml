title: Flexible link, ODE scheme
extends: [oru_insertion/ode.yaml, base.yaml]
