"""The cells of high value in an arrangement, found by clearing whole boxes of the others.

A cell's value is the sum of the gains of the hyperplanes that have it on their positive side.
``valleys.py`` rewrites that as a constant, the *top*, less the *depths* of the *valleys* that hold
the cell. A valley is a half-space or a slab, and no depth is negative. In the simplest case each
hyperplane has one valley, which is its worse side.

Why a complete search misses no cell that reaches the floor:

1. In the frame (``cube.py``) every cell, bounded or not, meets the surface of a cube. The first
   boxes cover that surface (``cover.roots``), and a cut replaces a box by parts that cover it. So
   the cell always meets some box, unless that box was dropped.
2. A valley is counted as holding a box only if it does so by more than all rounding errors
   (``Cutter._cut_block``). A cell that meets the box then lies in that valley. So its value is at
   most the top less the depths of those valleys, which are added in integers.
3. A box is dropped only if that bound is below the floor. By 2, the cell meets no such box.
4. A box that is neither dropped nor cut is a *leaf*. Cutting ends, since every box is a leaf once
   it is narrow enough. So the cell meets a leaf.
5. Each hyperplane either is proven to have the whole leaf on one side, or is taken to cross it
   (``leaves.py``). The cell has the leaf's signs on the first kind. On the second kind it has the
   signs of some cell of those hyperplanes alone, and all such cells of high enough value are
   listed (``ties.py``). So the cell's sign vector is among the *candidates*.
6. A candidate is discarded only on an exact proof that no point has its signs (``Cube.point_of``).

A ``Goal`` may allow shortcuts that give up other boxes too, and the result is then marked as
incomplete. ``search.py`` runs these steps in order.
"""
