"""Whatever a user can hold pickles as plain data, and names no module of ours but ``pickles``."""

import copy
import copyreg
import dataclasses
import io
import pickle
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from gmpy2 import mpq, mpz

import rcbr_exact as rx
from rcbr_exact import pickles
from rcbr_exact.errors import ClusterError
from rcbr_exact.pickles.kinds import KEPT, KINDS, kind_of_class
from tests.releases import held, record, surface

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning", "ignore::RuntimeWarning")

HERE = Path(__file__).parent
OLD = sorted([*HERE.glob("*/others.pickle"), *HERE.glob("*/held.pickle")])


class Scanner(pickle.Unpickler):
    """Opens a pickle, and refuses every global that is not of plain data."""

    def find_class(self, module, name):
        is_plain = module.partition(".")[0] in ("builtins", "fractions", "numpy", "pandas")
        if not is_plain and module != "rcbr_exact.pickles":
            raise pickle.UnpicklingError(f"the pickle names {module}.{name}")
        return super().find_class(module, name)


def reopened(thing):
    return Scanner(io.BytesIO(pickle.dumps(thing))).load()


def copies(thing):
    return reopened(thing), copy.copy(thing), copy.deepcopy(thing)


@pytest.fixture(scope="module")
def fit():
    return rx.fit("car ~ time + cost", record.table())


def test_the_scan_notices_a_class_of_ours_and_a_number_of_gmpy2(fit):
    for thing in (fit._record, mpq(1, 3)):
        with pytest.raises(pickle.UnpicklingError, match="the pickle names"):
            reopened(thing)


@pytest.mark.slow
def test_all_that_a_user_can_hold_is_plain_before_and_after_use():
    makers = held.makers(record.fits() | record.later_fits(), record.table())
    for name, (make, ask) in makers.items():
        thing = make()
        unused = reopened(thing)
        said = ask(thing)
        for again in (unused, *copies(thing)):
            assert type(again) is type(thing), name
            assert ask(again) == said, name


@pytest.mark.slow
def test_every_public_attribute_of_every_result_is_plain():
    for result in surface._results():
        if not isinstance(result, rx.ConfidenceRegion):
            for name in dir(result):
                if name.startswith("_"):
                    continue
                value = getattr(result, name)
                if not callable(value) and type(value).__module__.startswith("rcbr_exact"):
                    assert type(reopened(value)) is type(value), name
        for again in copies(result):
            assert type(again) is type(result)


@pytest.mark.parametrize("path", OLD, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_an_old_pickle_is_plain_when_it_is_pickled_again(path):
    for name, thing in pickle.loads(path.read_bytes()).items():
        assert type(reopened(thing)) is type(thing), name


def test_the_table_agrees_with_the_classes():
    for kind in KINDS:
        cls = pickles.class_of(kind)
        assert kind_of_class(cls) == kind
        assert kind == "exact sides" or cls.__reduce_ex__ is pickles._reduce, kind
        for name in KEPT.get(kind, ()):
            assert hasattr(cls, name), kind


def test_a_kind_of_a_later_release_is_refused_with_a_remedy():
    with pytest.raises(rx.InputError, match="upgrade rcbr_exact"):
        pickles.object_from("hologram", {})


def test_exceptions_keep_their_fits(fit, monkeypatch):
    # Importing Dask, as other tests do, gives every exception Dask's own way of pickling.
    for kind in list(copyreg.dispatch_table):
        if issubclass(kind, BaseException):
            monkeypatch.delitem(copyreg.dispatch_table, kind)
    stopped = pickles.class_of("interrupted")()
    search = pickles.class_of("search interrupted")({"kids": F(1, 2)}, -3.0)
    for error in (stopped, search):
        error.fit, error.recover = fit, lambda seconds: None
        assert reopened(error).recover is None
        for again in copies(error):
            assert str(again) == str(error)
            assert again.fit.certificate == fit.certificate
    lost = ClusterError("the workers left")
    lost.fits["north"] = fit
    for again in copies(lost):
        assert str(again) == "the workers left"
        assert again.fits["north"].certificate == fit.certificate


def test_cells_share_what_they_come_from(fit):
    first, *others = cells = reopened(fit.support)
    assert others
    assert all(cell._events is first._events for cell in others)
    assert [cell.price for cell in cells] == [cell.price for cell in fit.support]
    assert len(pickle.dumps(fit.support)) < 1.1 * len(pickle.dumps(fit.support[0]))


@pytest.mark.parametrize("algorithm", ["sweep", "aie"])
def test_faces_keep_their_numbers_and_no_cell_is_listed_again(algorithm, monkeypatch):
    normals = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 1, 1], [1, 0, 0]]
    arrangement = rx.Arrangement(normals, [0, 0, 0, 0, "1/2", 2], algorithm=algorithm)
    face = arrangement.locate([1, 0, 3])
    signs = [[face.signs for face in arrangement.faces(dim)] for dim in range(4)]
    monkeypatch.delattr("rcbr_exact.geometry.reference.face_lattice.list_cells")
    again, same_face = reopened((arrangement, face))
    assert same_face == again.locate([1, 0, 3])
    for dim in (3, 1, 0, 2):
        assert [face.signs for face in again.faces(dim)] == signs[dim]


def test_a_field_that_is_added_later_gets_its_default(fit, monkeypatch):
    @pickles.as_plain_data
    @dataclasses.dataclass(frozen=True)
    class LaterModel(type(fit.sample.model)):
        asked: list = dataclasses.field(default_factory=list)
        rule: str = "fixed"

    content, class_of = pickle.dumps(fit.sample), pickles.class_of
    monkeypatch.setattr(
        pickles, "class_of", lambda kind: LaterModel if kind == "model" else class_of(kind)
    )
    model = pickle.loads(content).model
    assert (model.formula, model.asked, model.rule) == ("car ~ time + cost", [], "fixed")


def test_numbers_keep_their_types_wherever_they_stand(fit):
    mixed = np.array([[mpq(1, 3), 2], [mpz(5), None]], dtype=object)
    value = {"rows": [(mpq(-1, 10**50), 1)], mpq(1, 2): mpz(7), "mixed": mixed}
    sample = dataclasses.replace(fit.sample, columns=value)
    for again in copies(sample):
        assert repr(again.columns) == repr(value)
        assert repr(again.x.v.values) == repr(sample.x.v.values)


class OwnArrangement(rx.Arrangement):
    """A user's subclass."""


def test_a_subclass_of_the_user_keeps_its_class():
    again = pickle.loads(pickle.dumps(OwnArrangement([[1, 0], [0, 1]], [0, 0])))
    assert type(again) is OwnArrangement
    assert again.f_vector == (1, 4, 4)
