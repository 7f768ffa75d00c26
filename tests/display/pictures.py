"""What Graphviz paints for a diagram, and what collides in it, judged without our own geometry."""

import json
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pygraphviz


@dataclass
class Picture:
    """Boxes are (left, bottom, right, top), in points before shrinking."""

    shapes: dict  # by node: its box, and whether an ellipse fills that
    arrows: list  # tail, head, points along the whole arrow, and the boxes of its label's lines
    texts: list  # words, box, size, and the node or the number of the arrow that they belong to
    size: np.ndarray

    @classmethod
    def of(cls, diagram):
        graph = json.loads(pygraphviz.AGraph(string=str(diagram)).draw(format="json", prog="dot"))
        names = [node["name"] for node in graph["objects"]]
        shapes, arrows, texts = {}, [], []
        for node in graph["objects"]:
            texts += _texts(node, node["name"])
            for step in node.get("_draw_", ()):
                if step["op"] in "eE":
                    centre, half = np.reshape(step["rect"], (2, 2))
                    shapes[node["name"]] = np.r_[centre - half, centre + half], True
                elif step["op"] in "pP":
                    shapes[node["name"]] = _around(step["points"]), False
        for at, edge in enumerate(graph.get("edges", ())):
            line = [x for step in edge["_draw_"] if step["op"] == "b" for x in step["points"]]
            heads = [
                x["points"] for x in edge["_hdraw_"] + edge.get("_tdraw_", []) if "points" in x
            ]
            tips = [head[1] for head in heads]
            own = _texts(edge, at)
            points = np.array([*tips[1:], *line, tips[0]])
            arrows.append((names[edge["tail"]], names[edge["head"]], points, [x[1] for x in own]))
            texts += own
        corners = np.array(graph["bb"].split(","), float)
        return cls(shapes, arrows, texts, corners[2:] - corners[:2])

    def arrow(self, tail, head):
        (found,) = (x for x in self.arrows if x[:2] == (tail, head))
        return found

    def texts_of(self, owner):
        return [words for words, _, _, own in self.texts if own == owner]

    def label(self, tail, head):
        return self.texts_of([x[:2] for x in self.arrows].index((tail, head)))

    def smallest_font(self, page_cm=(16, 22)):
        scale = min(1, *np.array(page_cm) * 72 / 2.54 / (self.size + 6))
        return scale * min(size for _, _, size, _ in self.texts)

    def faults(self):
        for (first, one, *_), (second, other, *_) in combinations(self.texts, 2):
            if _meet(one, other):
                yield f"the texts {first} and {second} overlap"
        for (first, (one, _)), (second, (other, _)) in combinations(self.shapes.items(), 2):
            if _meet(one, other):
                yield f"the nodes {first} and {second} overlap"
        for words, box, _, owner in self.texts:
            corners = box[[[0, 1], [0, 3], [2, 1], [2, 3]]]
            for name, shape in self.shapes.items():
                inside = _inside(corners, *shape)
                if inside.any() if name != owner else not inside.all():
                    yield f"the text {words} crosses the outline of {name}"
        for at, (tail, head, points, label) in enumerate(self.arrows):
            length = np.linalg.norm(points[-1] - points[0])
            dense = np.linspace(points[0], points[-1], int(2 * length))
            if max(distance(x, dense) for x in points) > 0.5:
                yield f"{tail} -> {head} is bent"
            if (
                label
                and distance(_around(np.reshape(label, (-1, 2))).reshape(2, 2).mean(0), dense) > 3
            ):
                yield f"the number of {tail} -> {head} is off its arrow"
            for name, shape in self.shapes.items():
                if _inside(dense[3:-3], *shape).any():
                    yield f"{tail} -> {head} passes through {name}"
            for name, end in ((tail, points[0]), (head, points[-1])):
                box, oval = self.shapes.get(name, (None, None))
                if box is not None and not _inside(end[None], box + np.r_[-3, -3, 3, 3], oval):
                    yield f"{tail} -> {head} does not reach {name}"
            if any(_inside(dense[-12:], box, False).any() for box in label):
                yield f"the number of {tail} -> {head} covers its head"
            if head not in self.shapes:  # a moderator's
                lines = (np.linspace(x[2][0], x[2][-1], 1000) for x in self.arrows)
                if sum(distance(points[-1], line) < 5 for line in lines) != 2:
                    yield f"{tail} -> {head} does not end on just one arrow"
            for words, box, _, owner in self.texts:
                if owner != at and _inside(dense, box, False).any():
                    yield f"{tail} -> {head} passes through the text {words}"


def distance(point, points):
    return np.linalg.norm(points - point, axis=1).min()


def _texts(item, owner):
    found = []
    for step in item.get("_ldraw_", ()):
        if step["op"] == "F":
            size = step["size"]
        elif step["op"] == "T":
            (x, baseline), width = step["pt"], step["width"]
            left = x - width * {"l": 0, "c": 0.5, "r": 1}[step["align"]]
            box = np.array([left, baseline - 0.1 * size, left + width, baseline + 0.75 * size])
            found.append((step["text"], box, size, owner))
    return found


def _around(points):
    return np.r_[np.min(points, axis=0), np.max(points, axis=0)]


def _meet(one, other):
    return (one[:2] < other[2:]).all() and (other[:2] < one[2:]).all()


def _inside(points, box, oval):
    offsets = (points - (box[:2] + box[2:]) / 2) / ((box[2:] - box[:2]) / 2)
    return np.linalg.norm(offsets, ord=2 if oval else np.inf, axis=1) < 1
