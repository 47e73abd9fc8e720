title: Flexible client, the truth
extends: [docking/truth.yaml, base.yaml]
