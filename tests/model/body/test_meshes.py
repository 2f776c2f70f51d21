import re
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from glintpipe.errors import InputError
from glintpipe.inputs.meshes.read import read_mesh
from glintpipe.model.body import shape
from glintpipe.model.body.build import build_body
from glintpipe.settings.body import BodySettings, Brdf, Component
from support.shared import shared

MATTE = Brdf("lambert", albedo=0.5)
OBJ = """mtllib lost.mtl
v 0 0 0
v 2 0 0
v 2 1 0
v 1 1 0
v 1 2 0
v 0 2 0
o ell
usemtl white paint
f 3 4 5 6 1 2
g lid
v 0 0 1
v 1 0 1
v 1 1 1
v 0 1 1
usemtl foil
f -4/1/1 -3/1/1 -2/1/1 -1/1/1
f 7 7 8
"""


def area(triangles):
    return shape.areas(triangles).sum()


def body_of(path, **settings):
    return build_body(BodySettings({"all": Component(MATTE, mesh=str(path))}, **settings))


@pytest.mark.parametrize("suffix", ["obj", "stl", "ply", "glb"])
def test_a_box_in_millimetres_is_six_facets_in_every_format(tmp_path, suffix):
    trimesh.creation.box((1000, 2000, 3000)).export(path := tmp_path / f"box.{suffix}")
    body = body_of(path, scale=0.001, inertia="solid", mass_kg=12)
    assert body.convex and not body.warnings
    assert sorted(body.parts[0].facets[:, 3]) == pytest.approx([2, 2, 3, 3, 6, 6])
    assert body.inertia == pytest.approx([13, 10, 5])
    assert "set `scale`" in body_of(path).warnings[0]


def test_a_gltf_scene_keeps_its_nodes_places_and_names(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box(), "bus", "bus")
    scene.add_geometry(
        trimesh.creation.box(), "dish", "dish", transform=trimesh.transformations.translation_matrix([0, 0, 5])
    )
    scene.export(tmp_path / "craft.gltf")
    assert read_mesh(tmp_path / "craft.gltf", "dish").mean(axis=(0, 1)) == pytest.approx([0, 0, 5])


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_obj_groups_materials_concave_faces_and_relative_indices(tmp_path, encoding, newline):
    (path := tmp_path / "a.obj").write_text(OBJ, encoding, newline=newline)
    assert [area(read_mesh(path, group)) for group in (None, "white paint", "foil", "lid")] == pytest.approx(
        [4, 3, 1, 1]
    )
    assert (shape.area_vectors(read_mesh(path, "white paint"))[:, 2] >= 0).all()
    with pytest.raises(InputError, match=r"no group 'wing'; it has ell, foil, lid, white paint"):
        read_mesh(path, "wing")


@pytest.mark.parametrize(
    ("text", "message"),
    [("v 0 0 0\nf 1 2 3\n", "line 2: a face uses a vertex"), ("v 0,5 0 0\n", "line 1: cannot read"), ("", "no faces")],
)
def test_a_bad_obj_names_the_line(tmp_path, text, message):
    (tmp_path / "bad.obj").write_text(text)
    with pytest.raises(InputError, match=message):
        read_mesh(tmp_path / "bad.obj")


@given(st.sampled_from(["obj", "stl", "ply", "glb"]), st.integers(0, 10**6))
def test_a_damaged_mesh_is_triangles_or_a_clear_error(tmp_path_factory, suffix, seed):
    path, rng = tmp_path_factory.mktemp("mesh") / f"box.{suffix}", np.random.default_rng(seed)
    trimesh.creation.box().export(path)
    content = bytearray(path.read_bytes())
    content[rng.integers(len(content))] = rng.integers(256)
    path.write_bytes(content[: rng.choice([len(content), rng.integers(len(content))])])
    try:
        assert np.isfinite(read_mesh(path)).all()
    except InputError as fault:
        assert path.name in str(fault)


def test_inward_normals_are_named(tmp_path):
    box = trimesh.creation.box()
    top = box.face_normals[:, 2] > 0.5
    trimesh.Trimesh(box.vertices, np.where(top[:, None], box.faces[:, ::-1], box.faces), process=False).export(
        tmp_path / "lid.obj"
    )
    assert "17% of the surface has inward normals" in body_of(tmp_path / "lid.obj").warnings[0]
    box.invert()
    box.export(tmp_path / "inside-out.obj")
    with pytest.raises(InputError, match="every normal points inward"):
        body_of(tmp_path / "inside-out.obj")


def test_the_inertia_of_a_thin_tube():
    tube = BodySettings({"tube": Component(MATTE, revolve=((2, 0), (2, 6)))}, inertia="shell")
    body = build_body(tube)
    assert body.inertia == pytest.approx([2 + 3, 2 + 3, 4], rel=1e-3)
    assert body.centre_of_mass_m == pytest.approx([0, 0, 3]) and not body.inertia_is_absolute


def test_an_open_shape_has_no_solid_inertia():
    with pytest.raises(InputError, match="use `shell`"):
        build_body(BodySettings({"cap": Component(MATTE, revolve=((1, 0), (0, 1)))}, inertia="solid"))


def test_the_suggested_turn_finds_the_principal_axes():
    askew = BodySettings({"box": Component(MATTE, box=(1, 2, 3))}, inertia="solid", turn_deg=(20, 30, 40))
    suggested = re.search(r"turn_deg: \[(.*)\]", build_body(askew).warnings[0])[1]
    mended = build_body(replace(askew, turn_deg=tuple(map(float, suggested.split(",")))))
    assert not mended.warnings and sorted(12 * mended.inertia) == pytest.approx([5, 10, 13], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "group"), [("atlas_upper_stage", None), ("matlib_box_wing", "solar_panel"), ("tess", "Specular")]
)
def test_meshes_as_people_save_them(name, group):
    path = shared(f"real/shapes/{name}.obj")
    assert area(read_mesh(path)) == pytest.approx(trimesh.load_mesh(path, process=False).area, rel=0.02)
    assert 0 < area(read_mesh(path, group)) <= area(read_mesh(path))
