"""Finding the trees in NEXUS, as BEAST, MrBayes and others write it."""

from collections.abc import Iterator

from tumorhet.trees._formats._tokens import TextError, Tokens, label_of

_TREE_FORM = "NEXUS gives a tree as: tree NAME = (a,b);"


def tree_commands(
    tokens: Tokens, keep_underscores: bool
) -> Iterator[tuple[Tokens, dict[str, str]]]:
    """Each tree's Newick tokens, and the names that its leaves' labels stand for."""
    block, taxa, names = "", dict[str, str](), dict[str, str]()
    next(tokens)  # "#NEXUS" ends with no semicolon
    for word, position in tokens:
        command, rest = word.lower(), _through_semicolon(tokens)
        if command == ";":
            continue
        if command == "begin":
            block, names = next(rest, ("", 0))[0].lower(), taxa
        elif command in ("end", "endblock"):
            block = ""
        elif block == "taxa" and command == "taxlabels":
            # With no translate command, a leaf may give its taxon's place in this list.
            labels = [label_of(*token, keep_underscores) for token in rest if token[0] != ";"]
            taxa = {str(place): label for place, label in enumerate(labels, start=1)}
            taxa |= {label: label for label in labels}
        elif block == "trees" and command == "translate":
            names = _translation(rest, keep_underscores)
        elif block == "trees" and command in ("tree", "utree"):
            if not any(token.endswith("=") for token, _ in rest):
                raise TextError(position, _TREE_FORM)
            yield rest, names
        elif block == "trees" and command == "(":
            raise TextError(position, _TREE_FORM)
        for token, place in rest:
            # Skipping a command that lacks its semicolon would silently lose the tree after it.
            if block == "trees" and token == "(":
                raise TextError(place, f"this tree is inside the command {word[:30]!r}")


def _through_semicolon(tokens: Tokens) -> Tokens:
    for token in tokens:
        yield token
        if token[0] == ";":
            return


def _translation(tokens: Tokens, keep_underscores: bool) -> dict[str, str]:
    names, entry = {}, []
    for token, position in tokens:
        if token == "(":
            raise TextError(position, "translate needs a semicolon at its end, and quotes on a (")
        if token not in ",;":
            entry.append(label_of(token, position, keep_underscores))
        elif len(entry) == 1:
            raise TextError(position, "each entry of translate needs a key and a name")
        elif entry:
            names[entry[0]], entry = " ".join(entry[1:]).strip('"'), []
    return names
