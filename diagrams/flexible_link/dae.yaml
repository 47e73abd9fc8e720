title: Flexible link, DAE scheme
extends: [oru_insertion/dae.yaml, base.yaml]
