title: Box insertion, DAE scheme
extends: [oru_insertion/dae.yaml, base.yaml]
