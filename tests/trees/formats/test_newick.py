import gzip
import warnings

import dendropy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.trees import naive
from tumorhet._core import limits
from tumorhet.errors import InputError, LimitError, TumorhetWarning
from tumorhet.trees import Tree, parse_newick, read_newick, to_newick, write_newick

pytestmark = pytest.mark.filterwarnings("error")


@st.composite
def named_trees(draw, labels):
    shape = draw(naive.trees())
    n = shape.n_vertices
    lengths = draw(st.lists(st.floats(0, 1e300), min_size=n, max_size=n))
    names = draw(st.lists(st.none() | labels, min_size=n, max_size=n))
    return Tree(shape.parent, lengths, names if any(x is not None for x in names) else None)


@given(st.lists(named_trees(st.text(max_size=6)), min_size=1, max_size=3))
def test_trees_read_back_exactly(trees):
    assert parse_newick("\n".join(map(to_newick, trees))) == trees


# DendroPy takes a quoted label of one punctuation mark for the mark itself, hence the prefix.
@given(named_trees(st.text("ab1 _'(),:;[]é=\"", max_size=6).map("x{}".format)))
def test_trees_pass_through_dendropy(tree):
    theirs = dendropy.Tree.get(
        data=to_newick(tree), schema="newick", suppress_leaf_node_taxa=True, rooting="force-rooted"
    )
    nodes = list(theirs.preorder_node_iter())
    assert [len(node.child_nodes()) for node in nodes] == tree.n_children.tolist()
    assert [node.edge.length for node in nodes[1:]] == tree.edge_length[1:].tolist()
    assert [node.label for node in nodes] == list(tree.labels or [None] * len(nodes))
    assert parse_newick(theirs.as_string("newick", suppress_leaf_node_labels=False)) == [tree]


def test_comments_quotes_and_white_space():
    text = "[&R] ( 'it''s; [x]' : [a [nested] note's] 1e-1 ,\r\n b_c[&&NHX:S=1]:+2.)95 ;[end]\n"
    assert parse_newick(text) == [Tree([-1, 0, 0], [0, 0.1, 2], ["95", "it's; [x]", "b c"])]
    assert parse_newick(text, keep_underscores=True)[0].labels[2] == "b_c"


def test_missing_lengths_are_one_and_a_mixture_warns():
    assert parse_newick("(,(,));") == [Tree([-1, 0, 0, 2, 2])]
    with pytest.warns(TumorhetWarning, match="no length for 1 of its 2 edges"):
        assert parse_newick("(a:3,b);")[0].length == 4


def test_a_root_edge_is_kept_or_reported():
    text = "(a:1,b:2)r:4;"
    assert parse_newick(text, root_edge=True) == [
        Tree([-1, 0, 1, 1], [0, 4, 1, 2], [None, "r", "a", "b"])
    ]
    with pytest.warns(TumorhetWarning, match="root-edge"):
        assert parse_newick(text)[0].length == 3
    assert parse_newick("(a:1,b:2):0.0;")[0].n_vertices == 3


def test_an_apostrophe_inside_a_bare_label_opens_no_quotation(monkeypatch):
    text = "(O'Brien:1,(5':1,Hawai'i:2):1);"
    assert parse_newick(text)[0].labels == (None, "O'Brien", None, "5'", "Hawai'i")
    monkeypatch.setattr(limits, "MAX_TREE_VERTICES", 4)
    with pytest.raises(LimitError):
        parse_newick(text)


def test_a_length_below_zero_by_rounding_alone_is_zero():
    assert parse_newick("((a:1,b:1):-1.7e-13,c:1);")[0].edge_length.tolist() == [0, 0, 1, 1, 1]
    with pytest.raises(InputError, match=r"column 4: .*not negative"):
        parse_newick("(a:-1e-13,b:2e-13);")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('<?xml version="1.0"?>\n<phyloxml></phyloxml>', "phyloXML"),
        ('<nex:nexml version="0.9"/>', "NeXML"),
        ('<?xml version="1.0"?><beast/>', "XML"),
    ],
)
def test_xml_is_named(text, name):
    with pytest.raises(InputError, match=f"is {name},.*Convert"):
        parse_newick(text)


def test_any_depth():
    path = Tree(np.arange(-1, 100_000))
    assert parse_newick(to_newick(path)) == [path]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(a,b);\n(a,(b,c);", r"line 2, column 9: a \) is missing"),
        ("(a,b));", r"column 6: this \) has no matching"),
        ("(a,b)\n", "line 1, column 6: .*final semicolon"),
        ("(a:", "cut short"),
        ("(a,b)\n(c,d);", "line 2, column 1: a semicolon is missing"),
        ("((a)(b));", "column 5: a comma is missing"),
        ("a,b;", "column 2: this comma"),
        ("(a,b);;", "column 7: there is no tree"),
        ("(a b,c);", "column 4: 'b' is out of place"),
        ("(a:1:2);", "column 5: this vertex already"),
        ("(a:,b);", "column 4: a number must follow"),
        ("(a:nan);", "a number must follow"),
        ("(a:1_0);", "a number must follow"),
        ("(a:-1);", "column 4: .*not negative"),
        ("(a:1e999);", "finite"),
        ("(a,'b);", "column 4: this quoted label"),
        ("(a,[b);", "column 4: this comment"),
        ("(a,b]);", "column 5: .*inside single quotes"),
        ("(a\0);", "column 3: .*inside single quotes"),
        (" [only a comment] ", "holds no tree"),
        ("#NEXUS\nbegin trees;", "NEXUS"),
    ],
)
def test_errors_give_the_cause_and_position(text, message):
    with pytest.raises(InputError, match=message):
        parse_newick(text)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_files(tmp_path, encoding):
    trees, path = parse_newick("(é:1,b:2);(c:1,d:1);"), tmp_path / "t.nwk"
    write_newick(trees, path)
    path.write_bytes(path.read_bytes().decode().replace("\n", "\r\n").encode(encoding))
    assert read_newick(path) == trees


def test_unreadable_files_are_named(tmp_path):
    (tmp_path / "packed.nwk").write_bytes(gzip.compress(b"(a,b);"))
    (tmp_path / "short.nwk").write_text("(a,")
    for path in [tmp_path, *(tmp_path / f"{name}.nwk" for name in ("packed", "short", "absent"))]:
        with pytest.raises(InputError, match=path.name):
            read_newick(path)


def test_the_vertex_limit_counts_each_tree_and_no_quoted_or_commented_marks(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TREE_VERTICES", 4)
    assert len(parse_newick("(a,b,c);('(,,;',b[,[,],(],c);")) == 2
    with pytest.raises(LimitError, match="tree 2 is past the limit of 4"):
        parse_newick("(a,b);(a,';',[;]c,d);")


def test_the_byte_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NEWICK_BYTES", 6)
    (tmp_path / "t.nwk").write_text("(a,bc);")
    assert parse_newick("(a,b);")
    with pytest.raises(LimitError):
        parse_newick("(a,bc);")
    with pytest.raises(LimitError, match=r"t\.nwk"):
        read_newick(tmp_path / "t.nwk")


def check_is_read_or_refused(read, source):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TumorhetWarning)
        try:
            trees = read(source, root_edge=True)
        except InputError:
            return False
    for tree in trees:
        assert tree == Tree(tree.parent, tree.edge_length, tree.labels)
        assert parse_newick(to_newick(tree)) == [tree]
    return True


def test_fuzzing_with_damaged_text():
    rng = np.random.default_rng(0)
    marks = [*"(),:;[]'_ \n\t\0\x1c\x85-+.e09a٣\ufeff", "", "''", "1e999", "inf"]
    outcomes = []
    for _ in range(4000):
        text = list("[&R]((a:1,'b''c':2e-1)x:0.5,(d,e_f[k]:3)):1;\n(g,h);")
        for place in rng.integers(len(text), size=rng.integers(1, 4)):
            text[place] = marks[rng.integers(len(marks))] + text[place] * rng.integers(2)
        outcomes.append(check_is_read_or_refused(parse_newick, "".join(text)))
    assert set(outcomes) == {True, False}


@settings(max_examples=200)
@given(st.sampled_from([b"", b"(", b"\xff\xfe", b"\xef\xbb\xbf"]), st.binary(max_size=20))
def test_fuzzing_with_arbitrary_bytes(tmp_path_factory, start, data):
    path = tmp_path_factory.getbasetemp() / "fuzz.nwk"
    path.write_bytes(start + data + b";")
    check_is_read_or_refused(read_newick, path)
