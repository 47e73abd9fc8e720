title: Ring docking, DAE scheme
extends: [docking/dae.yaml, base.yaml]
