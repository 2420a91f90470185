from xml.etree import ElementTree

import pytest

import bnrel as br

SVG = "{http://www.w3.org/2000/svg}"


def texts(element):
    return " ".join(" ".join("".join(text.itertext()) for text in element.iter(f"{SVG}text")).split())


class Picture:
    """A diagram, read back from its SVG."""

    def __init__(self, subject, **options):
        root = ElementTree.fromstring(br.draw(subject, **options).render("svg"))
        self.nodes, self.arrows = ([g for g in root.iter(f"{SVG}g") if g.get("class") == k] for k in ("node", "edge"))
        self.text, self.cards, self.edges = texts(root), [*map(texts, self.nodes)], [*map(texts, self.arrows)]

    def node(self, name):
        (found,) = (node for node in self.nodes if f"{texts(node)} ".startswith(f"{name} "))
        return found

    def card(self, name):
        return texts(self.node(name))

    def tooltip(self, name):
        return self.node(name).find(f".//{SVG}title").text

    def shapes(self, name, fill=None):
        """The left, top, right and bottom of each polygon of a card, or of those with one colour."""
        polygons = [own for own in self.node(name).iter(f"{SVG}polygon") if fill in (None, own.get("fill"))]
        corners = [[tuple(map(float, pair.split(","))) for pair in own.get("points").split()] for own in polygons]
        return [(*map(min, zip(*own, strict=True)), *map(max, zip(*own, strict=True))) for own in corners]

    def thickness(self, words):
        (found,) = (arrow for arrow in self.arrows if words in texts(arrow))
        return float(found.find(f"{SVG}path").get("stroke-width", 1))


@pytest.fixture(name="Picture", scope="session")
def picture():
    return Picture
