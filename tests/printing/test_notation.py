import itertools
import shutil
import subprocess

import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.model.expressions import exact


@pytest.mark.parametrize(
    "name", ["k_{-1}", "k_+", "k_{on}", r"\Delta G^\ddagger", r"\mu_{L}", "k^{on}", "k^*"]
)
def test_a_name_prints_as_written(name):
    assert mm.latex(sp.Symbol(name)) == name


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("[ATP]", r"{[\mathrm{ATP}]}"),
        ("k*[Ca^{2+}]", r"{[\mathrm{Ca^{2+}}]} k"),
        (r"[\mathrm{S}]", r"{[\mathrm{S}]}"),
        ("eps*k_off", r"\mathrm{eps} \cdot k_{\mathrm{off}}"),
        ("x/(kon*ATP^2)", r"\frac{x}{\mathrm{ATP}^{2} \cdot \mathrm{kon}}"),
        ("kon*(a*b + 1)", r"\mathrm{kon} \cdot \left(a b + 1\right)"),
        ("kon*log(x)", r"\mathrm{kon} \cdot \ln x"),
        ("exp(beta*dG)", r"e^{\beta \, \Delta G}"),
        ("Delta*G", r"\Delta \cdot G"),
        ("k[1,2]", "k_{1,2}"),
        ("k_-1", "k_{-1}"),
        ("gamma_+", r"\gamma_+"),
        ("k^+^2", r"\left(k^+\right)^{2}"),
        ("e^x*exp(x)", r"\mathsf{e}^{x} e^{x}"),
    ],
)
def test_other_spellings(text, printed):
    assert mm.latex(exact(text)) == printed


@pytest.mark.parametrize(
    "name", [r"\input{x}", r"k_{\input{x}}", "k_{1", "k}", "k_%", "$k$", "a&b"]
)
def test_other_text_is_escaped(name):
    printed = mm.latex(sp.Symbol(name))
    assert printed.startswith(r"\text{")
    assert r"\input" not in printed


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_any_name_compiles(tmp_path):
    heads = ["k1", "[S_1]", r"\tilde k", r"\mathrm{a}", "ж", r"\text", "[α°]"]
    scripts = ["", "_+", "^+", "'", "_{a_1}", "_{a_1_2}", r"_\mu", r"^\hat x", r"^\max", "_é", "°"]
    scripts += ["_{", "_%", r"_\rm", r"_{\rm a}", "₋₁", "^→", r"_\to", r"^{\mathcal{A}^2}"]
    symbols = [sp.Symbol("".join(x)) for x in itertools.product(heads, scripts, scripts[:7])]
    symbols += [sp.IndexedBase(x)[1, 2] for x in ("k_a", "k^+", "k%", "[S]")]
    pieces = exact("Piecewise((1, (x > 0) & (y < 1)), (abs(x), True))")
    parts = [f"${mm.latex(x**2)}$" for x in [*symbols, pieces]]
    chain = mm.MaskedChain([["1-[S]", "k_+"], ["[S]", "1-k_+"]], 1)
    parts += [chain, mm.derive(chain, "stationary")]
    (tmp_path / "names.tex").write_text(mm.document("Names", *parts), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "names.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-800:]


def test_a_broken_product_keeps_its_dot():
    product = sp.Symbol("kon") * sp.Add(*sp.symbols("k_1:40"))
    assert r"\mathrm{kon} \cdot \bigl[" in mm.latex(product)
