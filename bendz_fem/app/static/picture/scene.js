// A scene as `output/pictures/scene.py` sends it, with its arrays unpacked. Points are x and y in turn.

export class Scene {
  constructor(sent) {
    Object.assign(this, sent);
    this.materials = sent.materials.map(withPaths);
    this.edges = sent.edges.map(withPaths);
    this.metal = sent.metal.map(withPaths);
    this.field = sent.field ? new Field(sent.field) : null;
  }
}

class Field {
  #equipotentials = null;

  constructor(sent) {
    Object.assign(this, sent);
    this.points = unpacked(sent.points, Float64Array);
    this.triangles = unpacked(sent.triangles, Uint32Array);
    this.potential = unpacked(sent.potential, Float32Array);
    this.permittivity = shading(sent.permittivity);
    this.strength = shading(sent.strength);
    this.lines = paths(sent.lines);
    this.cells = paths(sent.cells);
  }

  /** Paths of one segment each, where a triangle crosses one of `volts`. */
  get equipotentials() {
    this.#equipotentials ??= this.#contours();
    return this.#equipotentials;
  }

  #contours() {
    const { triangles, potential, volts } = this;
    const points = [];
    for (let first = 0; first < triangles.length; first += 3) {
      const a = triangles[first];
      const b = triangles[first + 1];
      const c = triangles[first + 2];
      const lowest = Math.min(potential[a], potential[b], potential[c]);
      const highest = Math.max(potential[a], potential[b], potential[c]);
      for (const level of volts) {
        if (level <= lowest || level > highest) continue;
        this.#addCrossing(points, a, b, level);
        this.#addCrossing(points, b, c, level);
        this.#addCrossing(points, c, a, level);
      }
    }
    const ends = Array.from({ length: points.length / 4 }, (_, index) => 2 * index + 2);
    return { points, ends };
  }

  #addCrossing(crossings, from, to, level) {
    const { points, potential } = this;
    if (potential[from] < level === potential[to] < level) return;
    const share = (level - potential[from]) / (potential[to] - potential[from]);
    for (const axis of [0, 1]) {
      crossings.push((1 - share) * points[2 * from + axis] + share * points[2 * to + axis]);
    }
  }
}

/** Each colour is one 32-bit pixel. */
function shading(sent) {
  return { ...sent, levels: unpacked(sent.levels, Float32Array), colours: unpacked(sent.colours, Uint32Array) };
}

function withPaths(part) {
  return { ...part, paths: paths(part.paths) };
}

function paths({ points, ends }) {
  return { points: unpacked(points, Float64Array), ends };
}

function unpacked(base64, ArrayType) {
  const characters = atob(base64);
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index += 1) bytes[index] = characters.charCodeAt(index);
  return new ArrayType(bytes.buffer);
}
