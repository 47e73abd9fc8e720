title: Flexible client, DAE scheme
extends: [docking/dae.yaml, base.yaml]
