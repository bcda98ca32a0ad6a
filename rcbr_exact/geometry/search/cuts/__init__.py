"""The cells of high value in an arrangement, by branch and bound along its own hyperplanes.

A point x is written (x t, t) with t > 0. A *region* is then a polyhedral cone, whether it is
bounded or not, and is kept as its extreme rays, in exact integers. Values come from a ``Tally``: a
cell *misses* the half-spaces that it lies outside, and no miss ever raises its value.

A miss *matters* unless the tally says that, for its group, neither the value nor the caller can
tell any further miss apart (``Groups.matters``), or unless the cell has missed another half-space
of the same answer. A complete search returns every cell that reaches the floor, or else one that
differs from it only by misses that do not matter. Here is why. Cells are open and regions have full
dimension, so a cell that meets a region meets its interior.

1. The first regions are the orthants of d independent hyperplanes, which cover all of space
   (``ConeCutter.roots``). A cut replaces a region by its two halves (``Cones.halves``). So at
   every moment, each cell meets a region that is waiting, is finished, or has been dropped. A
   search may instead begin with all the regions at which an earlier one ended (``store.py``).
2. A half-space is where its linear *form* is positive. So a whole region misses it just if the form
   is at most 0 on every ray. These signs are exact, since integers decide wherever floats are
   within their error bound (``HalfSpaceForms.measure``).
3. A cell that meets a region misses every half-space that the whole region misses, and perhaps
   more. So its value is at most the region's *bound*, which counts only those misses.
4. A region is dropped only if its bound is below the floor (``ConeCutter.cut``). By 3, a cell that
   reaches the floor meets no such region.
5. A region is cut only along a hyperplane that crosses it. That hyperplane crosses neither of the
   halves, so no chain of cuts uses one twice, and the search ends. A region is finished, as a
   *leaf*, once it is crossed by no half-space whose miss would matter. Every cell that meets a leaf
   therefore has the bound as its value.
6. One cell is read off each leaf, exactly (``CutSearch._inside``). Any other cell that meets the
   leaf differs from it only in half-spaces that the tally says do not matter.

Ties cost nothing, since a hyperplane that only touches a region does not cross it. A ``Goal`` may
allow shortcuts that give up other regions too, and the result is then marked as incomplete.

``ceilings.py`` cuts the same regions for another end: to prove a bound on a score (``scores.py``),
whose terms may be any functions of a few signs.
"""
