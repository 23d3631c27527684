// Classes of both forms. Each copy of the library is given to `registerAll`, as jest loads the source and workers the build.

class Vector {
  constructor(x = 0, y = 0) {
    Vector.made++;
    this.x = x;
    this.y = y;
  }
  static made = 0;
  get length() {
    return Math.hypot(this.x, this.y);
  }
  scale(factor) {
    this.x *= factor;
    this.y *= factor;
    return this;
  }
}

class Arrow extends Vector {
  head = "plain";
}

/** It keeps any value where only its own code can see it. */
class Box {
  #content;
  constructor(content) {
    this.#content = content;
  }
  get content() {
    return this.#content;
  }
}

function registerAll({ registerClass }) {
  registerClass("Vector", Vector);
  registerClass("Arrow", Arrow);
  registerClass("Box", Box, { encode: (box) => box.content, decode: (content) => new Box(content) });
}

/** A value with every form of block that format version 2 adds. */
function newForms() {
  const wide = (step) => Object.fromEntries(Array.from({ length: 130 }, (_, index) => [`k${index}`, index * step]));
  const vector = new Vector(3, 4);
  const error = Object.assign(new RangeError("too far"), { stack: "RangeError: too far", code: "FAR", at: vector });
  const value = {
    vector,
    arrow: new Arrow(1, 2),
    byVector: new Map([[vector, new Box("in a Map")]]),
    boxes: new Set([new Box([vector, new Box(1n)]), 1]),
    wide: [wide(1), wide(2), Object.assign(new Vector(), wide(3))],
    error,
    sparse: Object.assign([], { 5: vector, 3_000_000_000: new Box("far") }),
  };
  vector.owner = value;
  return value;
}

module.exports = { Vector, Arrow, Box, registerAll, newForms };
