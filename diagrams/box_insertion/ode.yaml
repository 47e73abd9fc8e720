title: Box insertion, ODE scheme
extends: [oru_insertion/ode.yaml, base.yaml]
