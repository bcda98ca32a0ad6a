"""Proves a result file again. It trusts only its own code and the reader of the file.

Start with ``claims``, which proves the claims in order. It calls on these modules.

- Reading the sample: ``kind``, then ``events`` for single choices and ``answers`` for the rest.
- Choices among several alternatives: ``cases``. The chances under an error rate: ``chances``.
- The cells of each kind of model: ``cells``, ``intervals`` and ``people``.
- The gap, and the cells that may be tight: ``gap``.
- Finding every cell whose price is high: ``search`` chooses between boxes and cuts.
- Boxes: ``cube``, ``boxes``, then ``finishing``, which uses ``candidates`` and ``cones``.
- Cuts, which serve any price: ``pieces``, which uses ``sections`` and ``heights``.
- The set of maximisers: ``maximisers`` and ``fields``.
- The numbers of faces and cells: ``counts``.
- The claims about theta: ``profile``, and the modules whose names begin with it.
"""
