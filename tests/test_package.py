"""The package in a new environment outside the checkout, which borrows only the dependencies."""

import json
import shlex
import shutil
import sys
import sysconfig

import pytest

from tests.support import PROJECT, bash

PYTHON = shlex.quote(sys.executable)

pytestmark = pytest.mark.xdist_group("package")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    bash(f"{PYTHON} -m build --no-isolation --outdir {folder} .", cwd=PROJECT)
    return folder


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_it_installs_and_simulates(built, folder, source):
    (target,) = built.glob("*.whl" if source == "wheel" else "*.tar.gz")
    if source == "git":
        if not shutil.which("git"):
            pytest.skip("needs git")
        bash(f"""
            mkdir repo; cd repo; tar -xzf {target} --strip-components 1; git init -q; git add .
            git -c user.name=test -c user.email=test@localhost commit --no-gpg-sign -qm test
        """)
        target = f"git+file://{folder}/repo"
    bash(f"{PYTHON} -m venv --without-pip new")
    (packages,) = folder.glob("new/lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = "--quiet --no-index --no-deps --no-build-isolation --ignore-installed"
    bash(f"new/bin/python -m pip install {options} {target}")
    home = bash("PYTHONPATH= new/bin/python -c 'import caching_cli; print(caching_cli.__file__)'")
    assert home.startswith(str(packages))
    run = json.loads(bash("PYTHONPATH= new/bin/caching simulate -K 4 -p 0.8 -M 3/4 --format json"))
    assert (run["decodes"], run["failures"], run["converse"]) == (64, 0, 0.7948)
    installed = {path.name for path in folder.glob("new/share/**/*") if path.is_file()}
    assert installed == {"caching", "_caching", "caching.fish"} | {
        p.name for p in PROJECT.glob("man/*")
    }
    assert (packages / "caching_cli/py.typed").exists()
