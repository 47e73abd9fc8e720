title: Flexible link, the truth
extends: [oru_insertion/truth.yaml, base.yaml]
