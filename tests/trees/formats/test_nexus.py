import dendropy
import pytest

from tumorhet.errors import InputError, TumorhetWarning
from tumorhet.models import Coalescent
from tumorhet.trees import Tree, parse_newick, read_newick, to_newick

pytestmark = pytest.mark.filterwarnings("error")

BEAST = """#NEXUS
[Synthetic; it's in the style of BEAST. Größe]
Begin taxa;
    Dimensions ntax=3;
    Taxlabels Mus_musculus 'b; (2)' c;
End;
Begin trees;
    Translate
        1 Mus_musculus,
        2 'b; (2)',
        3 "c d"
        ;
tree STATE_0 [&lnP=-1.5,posterior=-2] = [&R] ((1[&rate=1,h={1,2}]:[&r=1]1.0,2:1.0)1:1.0,3:2.0):0.0;
TREE * 'a = b'=(3:1,(1:2E-1,2:2):3);
End;
begin figtree;
    set title="tree x = (it's)";
end;
"""
EXPECTED = parse_newick(
    "((Mus_musculus:1,'b; (2)':1)1:1,c_d:2);(c_d:1,(Mus_musculus:0.2,'b; (2)':2):3);"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_beast_file_in_any_common_encoding(tmp_path, encoding, newline):
    (tmp_path / "t.trees").write_bytes(BEAST.replace("\n", newline).encode(encoding))
    assert read_newick(tmp_path / "t.trees") == EXPECTED


def test_a_label_in_a_legacy_encoding_is_read_with_a_warning(tmp_path):
    (tmp_path / "t.nwk").write_bytes("(é:1,b:1);".encode("cp1252"))
    with pytest.warns(TumorhetWarning, match="Windows-1252"):
        assert read_newick(tmp_path / "t.nwk")[0].labels == (None, "é", "b")


def test_a_mrbayes_run_that_has_not_ended_is_read_and_said_to_be_unrooted():
    text = "#NEXUS\n[ID: 1]\nbegin trees;\n translate 1 a, 2 b, 3 c;\n"
    with pytest.warns(TumorhetWarning, match="unrooted"):
        trees = parse_newick(text + " tree gen.0 = [&U] (2:2.0e-02,3:1,1:1);\n")
    assert trees == parse_newick("(b:0.02,c:1,a:1);")


def test_leaves_may_number_the_taxa_and_each_block_has_its_own_translation():
    text = (
        "#nexus begin taxa; taxlabels a 1 c; end; begin trees; translate x a; tree t = (x,c); end;"
        "begin trees; tree t = (1,3,x); end;"
    )
    assert parse_newick(text) == parse_newick("(a,c);(1,c,x);")


@pytest.mark.parametrize("translate", [False, True])
def test_what_dendropy_writes(translate):
    trees = [
        Tree(t.parent, t.edge_length, [None if n else f"t {v}" for v, n in enumerate(t.n_children)])
        for t in Coalescent(tips=8).sample(3, rng=0)
    ]
    theirs = dendropy.TreeList.get(data="".join(map(to_newick, trees)), schema="newick")
    assert parse_newick(theirs.as_string("nexus", translate_tree_taxa=translate)) == trees


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("end; begin data; matrix a ACGT; end;", "no tree in a TREES block"),
        ("tree t = (a,b);\ntree u = (a,", "line 3, column 13: .*cut short"),
        ("tree t (a,b);", "tree NAME ="),
        ("(a,b);", "tree NAME ="),
        ("translate 1 a, 2;", "a key and a name"),
        ("translate 1 a tree t = (1,2); tree u = (1,2);", "needs a semicolon"),
        ("title x tree t = (1,2); tree u = (1,2);", "inside the command 'title'"),
    ],
)
def test_no_tree_is_lost_in_silence(block, message):
    with pytest.raises(InputError, match=message):
        parse_newick(f"#NEXUS\nbegin trees; {block}")
